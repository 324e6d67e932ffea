// One right-hand side on its way to a solution: its x, whether that is good enough, and the story so far.

import { largestMagnitude } from "../../cpu/residual.js";
import { untilStopped } from "../../engine/tasks.js";
import { DEFAULT_RTOL, isWithin } from "../../factor/solution.js";
import { nameOf, type Choice } from "../../iterative/choice.js";
import type { Task } from "../../pending.js";
import type { StopCriteria } from "../options.js";
import type { SolveResult, StopReason } from "../types.js";
import { distanceOf, type Approximation, type Residual } from "./approximation.js";

export type Step = Choice | "direct";

/** What a direct solve has found for the x that it has left in its room. */
export interface DirectOutcome {
  verdict: "converged" | "rounding" | "least-squares" | undefined;
  residual: Residual;
  errorEstimate: number;
  /** Whether, without a verdict, the matrix is singular and b is to blame. */
  isUnsolvable: boolean;
  substitutions: number;
  /** The norm of the residual after each, where that is known. */
  norms: number[];
  note?: string;
}

function nameOfStep(step: Step): string {
  return step === "direct" ? step : nameOf(step);
}

function explainChange(from: Step, to: Step, failure: StopReason | "slow"): string {
  const what =
    failure === "slow" ? "was slow" : `ended in ${failure === "diverged" ? "divergence" : failure}`;
  const [before, after] = [from, to].map((step) => (step === "direct" ? "f64" : step.placement.precision));
  if (before === after) return `${nameOfStep(from)} ${what}, so ${nameOfStep(to)} took over`;
  return `${nameOfStep(from)} ${what} in f32, so ${nameOfStep(to)} finished in f64 on the CPU`;
}

export class RightHandSide {
  iterations = 0;
  readonly history: number[] = [];
  readonly notes = new Set<string>();
  readonly tried = new Set<string>();
  /** Set when the solve is over. */
  reason: StopReason | undefined;
  /** The last step that it took part in, and why that ended if it did not end the solve. */
  step: Step | undefined;
  failure: StopReason | "slow" | undefined;
  /** What the last step has to tell. */
  details: Pick<SolveResult, "backend" | "multigrid"> = { backend: "cpu" };
  /** Set while x is that of a direct solve. */
  direct: DirectOutcome | undefined;

  constructor(
    readonly approximation: Approximation,
    readonly criteria: StopCriteria,
  ) {}

  *begin(b: Float64Array, x0: Float64Array | undefined): Task {
    yield* this.approximation.begin(b, x0);
    this.history.push(this.approximation.residual.plain);
    this.checkDone();
  }

  note(notes: readonly string[]): void {
    for (const note of notes) this.notes.add(note);
  }

  /** Each step starts from the best x so far. */
  enter(step: Step, details: RightHandSide["details"]): void {
    if (this.step && this.failure) this.notes.add(explainChange(this.step, step, this.failure));
    [this.step, this.details, this.failure] = [step, details, undefined];
    this.approximation.returnToBest();
  }

  leave(): void {
    this.tried.add(`${nameOfStep(this.step as Step)}: ${this.reason ?? this.failure}`);
  }

  /** Takes the x of a direct solve, if it ends the solve or is better than the best so far. */
  adopt(outcome: DirectOutcome): void {
    const { approximation, criteria } = this;
    const { verdict, residual, substitutions, norms } = outcome;
    this.enter("direct", { backend: "cpu" });
    const isFinite = Number.isFinite(largestMagnitude(approximation.next));
    const present = approximation.residual;
    if (
      isFinite &&
      (verdict || (residual.plain < present.plain && distanceOf(residual) < distanceOf(present)))
    ) {
      approximation.advance(residual, false, false);
      this.direct = outcome;
    }
    for (let index = 0; index < substitutions; index++)
      this.history.push(
        Number.isFinite(norms[index]) ? norms[index] / approximation.normB : approximation.residual.plain,
      );
    this.iterations += substitutions;
    if (isFinite && verdict) this.reason = verdict;
    else if (criteria.signal?.aborted) this.reason = "aborted";
    else if (outcome.isUnsolvable) this.reason = "singular";
    else if (this.iterations >= criteria.maxIterations) this.reason = "max-iterations";
    else this.failure = isFinite ? "stagnation" : "diverged";
    this.leave();
  }

  /** Settles on the x to return. Without a reason so far, the solve has run out of steps. */
  *finish(): Task {
    const { approximation, reason, failure } = this;
    if (reason === "converged") return;
    if (reason === "aborted" || reason === "max-iterations")
      yield* untilStopped(approximation.stayWithinStart());
    else if (!reason) approximation.returnToBest();
    this.reason ??= failure === "slow" ? "stagnation" : failure;
    // The last rule, whatever the path. Only the rounding of huge rows may exceed the start: see `isAtRounding`.
    const isRowwiseExact = reason === "rounding" && approximation.residual.scaled <= DEFAULT_RTOL;
    if (approximation.isWorseThanStart && !isRowwiseExact) approximation.returnToStart();
  }

  isConverged({ plain, scaled }: Residual): boolean {
    return isWithin(
      { norm: plain * this.approximation.normB, residual: plain, scaledResidual: scaled },
      this.criteria,
    );
  }

  /** `hasLeastResidual` is asked only if x has not converged. */
  checkDone(hasLeastResidual?: () => boolean): boolean {
    const { criteria } = this;
    if (this.isConverged(this.approximation.residual)) this.reason = "converged";
    else if (hasLeastResidual?.()) this.reason = "least-squares";
    else if (criteria.signal?.aborted) this.reason = "aborted";
    else if (this.iterations >= criteria.maxIterations) this.reason = "max-iterations";
    return this.reason !== undefined;
  }
}
