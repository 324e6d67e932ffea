import { endIteration, slot, Slot, Status, type Iteration } from "../../program/iteration.js";
import { longPatience, type Method, type Problem } from "./method.js";

/** Conjugate gradients (Hestenes and Stiefel), for symmetric definite matrices of either sign. */
export const cg: Method = {
  name: "cg",
  suits: "definite",
  products: 1,
  breaksDownIfUnsuited: true,
  // Its residual rises by the root of the condition number at most, unless the system has no solution.
  rebound: 1e6,
  patience: longPatience,
  record,
};

function record({ steps, multiply, weightedNorm, b: r, x, precondition }: Problem): Iteration {
  const { vector, scalar, block, combine, scale, addTo, clear, dot, mul, div, neg, sqrt, abs, set, require } =
    steps;
  const [p, q] = [vector(x.length), vector(x.length)];
  const [rho, alpha, sign] = [scalar(), scalar(), scalar()];

  const start = block(() => {
    clear(x);
    dot(r, scale(p, 1, precondition(r, q)), rho);
    set(sign, 0);
  });

  const iteration = block(() => {
    const curvature = dot(p, multiply(p, q));
    require(abs(curvature), 0, Status.Breakdown);
    require(abs(rho), 0, Status.Breakdown);
    // Curvatures of both signs show that the matrix is indefinite.
    const newSign = div(curvature, abs(curvature));
    require(mul(newSign, sign), -0.5, Status.Breakdown);
    set(sign, newSign);

    set(alpha, div(rho, curvature));
    set(slot(Slot.Depth), 1);
    addTo(r, neg(alpha), q);
    const rr = dot(r, r);
    const weighted = weightedNorm?.(r);
    const z = precondition(r, q);
    const newRho = z === r ? rr : dot(r, z);
    endIteration(steps, weighted ?? sqrt(rr));

    const beta = div(newRho, rho);
    set(rho, newRho);
    set(slot(Slot.Depth), 0);
    addTo(x, alpha, p);
    combine(p, 1, z, beta, p);
  });

  // x moves with p, so that one reading of p serves both. A stop in between leaves that step owed.
  const owed = block(() => addTo(x, alpha, p));
  return { start, iteration: () => [iteration], finish: (depth) => (depth ? [owed] : []) };
}
