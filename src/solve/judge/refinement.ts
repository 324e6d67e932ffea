// One right-hand side on its way to a solution. A method only ever solves A·d = r for a correction; here the
// correction is added in f64 and judged by the true residual. That one loop gives x0, independence of the scale of b,
// restarts after a breakdown or a drifted recurrence, and f64 answers from an f32 iteration.

import type { F64Vector } from "../../cpu/heap-vector.js";
import { largestMagnitude, weightedNorm } from "../../cpu/residual.js";
import type { SideRoom } from "../../factor/refinement.js";
import { DEFAULT_RTOL, isAtRounding, isWithin, SETTLED } from "../../factor/solution.js";
import { lengthOf, unitOf } from "../../matrix/floats.js";
import type { Task } from "../../pending.js";
import type { Ending } from "../../program/iterate.js";
import { settingsOf, Status } from "../../program/iteration.js";
import type { IterativeAttempt } from "../attempt.js";
import type { F64Ops } from "../../operator/f64-ops.js";
import { distanceOf, Iterate, NO_RESIDUAL, type Residual } from "./approximation.js";
import type { SolverMatrix } from "../../operator/source.js";
import type { StoredMatrix } from "../../operator/stored.js";
import { solvesLeastSquares } from "../../iterative/methods/method.js";
import { NormalEquations } from "./normal-equations.js";
import type { StopCriteria } from "../options.js";
import { useOfWeights } from "../../iterative/row-weights.js";
import type { StopReason } from "../types.js";
import type { SideVectors } from "./workspace.js";

/** What one run of a method is asked for at most. Beyond it the recurrence only drifts from the true residual. */
const BEST_REDUCTION = { f32: 1e-5, f64: 1e-17 };
/** A later run aims this far below the tolerance, so as not to fall just short again. */
const MARGIN = 0.5;
/** A run that has not cut the true residual by this factor has stalled. */
const PROGRESS = 0.5;
/** Restarts after a breakdown, in a row, that may pass without a new best residual. */
const FUTILE_RESTARTS = 8;
/** Two residuals of least squares that differ by less than this share are as good as each other. */
const SAME_RESIDUAL = 1e-10;
const DIVERGED = 1e12;
/** What a direct solve needs of the default limit, which the iterations before it must leave. */
const SUBSTITUTIONS = 3;

/** Beyond this ratio of |A|·|x| to |b|, an iterate that is no solution has run off along a null vector. */
const RUN_OFF = 1e6;

const FAILURES: Partial<Record<Status, StopReason>> = {
  [Status.Breakdown]: "breakdown",
  [Status.Diverged]: "diverged",
};

/** Where an attempt stands in the plan. */
export interface Position {
  /** Whether no other attempt follows, and whether a factorization may. */
  isLast: boolean;
  mayFactorLater: boolean;
  /** For least squares: the tolerance of the normal equations. */
  normalTolerance: number;
}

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

export class Refinement {
  iterations = 0;
  readonly history: number[] = [];
  /** Set when the solve is over. */
  reason: StopReason | undefined;
  /** Why the last attempt ended, if it did not end the solve. */
  failure: StopReason | undefined;
  /** Set while x is that of a direct solve. */
  errorEstimate: number | undefined;
  note: string | undefined;

  private readonly iterate: Iterate;
  /** The iteration count at which the current attempt must give way to the next. */
  private allowance = Infinity;
  private futileRestarts = 0;
  /** The factors that turn the method's correction into ours, and its estimates into relative residuals. */
  private unit = 1;
  private estimateUnit = 1;
  private normal: NormalEquations | undefined;

  constructor(
    private readonly matrix: SolverMatrix,
    private readonly ops: F64Ops,
    private readonly vectors: SideVectors,
    private readonly criteria: StopCriteria,
  ) {
    this.iterate = new Iterate(matrix, ops, vectors);
  }

  get x(): F64Vector {
    return this.iterate.x;
  }

  get x0(): Float64Array | undefined {
    return this.iterate.x0;
  }

  get residual(): number {
    return this.iterate.residual.plain;
  }

  get scaledResidual(): number {
    return this.iterate.residual.scaled;
  }

  /** A lower bound on how much of A·x has cancelled, from the diagonal alone. */
  amplificationOn({ diagonal, rowWeights }: StoredMatrix): number {
    const x = this.x.view;
    return (
      lengthOf(
        diagonal.map((value, row) => value * x[row]),
        rowWeights.view,
      ) / this.iterate.scaledB
    );
  }

  /** Where the method's correction is to be put. */
  get correction(): F64Vector {
    return this.iterate.next;
  }

  *begin(b: Float64Array, x0: Float64Array | undefined): Task {
    yield* this.iterate.begin(b, x0);
    this.history.push(this.residual);
    this.checkDone();
  }

