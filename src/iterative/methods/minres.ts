import { endIteration, Status, type Iteration } from "../../program/iteration.js";
import { longPatience, type Method, type Problem } from "./method.js";

/** MINRES (Paige and Saunders), for symmetric matrices. The preconditioner must be positive definite. */
export const minres: Method = {
  name: "minres",
  suits: "symmetric",
  products: 1,
  needsPositivePreconditioner: true,
  breaksDownIfUnsuited: true,
  patience: longPatience,
  record,
};

function record({ steps, multiply, weightedNorm, b: r, x, precondition, epsilon }: Problem): Iteration {
  const { vector, scalar, block, combine, scale, addTo, clear, dot } = steps;
  const { add, sub, mul, div, neg, sqrt, hypot, abs, set, require } = steps;
  // Each pair holds the current vector and the one before, and swaps its roles in each iteration.
  const [v, z, w] = [0, 1, 2].map(() => [vector(x.length), vector(x.length)]);
  const q = vector(x.length);
  const [beta, c, s, deltaBar, nextEpsilon, phiBar] = Array.from({ length: 6 }, scalar);

  const start = block(() => {
    for (const unused of [x, v[1], w[0], w[1]]) clear(unused);
    const preconditioned = precondition(r, z[0]);
    const square = dot(r, preconditioned);
    require(square, 0, Status.Breakdown);
    set(phiBar, sqrt(square));
    for (const zero of [beta, s, deltaBar, nextEpsilon]) set(zero, 0);
    set(c, -1);
    const inverse = div(1, phiBar);
    scale(z[0], inverse, preconditioned);
    scale(v[0], inverse, r);
  });

  const iterations = [0, 1].map((now) =>
    block(() => {
      const next = 1 - now;
      // Lanczos: v' = A·z - alpha·v - beta·v_old
      const minusBeta = neg(beta);
      combine(v[next], 1, multiply(z[now], q), minusBeta, v[next]);
      const alpha = dot(z[now], v[next]);
      addTo(v[next], neg(alpha), v[now]);
      const preconditioned = precondition(v[next], z[next]);
      const square = dot(v[next], preconditioned);
      const newBeta = sqrt(abs(square));
      const size = hypot(alpha, beta);
      require(add(square, mul(epsilon, mul(size, size))), 0, Status.Breakdown);

      // The last rotation, applied to the new column, and the next one.
      const oldEpsilon = set(scalar(), nextEpsilon);
      const delta = add(mul(c, deltaBar), mul(s, alpha));
      const gammaBar = sub(mul(s, deltaBar), mul(c, alpha));
      set(nextEpsilon, mul(s, newBeta));
      set(deltaBar, neg(mul(c, newBeta)));
      const gamma = hypot(gammaBar, newBeta);
      require(gamma, mul(8 * epsilon, size), Status.Breakdown);
      set(c, div(gammaBar, gamma));
      set(s, div(newBeta, gamma));
      const phi = mul(c, phiBar);
      set(phiBar, mul(s, phiBar));
      set(beta, newBeta);

      // w' = (z - epsilon·w_old - delta·w) / gamma. phiBar measures r in the preconditioner's norm, so r is kept too.
      const factors = [
        div(1, gamma),
        neg(div(oldEpsilon, gamma)),
        neg(div(delta, gamma)),
        mul(s, s),
        neg(div(phi, gamma)),
      ];
      combine(w[next], factors[0], z[now], factors[1], w[next]);
      addTo(w[next], factors[2], w[now]);
      addTo(x, phi, w[next]);
      combine(r, factors[3], r, factors[4], v[next]);
      endIteration(steps, weightedNorm?.(r) ?? steps.norm(r));

      require(beta, 0, Status.Breakdown);
      const inverse = div(1, beta);
      scale(z[next], inverse, preconditioned);
      scale(v[next], inverse, v[next]);
    }),
  );

  return { start, iteration: (index) => [iterations[index % 2]] };
}
