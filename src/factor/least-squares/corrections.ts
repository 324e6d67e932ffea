// Solves either problem with factors of Bᵀ·B: x is corrected from its residual r until that stops helping (Björck, 1987). A
// correction is d = (Bᵀ·B)⁻¹·Bᵀ·r for least squares, and d = B·(Bᵀ·B)⁻¹·r for the shortest x. The products in these cancel, so
// they are summed in twice the precision. Otherwise x would err by the square of the condition number.

import { ROUNDING } from "../../../assembly/direct/protocol.js";
import { NULL } from "../../cpu/address.js";
import { inRanges, withArena, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../../cpu/heap-vector.js";
import type { Arena } from "../../cpu/heap.js";
import { directKernels } from "../../cpu/kernels.js";
import { largestMagnitude, residualWithSizes, weightedNorm } from "../../cpu/residual.js";
import { addTo, dot, lengthOf, unitOf } from "../../matrix/floats.js";
import type { Task } from "../../pending.js";
import type { Solution } from "../solution.js";
import type { Problem, Tall } from "./tall.js";

/** The first x can be off by the square of a condition of 1e13, and a pass may gain only one digit. */
const MOST_PASSES = 30;
/** A pass that has cut neither its correction nor the excess of the residual by this factor is the last. */
const PROGRESS = 0.5;
/** With a last correction above this share of x, the passes have not converged, whatever the residual. */
const UNRESOLVED = 0.03;

export interface NormalFactors {
  readonly tall: Tall;
  /** out = (Bᵀ·B)⁻¹·b, with 0 for the dependent columns. */
  solveNormal(executor: Executor, b: F64Vector, out: F64Vector): Task;
}

/**
 * For least squares, the residuals of the solution count only what another x could take off. So a `backwardError` at rounding
 * level says that no x has a smaller residual.
 */
export interface Answer {
  x: Float64Array;
  solution: Solution;
}

/** `limit` is the most passes, apart from a last one that shows how good the others were. */
export function solveByCorrections(
  executor: Executor,
  factors: NormalFactors,
  problem: Problem,
  b: Float64Array,
  limit = Infinity,
): Task<Answer> {
  return withArena(executor.heap, (temporary) => correct(executor, temporary, factors, problem, b, limit));
}

function* correct(
  executor: Executor,
  temporary: Arena,
  factors: NormalFactors,
  problem: Problem,
  given: Float64Array,
  limit: number,
): Task<Answer> {
  const { B, transposed } = factors.tall;
  const isShortest = problem === "shortest";
  const [system, other] = isShortest ? [transposed, B] : [B, transposed];
  const vector = (length: number): F64Vector => temporary.own(new HeapVector(executor.heap, "f64", length));
  const [b, r, sizes] = [0, 1, 2].map(() => vector(system.rows));
  const [x, d] = [0, 1].map(() => vector(system.cols));
  const inner = vector(B.cols);
  const unit = unitOf(lengthOf(given));
  b.view.set(given.map((value) => value / unit));
  x.view.fill(0);

  const norms: number[] = [];
  let [excess, correction, errorEstimate] = [Infinity, Infinity, 1];
  for (let isImproving = true; isImproving && norms.length <= Math.min(limit, MOST_PASSES);) {
    yield* residualWithSizes(executor, system, x, b, r, sizes);
    // Rounding errors in this r would reach all singular vectors, and leave x with a residual far above rounding level.
    if (isShortest) yield* multiplyAccurately(executor, system, x, r, b);
    norms.push(unit * weightedNorm(r));
    if (!isShortest) yield* multiplyAccurately(executor, other, r, inner);
    yield* isShortest ? factors.solveNormal(executor, r, inner) : factors.solveNormal(executor, inner, d);
    if (isShortest) yield* multiplyAccurately(executor, other, inner, d);
    // For least squares, ‖B·d‖² = dᵀ·Bᵀ·r is what the correction takes off ‖r‖².
    const [lastExcess, lastCorrection] = [excess, correction];
    excess = isShortest ? weightedNorm(r) : Math.sqrt(Math.abs(dot(inner.view, d.view)));
    correction = largestMagnitude(d);
    addTo(x.view, d.view);
    errorEstimate = correction && correction / Math.max(largestMagnitude(x), weightedNorm(b));
    const isExact = errorEstimate <= ROUNDING && excess <= ROUNDING * weightedNorm(sizes);
    isImproving = !isExact && (correction < PROGRESS * lastCorrection || excess < PROGRESS * lastExcess);
  }
  const residual = excess && excess / weightedNorm(b);
  const amplification = weightedNorm(sizes) / weightedNorm(b);
  const backwardError = errorEstimate < UNRESOLVED ? residual && residual / amplification : Infinity;
  const solution = {
    norms: norms.slice(1),
    norm: unit * excess,
    residual,
    scaledResidual: residual,
    backwardError,
    errorEstimate,
    amplification,
  };
  return { x: x.view.map((value) => value * unit), solution };
}

/** y = A·x, or b - A·x. */
function multiplyAccurately(
  executor: Executor,
  { heap, record, rows, entries }: HeapMatrix,
  x: F64Vector,
  y: F64Vector,
  b?: F64Vector,
): Task<number> {
  return inRanges(executor, 5 * entries, rows, (ns, first, end) =>
    executor.call(
      ns,
      directKernels(heap).multiplyAccurately,
      record,
      x.address,
      b?.address ?? NULL,
      y.address,
      first,
      end,
    ),
  );
}