  /** Takes up an attempt from the best iterate so far. */
  *enter(attempt: IterativeAttempt, { isLast, mayFactorLater, normalTolerance }: Position): Task {
    const { iterate, iterations, matrix, ops, vectors } = this;
    const { maxIterations, hasOwnLimit } = this.criteria;
    const hasFailed = this.failure !== undefined;
    iterate.returnToBest();
    this.failure = this.errorEstimate = this.note = this.normal = undefined;
    this.futileRestarts = 0;
    const left = maxIterations - iterations;
    const patient = isLast || (attempt.method.breaksDownIfUnsuited && attempt.placement.precision === "f64");
    this.allowance = Math.min(
      patient ? Infinity : iterations + Math.max(Math.ceil(left / 2), Math.min(left, this.x.length + 1)),
      iterations + (attempt.trial?.iterations ?? Infinity),
      mayFactorLater && !hasOwnLimit ? maxIterations - SUBSTITUTIONS : Infinity,
    );
    if (!solvesLeastSquares(attempt.method)) return yield* iterate.refresh();

    const normal = (this.normal = new NormalEquations(matrix, ops, vectors, normalTolerance));
    iterate.forgetResidual();
    yield* normal.start(iterate.normB);
    const hasRunOff =
      hasFailed &&
      matrix.rows === matrix.cols &&
      this.residual * RUN_OFF > 1 &&
      normal.normA * weightedNorm(this.x) > RUN_OFF * iterate.normB;
    yield* hasRunOff ? iterate.returnToStart() : iterate.refresh();
    yield* normal.update(vectors.r, this.residual * iterate.normB);
    this.checkDone();
  }

  /** Scales r for the method, and gives the program's first scalars. */
  *prepareRun(
    { method, placement, restart, trial }: IterativeAttempt,
    isLast: boolean,
  ): Task<{ r: F64Vector; settings: number[] }> {
    const { iterate, normal, matrix } = this;
    const { r } = this.vectors;
    const { rtol, atol, maxIterations } = this.criteria;
    const { plain, scaled } = iterate.residual;
    const use = useOfWeights(method, matrix);
    const weights = use && matrix.stored?.rowWeights;
    const [normR, weighted] = [plain * iterate.normB, weights ? weightedNorm(r, weights) : NaN];
    if (weights && use === "system") {
      const [values, factors] = [r.view, weights.view];
      for (let row = 0; row < values.length; row++) values[row] *= factors[row];
    }
    this.unit = unitOf(use === "system" ? weighted : normR);
    yield* this.ops.combine(r, 1 / this.unit, r);
    iterate.forgetResidual();
    const start = use === "norm" ? 1 : (use ? weighted : normR) / this.unit;
    this.estimateUnit = (use ? scaled : plain) / start;
    const reduction = (wanted: number): number =>
      Math.max(wanted * (this.iterations > 0 ? MARGIN : 1), BEST_REDUCTION[placement.precision]);

    const limit = Math.min(maxIterations, this.allowance) - this.iterations;
    const unknowns = this.x.length;
    const patience = method.patience({ unknowns, restart, isLast });
    const settings = settingsOf({
      start,
      tolerance: start * reduction(Math.max(atol / normR, rtol / Math.max(plain, scaled))),
      normalReduction: normal && reduction(normal.wantedReduction),
      limit,
      // A small system would use up its iterations before it is found to stagnate.
      patience: isLast || normal ? patience : Math.min(patience, Math.max(limit / 3, 2 * unknowns)),
      allowed: start * (trial?.grace ?? DIVERGED),
      pace: trial?.pace ?? 1,
      rebound: isLast ? undefined : method.rebound,
      scale: use === "norm" ? this.unit / weighted : 1,
    });
    return { r, settings };
  }

  /** Takes the method's residual estimates. */
  record(estimates: number[]): void {
    for (const estimate of estimates) this.history.push(estimate * this.estimateUnit);
    this.iterations += estimates.length;
  }

  /** Adds the correction if that helps, and decides between done, another run, and the next attempt. */
  *judge({ method }: IterativeAttempt, { status, iterations }: Ending): Task {
    const { ops, iterate, normal } = this;
    const { next, best } = iterate;
    const change = (this.unit * largestMagnitude(next)) / largestMagnitude(this.x);
    yield* ops.combine(next, this.unit, next, 1, this.x);
    // An overflow in an unknown that no row uses would not show in the residual.
    const residual = Number.isFinite(largestMagnitude(next)) ? yield* iterate.measure(next) : NO_RESIDUAL;
    const isFinite = Number.isFinite(distanceOf(residual));
    const restarts = method.restartsAfterBreakdown && status === Status.Breakdown && iterations > 0;
    const cutShort = status === Status.Running || this.iterations >= this.criteria.maxIterations;
    const accepted = isFinite && (restarts || cutShort || this.isBetter(residual));
    // The residual of least squares is best where its plain norm is, whatever the scaled one.
    if (accepted) iterate.advance(residual, true, !normal || !this.isBetter(residual));
    else yield* iterate.refresh();

    let progressed = distanceOf(iterate.residual) < PROGRESS * distanceOf(best);
    if (normal) {
      const before = normal.now;
      yield* normal.update(this.vectors.r, this.residual * iterate.normB);
      progressed ||= normal.now < PROGRESS * before || this.residual < PROGRESS * best.plain;
    }
    if (this.checkDone()) return;

    this.futileRestarts = distanceOf(iterate.residual) < distanceOf(best) ? 0 : this.futileRestarts + 1;
    const again = restarts
      ? accepted && this.futileRestarts < FUTILE_RESTARTS
      : progressed && !FAILURES[status] && status !== Status.Stagnation;
    if (again && this.iterations < this.allowance) return;
    if (this.hasLeastResidual(true)) this.reason = "least-squares";
    // A system without a solution never lets the method's own residual converge.
    else if (!normal && status === Status.Converged && this.isAtRounding(change)) this.reason = "rounding";
    else this.failure = FAILURES[status] ?? (isFinite ? "stagnation" : "diverged");
  }

