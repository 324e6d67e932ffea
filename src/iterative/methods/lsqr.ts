import type { Scalar } from "../../program/recorder.js";
import {
  checkProgress,
  countIteration,
  judgeResidual,
  slot,
  Slot,
  Status,
  type Iteration,
} from "../../program/iteration.js";
import type { Method, Problem } from "./method.js";

/** LSQR (Paige and Saunders), for the least |b - A·x|. The preconditioner scales the columns, and must be symmetric. */
export const lsqr: Method = {
  name: "lsqr",
  suits: "rectangular",
  products: 2,
  // Its residual may rest for good, while that of the normal equations falls.
  patience: () => Infinity,
  record,
};

function record({ steps, multiply, At, b: u, x, precondition }: Problem): Iteration {
  const {
    vector,
    scalar,
    block,
    apply,
    combine,
    scale,
    addTo,
    clear,
    norm,
    add,
    sub,
    mul,
    div,
    neg,
    hypot,
    abs,
    less,
    set,
    require,
  } = steps;
  const [v, w, z, back] = Array.from({ length: 4 }, () => vector(x.length));
  const forth = vector(u.length);
  const [alpha, phiBar, rhoBar, wFactor, normalTolerance] = Array.from({ length: 5 }, scalar);
  // A vector of length 0 stays as it is: the iteration is then at its end.
  const inverse = (length: Scalar): Scalar => div(1, add(length, sub(1, less(0, length))));

  const start = block(() => {
    clear(x);
    clear(w);
    scale(u, inverse(set(phiBar, norm(u))), u);
    const pulled = precondition(apply(At, u, back), z);
    set(rhoBar, set(alpha, norm(pulled)));
    require(alpha, 0, Status.LeastSquares);
    set(normalTolerance, mul(alpha, slot(Slot.NormalReduction)));
    scale(v, inverse(alpha), pulled);
    set(wFactor, 0);
  });

  const iteration = block(() => {
    // w is kept preconditioned, so that x needs no step at the end.
    const direction = precondition(v, z);
    combine(w, 1, direction, wFactor, w);

    // Golub-Kahan: beta·u = A·v - alpha·u, then alpha·v = Aᵀ·u - beta·v
    const minusAlpha = neg(alpha);
    const beta = norm(combine(u, 1, multiply(direction, forth), minusAlpha, u));
    const minusBeta = neg(beta);
    scale(u, inverse(beta), u);
    set(alpha, norm(combine(v, 1, precondition(apply(At, u, back), z), minusBeta, v)));

    const rho = hypot(rhoBar, beta);
    require(rho, 0, Status.Breakdown);
    const [c, s] = [div(rhoBar, rho), div(beta, rho)];
    const step = div(mul(c, phiBar), rho);
    set(wFactor, neg(div(mul(s, alpha), rho)));
    set(rhoBar, neg(mul(c, alpha)));
    set(phiBar, mul(s, phiBar));
    scale(v, inverse(alpha), v);
    addTo(x, step, w);

    countIteration(steps);
    judgeResidual(steps, phiBar);
    // |rhoBar| is |Aᵀ·r| / |r|.
    require(abs(rhoBar), normalTolerance, Status.LeastSquares);
    checkProgress(steps, phiBar);
  });

  return { start, iteration: () => [iteration] };
}
