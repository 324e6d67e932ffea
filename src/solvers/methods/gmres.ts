import type { Block, Scalar, Vec } from "../../program/recorder.js";
import { endIteration, judgeResidual, slot, Slot, Status, type Iteration } from "../../program/iteration.js";
import type { Method, Problem } from "./method.js";

/** Restarted GMRES (Saad and Schultz) with modified Gram-Schmidt, preconditioned on the right. */
export const gmres: Method = {
  name: "gmres",
  suits: "square",
  takesRestart: true,
  patience: ({ restart }) => 5 * restart + 100,
  record,
};

function record({ steps, A, b, x, precondition, restart, epsilon }: Problem): Iteration {
  const { vector, scalar, block, apply, combine, scale, addTo, clear, dot, norm } = steps;
  const { add, sub, mul, div, neg, hypot, abs, set, require } = steps;
  const V = Array.from({ length: restart + 1 }, () => vector(x.length));
  const [z, correction] = [vector(x.length), vector(x.length)];
  // The columns of the Hessenberg matrix, as the rotations (c, s) leave them, and the rotated right-hand side.
  const R: Scalar[][] = [];
  const c: Scalar[] = [];
  const s: Scalar[] = [];
  const g = Array.from({ length: restart + 1 }, scalar);

  const beginCycle = (r: Vec): void => {
    set(g[0], norm(r));
    set(slot(Slot.Depth), 0);
    judgeResidual(steps, g[0]);
    scale(V[0], div(1, g[0]), r);
    clear(correction);
  };
  const start = block(() => {
    clear(x);
    beginCycle(b);
  });
  const again = block(() => beginCycle(combine(z, 1, b, -1, apply(A, x, z))));

  const arnoldi = V.slice(1).map((w, j) =>
    block(() => {
      apply(A, precondition(V[j], z), w);
      const h = V.slice(0, j + 1).map((v) => {
        const projection = dot(w, v);
        addTo(w, neg(projection), v);
        return projection;
      });
      const below = norm(w);

      let size = below;
      for (let i = 0; i < j; i++) {
        [h[i], h[i + 1]] = [
          add(mul(c[i], h[i]), mul(s[i], h[i + 1])),
          sub(mul(c[i], h[i + 1]), mul(s[i], h[i])),
        ];
        size = hypot(size, h[i]);
      }
      const diagonal = hypot(h[j], below);
      require(diagonal, mul(4 * epsilon, size), Status.Breakdown);
      c[j] = div(h[j], diagonal);
      s[j] = div(below, diagonal);
      R[j] = h.with(j, diagonal);
      set(g[j + 1], neg(mul(s[j], g[j])));
      set(g[j], mul(c[j], g[j]));
      set(slot(Slot.Depth), j + 1);
      endIteration(steps, abs(g[j + 1]));
      scale(w, div(1, below), w);
    }),
  );

  // Back substitution by columns, so that a cycle cut short at any depth ends with the same blocks.
  const substitutions = R.map((column, j) =>
    block(() => {
      const y = div(g[j], column[j]);
      for (let i = 0; i < j; i++) set(g[i], sub(g[i], mul(column[i], y)));
      addTo(correction, y, V[j]);
    }),
  );
  const update = block(() => addTo(x, 1, precondition(correction, z)));
  const finish = (depth: number): Block[] =>
    depth > 0 ? [...substitutions.slice(0, depth).reverse(), update] : [];

  return {
    start,
    iteration: (index) => [
      ...(index > 0 && index % restart === 0 ? [...finish(restart), again] : []),
      arnoldi[index % restart],
    ],
    finish,
  };
}