  /** For a direct solve, which may overwrite all but b. */
  lendVectors(): SideRoom {
    this.iterate.returnToBest();
    this.iterate.forgetResidual();
    const { b, r, xs } = this.vectors;
    return { b, r, x: xs[1], d: xs[2] };
  }

  /** The residual of the x in the room that `lendVectors` has given. */
  measureNext(): Task<Residual> {
    return this.iterate.measure(this.iterate.next);
  }

  /** Takes the x of a direct solve, if it ends the solve or is better than the best so far. */
  adopt({ verdict, residual, errorEstimate, isUnsolvable, substitutions, norms, note }: DirectOutcome): void {
    const { iterate } = this;
    const isFinite = Number.isFinite(largestMagnitude(iterate.next));
    const isBetter = residual.plain < this.residual && distanceOf(residual) < distanceOf(iterate.residual);
    if (isFinite && (verdict || isBetter)) {
      iterate.advance(residual, false, false);
      [this.errorEstimate, this.note] = [errorEstimate, note];
    }
    for (let index = 0; index < substitutions; index++)
      this.history.push(Number.isFinite(norms[index]) ? norms[index] / iterate.normB : this.residual);
    this.iterations += substitutions;
    this.failure = this.normal = undefined;
    if (isFinite && verdict) this.reason = verdict;
    else if (this.criteria.signal?.aborted) this.reason = "aborted";
    else if (isUnsolvable) this.reason = "singular";
    else if (this.iterations >= this.criteria.maxIterations) this.reason = "max-iterations";
    else this.failure = isFinite ? "stagnation" : "diverged";
  }

  /** Takes back a reason that a probe of the matrix does not bear out. */
  doubt(): void {
    [this.reason, this.failure] = [undefined, "stagnation"];
  }

  /** Settles on the x to return. Without a reason so far, the solve has run out of attempts. */
  *finish(): Task {
    const { iterate, reason } = this;
    if (reason === "converged") return;
    if (reason === "aborted" || reason === "max-iterations") yield* iterate.stayWithinStart();
    else if (!reason) iterate.returnToBest();
    this.reason ??= this.failure;
    // The last rule, whatever the path. Only the rounding of huge rows may exceed the start: see `isAtRounding`.
    const isRowwiseExact = reason === "rounding" && iterate.residual.scaled <= DEFAULT_RTOL;
    if (iterate.isWorseThanStart && !isRowwiseExact) yield* iterate.returnToStart();
  }

  isConverged({ plain, scaled }: Residual): boolean {
    return isWithin(
      { norm: plain * this.iterate.normB, residual: plain, scaledResidual: scaled },
      this.criteria,
    );
  }

  private isBetter(residual: Residual): boolean {
    const present = this.iterate.residual;
    if (!this.normal) return distanceOf(residual) < distanceOf(present);
    // LSQR's residual never rises, but near its end it no longer falls by enough to show.
    return (
      residual.plain <= present.plain * (1 + SAME_RESIDUAL) ||
      (residual.plain <= this.criteria.rtol && residual.scaled < present.scaled)
    );
  }

  /** `change` is the last correction, relative to x. */
  private isAtRounding(change: number): boolean {
    const { stored } = this.matrix;
    if (!stored || !(change < SETTLED)) return false;
    const { b, r } = this.vectors;
    const [residual, sizes] = this.ops.scaledResidualAndSizes(stored, this.x, b, r, this.iterate.next);
    return isAtRounding({
      backwardError: residual && residual / sizes,
      errorEstimate: change,
      residual: this.residual,
      scaledResidual: this.iterate.residual.scaled,
    });
  }

  private hasLeastResidual(hasStalled: boolean): boolean {
    return this.normal?.areMet(this.residual, this.criteria.rtol * this.iterate.scaledB, hasStalled) === true;
  }

  private checkDone(): boolean {
    const { criteria } = this;
    if (this.isConverged(this.iterate.residual)) this.reason = "converged";
    else if (this.hasLeastResidual(false)) this.reason = "least-squares";
    else if (criteria.signal?.aborted) this.reason = "aborted";
    else if (this.iterations >= criteria.maxIterations) this.reason = "max-iterations";
    return this.reason !== undefined;
  }
}
