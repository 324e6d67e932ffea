// What refinement has measured of a solution, and the tests by which one is judged.

import { Measure, ROUNDING } from "../../assembly/direct/protocol.js";
import type { Address } from "../cpu/address.js";
import type { Heap } from "../cpu/heap.js";

/** What a solve shows of its matrix. A scaled norm has each row divided by its largest entry. */
export interface Conditioning {
  /** The size of the last correction, relative to x. */
  readonly errorEstimate: number;
  /** The scaled norm of |b| + |A|·|x| over that of b: how much of A·x has cancelled. */
  readonly amplification: number;
}

export interface Solution extends Conditioning {
  /** ‖b - A·x‖ after each substitution, and after the last. */
  readonly norms: number[];
  readonly norm: number;
  /** ‖b - A·x‖ / ‖b‖, plain and scaled. */
  readonly residual: number;
  readonly scaledResidual: number;
  /** The scaled norm of b - A·x over that of |b| + |A|·|x|. */
  readonly backwardError: number;
}

/** On the norm of the residual: as a share of that of b, or as it is. */
export interface Tolerance {
  readonly rtol: number;
  readonly atol: number;
}

export const DEFAULT_RTOL = 1e-8;

/** An x that a correction has moved by more than this share is no answer, however small its backward error. */
export const SETTLED = 1e-3;
/** Above this `errorEstimate`, a matrix counts as ill-conditioned. */
export const DOUBTFUL = 1e-4;
/** The share of b below which a residual is clearly smaller. */
const CLEARLY = 0.1;
/** A larger backward error shows that the pivots were too small. */
const UNSTABLE = 1e-11;

export function isWithin(
  solution: Pick<Solution, "norm" | "residual" | "scaledResidual">,
  { rtol, atol }: Tolerance,
): boolean {
  return (solution.residual <= rtol && solution.scaledResidual <= rtol) || solution.norm <= atol;
}

/**
 * A residual that is small beside |A|·|x| means nothing if x is huge, so it must also be clearly below that of x = 0. Only the
 * rounding of a huge row may exceed a b that is small there, if the scaled residual shows every row to be met.
 */
function isClearlyBelowB({
  residual,
  scaledResidual,
}: Pick<Solution, "residual" | "scaledResidual">): boolean {
  return scaledResidual <= DEFAULT_RTOL || (residual < CLEARLY && scaledResidual < CLEARLY);
}

/** Whether f64 allows no smaller residual. */
export function isAtRounding(
  solution: Pick<Solution, "backwardError" | "errorEstimate" | "residual" | "scaledResidual">,
): boolean {
  return solution.backwardError <= ROUNDING && solution.errorEstimate < SETTLED && isClearlyBelowB(solution);
}

export function isAnswer(solution: Solution, tolerance: Tolerance): boolean {
  return isWithin(solution, tolerance) || isAtRounding(solution);
}

export function isStable(solution: Solution): boolean {
  return solution.backwardError <= UNSTABLE;
}

/** Reads the kernels' measures in place, so that a solve makes no object. It is good until the next solve. */
export class MeasuredSolution implements Solution {
  private readonly start: number;

  constructor(
    private readonly heap: Heap,
    measures: Address,
  ) {
    this.start = measures / 8;
  }

  get norms(): number[] {
    const norms = [];
    for (let index = 0; index < this.heap.f64[this.start + Measure.Substitutions]; index++)
      norms.push(this.heap.f64[this.start + Measure.Residuals + index]);
    return norms;
  }

  get norm(): number {
    const { f64 } = this.heap;
    return f64[this.start + Measure.Residuals + f64[this.start + Measure.Substitutions] - 1];
  }

  get residual(): number {
    const { norm } = this;
    return norm && norm / this.heap.f64[this.start + Measure.B];
  }

  get scaledResidual(): number {
    return this.scaledResidualOver(Measure.ScaledB);
  }

  get backwardError(): number {
    return this.scaledResidualOver(Measure.ScaledSizes);
  }

  get errorEstimate(): number {
    return this.heap.f64[this.start + Measure.Correction];
  }

  get amplification(): number {
    const { f64 } = this.heap;
    return f64[this.start + Measure.ScaledSizes] / f64[this.start + Measure.ScaledB];
  }

  private scaledResidualOver(size: Measure): number {
    const { f64 } = this.heap;
    const residual = f64[this.start + Measure.ScaledResidual];
    return residual && residual / f64[this.start + size];
  }
}

/** One that later solves do not change. */
export function copyOf(solution: Solution): Solution {
  const { norms, norm, residual, scaledResidual, backwardError, errorEstimate, amplification } = solution;
  return { norms, norm, residual, scaledResidual, backwardError, errorEstimate, amplification };
}
