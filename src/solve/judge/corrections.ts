// One right-hand side in one iteration. The method only ever solves A·d = r for a correction; here that is added in f64 and
// judged by the true residual. That one loop gives x0, independence of the scale of b, restarts after a breakdown or a
// drifted recurrence, and f64 answers from an f32 iteration.

import { largestMagnitude, weightedNorm } from "../../cpu/residual.js";
import { untilStopped } from "../../engine/tasks.js";
import { isAtRounding, SETTLED } from "../../factor/solution.js";
import type { Choice } from "../../iterative/choice.js";
import { needsSymmetry, solvesLeastSquares } from "../../iterative/methods/method.js";
import { useOfWeights } from "../../iterative/row-weights.js";
import { unitOf } from "../../matrix/floats.js";
import type { Task } from "../../pending.js";
import type { Ending } from "../../program/iterate.js";
import { settingsOf, Status } from "../../program/iteration.js";
import type { StopReason } from "../types.js";
import { distanceOf, NO_RESIDUAL, type Approximation, type Residual } from "./approximation.js";
import type { FixedRows } from "./fixed-rows.js";
import { NormalEquations } from "./normal-equations.js";
import type { RightHandSide } from "./right-hand-side.js";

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

/** What may come after an iteration that fails. */
export interface Outlook {
  isLast: boolean;
  mayFactorLater: boolean;
}

export class Corrections {
  private readonly approximation: Approximation;
  /** The counts of iterations at which it has begun, and must give way to the next step. */
  private readonly first: number;
  private readonly allowance: number;
  private futileRestarts = 0;
  /** The factors that turn the method's correction into ours, and its estimates into relative residuals. */
  private unit = 1;
  private estimateUnit = 1;
  private normal: NormalEquations | undefined;

  constructor(
    readonly side: RightHandSide,
    private readonly choice: Choice,
    private readonly outlook: Outlook,
    private readonly fixed?: FixedRows,
  ) {
    const { iterations, approximation } = side;
    const { maxIterations, hasOwnLimit } = side.criteria;
    const left = maxIterations - iterations;
    const isPatient =
      outlook.isLast || (choice.method.breaksDownIfUnsuited && choice.placement.precision === "f64");
    this.approximation = approximation;
    this.first = iterations;
    this.allowance = Math.min(
      isPatient
        ? Infinity
        : iterations + Math.max(Math.ceil(left / 2), Math.min(left, approximation.x.length + 1)),
      outlook.mayFactorLater && !hasOwnLimit ? maxIterations - SUBSTITUTIONS : Infinity,
    );
  }

  get isOpen(): boolean {
    return !this.side.reason && !this.side.failure;
  }

  get iterations(): number {
    return this.side.iterations - this.first;
  }

  /**
   * The iterations that it still needs, at the rate at which the least residual of the last half of them has fallen below
   * that of the quarter before. The residual of least squares levels off, so there the best guess is as many again.
   */
  get iterationsLeft(): number {
    const { side, first, iterations } = this;
    if (this.normal) return iterations;
    const leastUpTo = (share: number): number =>
      side.history
        .slice(first + Math.ceil((share * iterations) / 2), first + Math.floor(share * iterations) + 1)
        .reduce((least, residual) => Math.min(least, residual), Infinity);
    const [before, now] = [leastUpTo(0.5), leastUpTo(1)];
    const { rtol, atol } = side.criteria;
    const goal = Math.max(rtol, atol / this.approximation.normB, Number.EPSILON);
    return now < before ? ((iterations / 2) * Math.log(now / goal)) / Math.log(before / now) : Infinity;
  }

  /** `normalTolerance` is that of the normal equations, for least squares. */
  *begin(normalTolerance: number): Task {
    const { approximation, side } = this;
    const { matrix, ops, vectors, normB } = approximation;
    side.direct = undefined;
    if (this.fixed) {
      // The residual may rise by this, so the iteration's progress counts from here.
      approximation.next.view.set(approximation.x.view);
      approximation.advance(yield* approximation.measureNext(this.fixed), true, false);
      return void side.checkDone();
    }
    if (!solvesLeastSquares(this.choice.method)) return yield* approximation.refresh();

    const normal = (this.normal = new NormalEquations(matrix, ops, vectors, normalTolerance));
    approximation.forgetResidual();
    yield* normal.start(normB);
    const hasRunOff =
      side.iterations > 0 &&
      matrix.rows === matrix.cols &&
      approximation.residual.plain * RUN_OFF > 1 &&
      normal.normA * weightedNorm(approximation.x) > RUN_OFF * normB;
    if (hasRunOff) approximation.returnToStart();
    yield* approximation.refresh();
    yield* normal.update(vectors.r, approximation.residual.plain * normB);
    side.checkDone(() => this.hasLeastResidual(false));
  }

