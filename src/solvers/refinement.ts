// One right-hand side on its way to a solution. A method only ever solves A·d = r for a correction; here the
// correction is added in f64 and judged by the true residual. That one loop gives x0, independence of the scale of b,
// restarts after a breakdown or a drifted recurrence, and f64 answers from an f32 iteration.

import type { F64Vector } from "../cpu/heap-vector.js";
import { largestMagnitude } from "../cpu/residual.js";
import { SegsumError } from "../errors.js";
import type { Task } from "../pending.js";
import type { Ending } from "../program/iterate.js";
import { settingsOf, Status } from "../program/iteration.js";
import type { IterativeAttempt } from "./attempt.js";
import type { DirectSolution } from "./direct/direct-solver.js";
import { unitOf, type SideRoom } from "./direct/substitution.js";
import type { F64Ops } from "./f64-ops.js";
import type { SolverMatrix } from "./matrix/source.js";
import { solvesLeastSquares } from "./methods/method.js";
import type { StopCriteria } from "./options.js";
import type { StopReason } from "./types.js";
import type { SideVectors } from "./workspace.js";

/** What one run of a method is asked for at most. Beyond it the recurrence only drifts from the true residual. */
const BEST_REDUCTION = { f32: 1e-5, f64: 1e-17 };
/** A later run aims this far below the tolerance, so as not to fall just short again. */
const MARGIN = 0.5;
/** A run that has not cut the true residual by this factor has stalled. */
const PROGRESS = 0.5;
/** Restarts after a breakdown, in a row, that may pass without a new best residual. */
const FUTILE_RESTARTS = 8;
const DIVERGED = 1e12;
/** What a direct solve needs of the default limit, which the iterations before it must leave. */
const SUBSTITUTIONS = 3;
/** "rounding" needs a scaled residual within this multiple of |A|·|x| + |b|, and a last correction below this share of x. */
const ROUNDING = { residual: 4 * Number.EPSILON, correction: 1e-3 };

const FAILURES: Partial<Record<Status, StopReason>> = {
  [Status.Breakdown]: "breakdown",
  [Status.Diverged]: "diverged",
};

export class Refinement {
  iterations = 0;
  readonly history: number[] = [];
  /** Set when the solve is over. */
  reason: StopReason | undefined;
  /** Why the last attempt ended, if it did not end the solve. */
  failure: StopReason | undefined;
  /** The iteration count at which the current attempt must give way to the next. */
  allowance = Infinity;
  /** Set while x is that of a direct solve. */
  errorEstimate: number | undefined;

  private normB = 0;
  private target = 0;
  private normR = 0;
  /** The residual of the saved iterate; infinite if there is none. */
  private savedNormR = Infinity;
  private futileRestarts = 0;
  /** Whether r is the residual of x. */
  private hasResidual = true;
  /** The power of two that brought r to about unit length. */
  private unit = 1;
  /** For least squares: |Aᵀ·r| / |r| now, the same for b, and a lower bound on |A|. */
  private normal: { now: number; ofB: number; normA: number } | undefined;

  constructor(
    private readonly matrix: SolverMatrix,
    private readonly ops: F64Ops,
    private readonly vectors: SideVectors,
    private readonly criteria: StopCriteria,
  ) {}

  get x(): F64Vector {
    return this.vectors.xs[0];
  }

  get residual(): number {
    return this.normR && this.normR / this.normB;
  }

  *begin(b: Float64Array, x0: Float64Array | undefined): Task {
    const { ops, vectors, criteria } = this;
    vectors.b.view.set(b);
    this.normB = yield* ops.norm(vectors.b);
    this.target = Math.max(criteria.rtol * this.normB, criteria.atol);
    if (x0 && this.normB > 0) {
      this.x.view.set(x0);
      this.normR = yield* this.residualOf(this.x);
    } else {
      this.x.view.fill(0);
      vectors.r.view.set(b);
      this.normR = this.normB;
    }
    if (!Number.isFinite(this.normR + this.normB)) {
      throw new SegsumError(
        "not-finite",
        `the norm of ${Number.isFinite(this.normB) ? "b - A·x0" : "b"} is not finite; scale the system`,
      );
    }
    this.history.push(this.residual);
    this.checkDone();
  }

