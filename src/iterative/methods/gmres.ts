import type { Block, Scalar, Vec } from "../../program/recorder.js";
import { checkResidual, endIteration, slot, Slot, Status, type Iteration } from "../../program/iteration.js";
import type { Method, Problem } from "./method.js";

/** Restarted GMRES (Saad and Schultz) with modified Gram-Schmidt, preconditioned on the right. */
export const gmres: Method = {
  name: "gmres",
  suits: "square",
  products: 1,
  takesRestart: true,
  patience: ({ restart }) => 5 * restart + 100,
  record,
};

/** The slots before g at which column j of the triangle starts. */
const startOfColumn = (j: number): number => ((j + 1) * (j + 2)) / 2;

// All steps of a cycle share the block for each earlier vector, so the program grows only in proportion to the restart.
function record({ steps, multiply, b, x, precondition, restart, epsilon }: Problem): Iteration {
  const { vector, scalar, scalars, block, combine, scale, addTo, clear, dot, norm } = steps;
  const { add, sub, mul, div, neg, hypot, abs, set, require, storeBefore, subtractColumn } = steps;
  const V = Array.from({ length: restart + 1 }, () => vector(x.length));
  const [z, w] = [vector(x.length), vector(x.length)];
  // The Hessenberg matrix as the rotations (c, s) leave it, and behind it the rotated right-hand side.
  const triangle = scalars(startOfColumn(restart - 1) + restart + 1);
  const g = V.map((_, i): Scalar => ({ slot: triangle.slot + startOfColumn(restart - 1) + i }));
  const [c, s] = [0, 1].map(() => V.map(scalar));
  // Of the column in hand: where it starts, the last projection and its negative, its last rotated element, and its size.
  const [column, h, minusH, rotated, size] = Array.from({ length: 5 }, scalar);

  const beginCycle = (r: Vec): void => {
    set(g[0], norm(r));
    set(slot(Slot.Depth), 0);
    checkResidual(steps, g[0]);
    scale(V[0], div(1, g[0]), r);
  };
  const start = block(() => {
    clear(x);
    beginCycle(b);
  });
  const again = block(() => beginCycle(combine(z, 1, b, -1, multiply(x, z))));

  const cycle = V.slice(1).map((next, j) => ({
    open: block(() => {
      dot(multiply(precondition(V[j], z), w), V[0], h);
      set(minusH, neg(set(rotated, h)));
      set(column, startOfColumn(j));
      set(size, 0);
    }),
    /** Takes V[j] out of w, projects that on the next vector, and applies rotation j. */
    project: block(() => {
      dot(addTo(w, minusH, V[j]), next, h);
      set(minusH, neg(h));
      const element = add(mul(c[j], rotated), mul(s[j], h));
      set(rotated, sub(mul(c[j], h), mul(s[j], rotated)));
      storeBefore(g[j], column, element);
      set(size, hypot(size, element));
    }),
    close: block(() => {
      const below = norm(addTo(w, minusH, V[j]));
      const diagonal = hypot(rotated, below);
      require(diagonal, mul(4 * epsilon, hypot(size, below)), Status.Breakdown);
      storeBefore(g[j], column, diagonal);
      set(c[j], div(rotated, diagonal));
      set(s[j], div(below, diagonal));
      set(g[j + 1], neg(mul(s[j], g[j])));
      set(g[j], mul(c[j], g[j]));
      set(slot(Slot.Depth), j + 1);
      endIteration(steps, abs(g[j + 1]));
      scale(next, div(1, below), w);
    }),
    /** Back substitution by columns, so that a cycle cut short at any depth ends with the same blocks. */
    substitute: block(() => {
      const y = div(g[j], { slot: g[j].slot - startOfColumn(j) });
      subtractColumn(g[0], y, j);
      addTo(w, y, V[j]);
    }),
  }));
  const [reset, update] = [
    block(() => (set(slot(Slot.Depth), 0), clear(w))),
    block(() => addTo(x, 1, precondition(w, z))),
  ];
  const finish = (depth: number): Block[] =>
    depth > 0
      ? [
          reset,
          ...cycle
            .slice(0, depth)
            .map(({ substitute }) => substitute)
            .reverse(),
          update,
        ]
      : [];

  return {
    start,
    iteration(index) {
      const j = index % restart;
      const restarting = index > 0 && j === 0 ? [...finish(restart), again] : [];
      return [
        ...restarting,
        cycle[j].open,
        ...cycle.slice(0, j).map(({ project }) => project),
        cycle[j].close,
      ];
    },
    finish,
  };
}