  /** Scales r for the method, and gives the program's first scalars. */
  *prepareRun(): Task<number[]> {
    const { approximation, normal, side, fixed } = this;
    const { ops, vectors } = approximation;
    const matrix = fixed?.reduced ?? approximation.matrix;
    const { method, placement, restart } = this.choice;
    const { isLast } = this.outlook;
    const { r } = vectors;
    const { rtol, atol, maxIterations } = side.criteria;
    const { plain, scaled } = approximation.residual;
    const use = useOfWeights(method, matrix);
    const weights = use && matrix.stored?.rowWeights;
    fixed?.clear(r);
    const normR = fixed ? weightedNorm(r) : plain * approximation.normB;
    const weighted = weights ? weightedNorm(r, weights) : NaN;
    if (weights && use === "system") {
      const [values, factors] = [r.view, weights.view];
      for (let row = 0; row < values.length; row++) values[row] *= factors[row];
    }
    this.unit = unitOf(use === "system" ? weighted : normR);
    yield* ops.combine(r, 1 / this.unit, r);
    approximation.forgetResidual();
    const start = use === "norm" ? 1 : (use ? weighted : normR) / this.unit;
    this.estimateUnit = (use ? scaled : plain) / start;
    const reduction = (wanted: number): number =>
      Math.max(wanted * (side.iterations > 0 ? MARGIN : 1), BEST_REDUCTION[placement.precision]);

    const limit = Math.min(maxIterations, this.allowance) - side.iterations;
    const unknowns = approximation.x.length;
    const patience = method.patience({ unknowns, restart, isLast });
    return settingsOf({
      start,
      tolerance: start * reduction(Math.max(atol / normR, rtol / Math.max(plain, scaled))),
      normalReduction: normal && reduction(normal.wantedReduction),
      limit,
      // A small system would use up its iterations before it is found to stagnate.
      patience: isLast || normal ? patience : Math.min(patience, Math.max(limit / 3, 2 * unknowns)),
      allowed: start * DIVERGED,
      rebound: isLast ? undefined : method.rebound,
      scale: use === "norm" ? this.unit / weighted : 1,
    });
  }

  /** Takes the method's residual estimates. */
  record(estimates: number[]): void {
    for (const estimate of estimates) this.side.history.push(estimate * this.estimateUnit);
    this.side.iterations += estimates.length;
  }

  /** Adds the correction, which is in `next`, if that helps. Decides between done, another run, and the next step. */
  *judge({ status, iterations }: Ending): Task {
    const { approximation, normal, side } = this;
    const { ops, x, next, best } = approximation;
    const change = (this.unit * largestMagnitude(next)) / largestMagnitude(x);
    yield* ops.combine(next, this.unit, next, 1, x);
    // An overflow in an unknown that no row uses would not show in the residual.
    const residual = Number.isFinite(largestMagnitude(next))
      ? yield* untilStopped(approximation.measureNext(this.fixed))
      : NO_RESIDUAL;
    if (!residual) return this.acceptUnmeasured(iterations);
    const isFinite = Number.isFinite(distanceOf(residual));
    const restarts =
      this.choice.method.restartsAfterBreakdown && status === Status.Breakdown && iterations > 0;
    const cutShort = status === Status.Running || side.iterations >= side.criteria.maxIterations;
    const accepted = isFinite && (restarts || cutShort || this.isBetter(residual));
    // The residual of least squares is best where its plain norm is, whatever the scaled one.
    if (accepted) approximation.advance(residual, true, !normal || !this.isBetter(residual));
    else yield* approximation.refresh();

    const now = approximation.residual;
    let progressed = distanceOf(now) < PROGRESS * distanceOf(best);
    if (normal) {
      const before = normal.now;
      yield* normal.update(approximation.vectors.r, now.plain * approximation.normB);
      progressed ||= normal.now < PROGRESS * before || now.plain < PROGRESS * best.plain;
    }
    if (side.checkDone(() => this.hasLeastResidual(false))) return;
    if (status === Status.Running) return void (side.failure = "slow");

    this.futileRestarts = distanceOf(now) < distanceOf(best) ? 0 : this.futileRestarts + 1;
    const again = restarts
      ? accepted && this.futileRestarts < FUTILE_RESTARTS
      : progressed && !FAILURES[status] && status !== Status.Stagnation;
    if (again && side.iterations < this.allowance) return;
    if (this.hasLeastResidual(true)) side.reason = "least-squares";
    // A system without a solution never lets the method's own residual converge.
    else if (!normal && status === Status.Converged && this.isAtRounding(change)) side.reason = "rounding";
    else side.failure = FAILURES[status] ?? (isFinite ? "stagnation" : "diverged");
  }

  /** For a solve that was aborted, and can no longer wait for the application's product. */
  private acceptUnmeasured(iterations: number): void {
    const { side, approximation } = this;
    const estimate = side.history[side.iterations];
    side.reason = "aborted";
    // LSQR and GMRES apply the preconditioner once more to get their x, which may not have happened.
    const isWhole = !this.choice.preconditioner.callsBack || needsSymmetry(this.choice.method);
    if (iterations === 0 || !isWhole) return;
    approximation.advance({ plain: estimate, scaled: estimate }, false, true);
    side.notes.add(
      "the solve did not wait for apply after the signal, so the residual is the method's estimate",
    );
  }

  private isBetter(residual: Residual): boolean {
    const present = this.approximation.residual;
    if (!this.normal) return distanceOf(residual) < distanceOf(present);
    // LSQR's residual never rises, but near its end it no longer falls by enough to show.
    return (
      residual.plain <= present.plain * (1 + SAME_RESIDUAL) ||
      (residual.plain <= this.side.criteria.rtol && residual.scaled < present.scaled)
    );
  }

  /** `change` is the last correction, relative to x. */
  private isAtRounding(change: number): boolean {
    const { matrix, ops, vectors, x, next, residual } = this.approximation;
    if (!matrix.stored || !(change < SETTLED)) return false;
    const [norm, sizes] = ops.scaledResidualAndSizes(matrix.stored, x, vectors.b, vectors.r, next);
    return isAtRounding({
      backwardError: norm && norm / sizes,
      errorEstimate: change,
      residual: residual.plain,
      scaledResidual: residual.scaled,
    });
  }

  private hasLeastResidual(hasStalled: boolean): boolean {
    const { residual, scaledB } = this.approximation;
    return this.normal?.areMet(residual.plain, this.side.criteria.rtol * scaledB, hasStalled) === true;
  }
}