  /** Takes up an attempt from the best iterate so far. `isLast` says that no other follows. */
  *enter(attempt: IterativeAttempt, isLast: boolean, mayFactorLater: boolean): Task {
    yield* this.restoreBest();
    this.failure = undefined;
    this.futileRestarts = 0;
    const left = this.criteria.maxIterations - this.iterations;
    const patient = isLast || (attempt.method.breaksDownIfUnsuited && attempt.placement.precision === "f64");
    this.allowance = patient
      ? Infinity
      : this.iterations + Math.max(Math.ceil(left / 2), Math.min(left, this.x.length + 1));
    const { maxIterations, hasOwnLimit } = this.criteria;
    const reserved = mayFactorLater && !hasOwnLimit ? maxIterations - SUBSTITUTIONS : Infinity;
    this.allowance = Math.min(
      this.allowance,
      this.iterations + (attempt.trial?.iterations ?? Infinity),
      reserved,
    );
    this.errorEstimate = this.normal = undefined;
    if (!solvesLeastSquares(attempt.method)) return;

    const { ops, vectors } = this;
    const [, spare] = vectors.xs;
    const ofB = yield* this.normalRatio(vectors.b, this.normB);
    yield* ops.apply(this.matrix, spare, vectors.r);
    const normA = ofB && (yield* ops.norm(vectors.r)) / (yield* ops.norm(spare));
    this.normR = yield* this.residualOf(this.x);
    this.normal = { ofB, normA, now: yield* this.normalRatio(vectors.r, this.normR) };
    this.checkDone();
  }

  /** Scales r for the method, and gives the program's first scalars. */
  *prepareRun(
    { method, placement, restart, trial }: IterativeAttempt,
    isLast: boolean,
  ): Task<{ r: F64Vector; settings: number[] }> {
    const { ops, vectors, normal, criteria } = this;
    this.unit = unitOf(this.normR);
    yield* ops.combine(vectors.r, 1 / this.unit, vectors.r);
    const start = this.normR / this.unit;
    const reduction = (wanted: number): number =>
      Math.max(wanted * (this.iterations > 0 ? MARGIN : 1), BEST_REDUCTION[placement.precision]);

    const settings = settingsOf({
      start,
      tolerance: start * reduction(this.target / this.normR),
      normalReduction: normal && reduction((criteria.rtol * normal.ofB) / normal.now),
      limit: Math.min(criteria.maxIterations, this.allowance) - this.iterations,
      patience: method.patience({ unknowns: this.x.length, restart, isLast }),
      allowed: start * (trial?.grace ?? DIVERGED),
      pace: trial?.pace ?? 1,
    });
    return { r: vectors.r, settings };
  }

  /** Takes the method's residual estimates. */
  record(estimates: number[]): void {
    for (const estimate of estimates) this.history.push(estimate * (this.unit / this.normB));
    this.iterations += estimates.length;
  }

  /** Where the method's correction is to be put. */
  get correction(): F64Vector {
    return this.vectors.xs[1];
  }

  /** Adds the correction if that helps, and decides between done, another run, and the next attempt. */
  *judge({ method }: IterativeAttempt, { status, iterations }: Ending): Task {
    const { ops, vectors, normal } = this;
    const candidate = this.correction;
    yield* ops.combine(candidate, this.unit, candidate, 1, this.x);
    // An overflow in an unknown that no row uses would not show in the residual.
    const normR = Number.isFinite(yield* ops.norm(candidate)) ? yield* this.residualOf(candidate) : NaN;
    const before = Math.min(this.normR, this.savedNormR);
    const restarts = method.restartsAfterBreakdown && status === Status.Breakdown && iterations > 0;
    const cutShort = status === Status.Running || this.iterations >= this.criteria.maxIterations;

    // LSQR's residual never rises, but near its end it no longer falls by enough to show.
    const accepted =
      normR < this.normR ||
      (Number.isFinite(normR) && (restarts || cutShort || (normal && normR <= this.normR * (1 + 1e-10))));
    if (accepted) {
      const [x, , saved] = vectors.xs;
      const save = normR > this.normR && this.normR < this.savedNormR && !normal;
      vectors.xs = save ? [candidate, saved, x] : [candidate, x, saved];
      if (save) this.savedNormR = this.normR;
      this.normR = normR;
    } else {
      this.normR = yield* this.residualOf(this.x);
    }
    let progressed = this.normR < PROGRESS * before;
    if (normal) {
      const now = yield* this.normalRatio(vectors.r, this.normR);
      progressed ||= now < PROGRESS * normal.now;
      normal.now = now;
    }
    if (this.checkDone()) return;

    this.futileRestarts = this.normR < before ? 0 : this.futileRestarts + 1;
    const again = restarts
      ? accepted && this.futileRestarts < FUTILE_RESTARTS
      : progressed && !FAILURES[status] && status !== Status.Stagnation;
    if (again && this.iterations < this.allowance) return;
    // Rounding can put the strict test on the normal equations out of reach. Then either of the usual ones will do.
    const { rtol } = this.criteria;
    if (normal && (normal.now <= rtol * normal.normA || normal.now * this.residual <= rtol * normal.ofB))
      this.reason = "least-squares";
    else this.failure = FAILURES[status] ?? (Number.isFinite(normR) ? "stagnation" : "diverged");
  }

