import {
  checkProgress,
  countIteration,
  judgeResidual,
  Status,
  type Iteration,
} from "../../program/iteration.js";
import { longPatience, type Method, type Problem } from "./method.js";

/** BiCGSTAB (van der Vorst), preconditioned on the right. After a breakdown the caller starts it again. */
export const bicgstab: Method = {
  name: "bicgstab",
  suits: "square",
  products: 2,
  restartsAfterBreakdown: true,
  patience: (run) => (run.isLast ? longPatience(run) : 300),
  record,
};

function record({ steps, multiply, b: r, x, precondition, epsilon }: Problem): Iteration {
  const {
    vector,
    scalar,
    block,
    combine,
    scale,
    addTo,
    clear,
    dot,
    norm,
    mul,
    div,
    neg,
    sqrt,
    abs,
    set,
    require,
  } = steps;
  const [shadow, p, v, t, z] = Array.from({ length: 5 }, () => vector(x.length));
  const rho = scalar();

  const start = block(() => {
    clear(x);
    dot(scale(shadow, 1, r), scale(p, 1, r), rho);
  });

  const iteration = block(() => {
    const pHat = precondition(p, z);
    const sigma = dot(shadow, multiply(pHat, v));
    require(abs(sigma), 0, Status.Breakdown);
    const alpha = div(rho, sigma);
    const minusAlpha = neg(alpha);
    addTo(x, alpha, pHat);
    const halfway = norm(addTo(r, minusAlpha, v));
    countIteration(steps);
    judgeResidual(steps, halfway);

    const sHat = precondition(r, z);
    const ts = dot(multiply(sHat, t), r);
    const tt = dot(t, t);
    require(tt, 0, Status.Breakdown);
    const omega = div(ts, tt);
    require(abs(omega), 0, Status.Breakdown);
    const minusOmega = neg(omega);
    addTo(x, omega, sHat);
    const newRho = dot(shadow, addTo(r, minusOmega, t));
    const residual = sqrt(dot(r, r));
    judgeResidual(steps, residual);
    checkProgress(steps, residual);

    // Below this, rho is rounding noise: r has become orthogonal to the shadow.
    require(abs(newRho), mul(epsilon / 16, residual), Status.Breakdown);
    const beta = mul(div(newRho, rho), div(alpha, omega));
    set(rho, newRho);
    combine(p, 1, r, beta, addTo(p, minusOmega, v));
  });

  return { start, iteration: () => [iteration] };
}