  /** For a direct solve, which may overwrite all but b. */
  *lendVectors(): Task<SideRoom> {
    if (this.hasResidual) yield* this.restoreBest();
    this.hasResidual = false;
    const { b, r, xs } = this.vectors;
    return { b, r, x: xs[1], d: xs[2] };
  }

  /** How a direct solve would end the solve, or undefined if it would not. */
  verdictOn(
    { isSquare, norms, scaled, errorEstimate }: DirectSolution,
    normR = norms[norms.length - 1],
  ): StopReason | undefined {
    const { rtol, atol } = this.criteria;
    const isAtRounding =
      scaled.residual <= ROUNDING.residual * scaled.sizes && errorEstimate < ROUNDING.correction;
    if (normR <= atol || (normR <= this.target && (!isSquare || scaled.residual <= rtol * scaled.b)))
      return "converged";
    if (this.matrix.rows <= this.matrix.cols) return isAtRounding ? "rounding" : undefined;
    return isAtRounding || (scaled.residual <= rtol * scaled.b && errorEstimate < ROUNDING.correction)
      ? "least-squares"
      : undefined;
  }

  /** Takes the x of a direct solve, unless it is worse than the best so far. */
  *adopt(solution: DirectSolution, isSingular: boolean): Task {
    const { vectors } = this;
    const [x, candidate, spare] = vectors.xs;
    candidate.view.set(solution.readX());
    const { norms, isSquare } = solution;
    const normR = isSquare ? norms[norms.length - 1] : yield* this.residualOf(candidate);
    const verdict = Number.isFinite(largestMagnitude(candidate))
      ? this.verdictOn(solution, normR)
      : "diverged";
    const accepted = verdict !== "diverged" && (verdict !== undefined || normR < this.normR);
    if (accepted)
      [vectors.xs, this.normR, this.errorEstimate] = [[candidate, x, spare], normR, solution.errorEstimate];
    for (const norm of norms)
      this.history.push((isSquare && Number.isFinite(norm) ? norm : this.normR) / this.normB);
    this.iterations += norms.length;
    this.failure = this.normal = undefined;
    if (accepted && verdict) return void (this.reason = verdict);

    if (this.criteria.signal?.aborted) this.reason = "aborted";
    else if (isSingular) this.reason = "singular";
    else if (this.iterations >= this.criteria.maxIterations) this.reason = "max-iterations";
    else this.failure = verdict ?? "stagnation";
  }

  /** Ends a solve that has run out of attempts. */
  *giveUp(): Task {
    yield* this.restoreBest();
    this.reason = this.failure;
  }

  private checkDone(): boolean {
    const { normal, criteria } = this;
    if (this.normR <= this.target) this.reason = "converged";
    else if (normal && normal.now <= criteria.rtol * normal.ofB) this.reason = "least-squares";
    else if (criteria.signal?.aborted) this.reason = "aborted";
    else if (this.iterations >= criteria.maxIterations) this.reason = "max-iterations";
    return this.reason !== undefined;
  }

  private *restoreBest(): Task {
    if (this.savedNormR < this.normR) {
      this.vectors.xs.reverse();
      this.hasResidual = false;
    }
    if (!this.hasResidual) this.normR = yield* this.residualOf(this.x);
    this.hasResidual = true;
    this.savedNormR = Infinity;
  }

  /** Leaves b - A·x in r, and gives its norm. */
  private *residualOf(x: F64Vector): Task<number> {
    const { ops, vectors } = this;
    yield* ops.apply(this.matrix, x, vectors.r);
    yield* ops.combine(vectors.r, 1, vectors.b, -1, vectors.r);
    return yield* ops.norm(vectors.r);
  }

  /** |Aᵀ·v| / |v|. It leaves Aᵀ·v in the place of the correction. */
  private *normalRatio(v: F64Vector, normV: number): Task<number> {
    yield* this.ops.apply(this.matrix, v, this.correction, true);
    return normV && (yield* this.ops.norm(this.correction)) / normV;
  }
}
