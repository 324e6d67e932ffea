import { ROUNDING } from "../../../assembly/direct/protocol.js";
import type { Executor } from "../../cpu/executor.js";
import { EngineExecutor } from "../../engine/executor.js";
import { callBack, type Checkpoint } from "../../engine/tasks.js";
import { isOutOfMemory } from "../../errors.js";
import { Factorizer } from "../../factor/factorizer.js";
import type { LeastSquares } from "../../factor/least-squares/least-squares.js";
import type { SideRoom } from "../../factor/refinement.js";
import { copyOf, DOUBTFUL, isAtRounding, type Solution } from "../../factor/solution.js";
import type { Cost } from "../../factor/symbolic/analysis.js";
import type { Factorization } from "../../factor/types.js";
import type { Task } from "../../pending.js";
import { describeSingularity, FactorProgress, noteOnPrecision } from "../factor-reports.js";
import type { Residual } from "../judge/approximation.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { FixedRows } from "../judge/fixed-rows.js";
import type { StopCriteria } from "../options.js";
import type { DirectOutcome, RightHandSide } from "../judge/right-hand-side.js";
import { SingularSystem } from "./singular.js";

export type DirectSolver = Factorizer | LeastSquares;

/** By what factor a move along the null vectors may raise a residual: one that is rounding, and one that is the least. */
const HARMLESS = { rounding: 10, "least-squares": 1 + 1e-6 };

/** The factors of one set of values, and what has been learned about them. */
export class DirectSolve {
  /** Why the factors are not used, once that is known. */
  obstacle: "too large" | "overflow" | undefined;
  factorization: Factorization | undefined;
  notes: string[] = [];
  isReady = false;
  private singular: SingularSystem | undefined;
  private amplification = 0;

  /**
   * With `fixed`, `matrix` is the reduced one. `isOptional` is for "auto": a lack of memory is left to the next step, and a
   * singular matrix gets the nearest x.
   */
  constructor(
    private readonly solver: DirectSolver,
    private readonly matrix: StoredMatrix,
    private readonly fixed: FixedRows | undefined,
    private readonly isOptional: boolean,
    private readonly isReused: boolean,
  ) {
    solver.update(matrix);
  }

  /** See `Analyse`. */
  *predict(affordable: number, checkpoint: Checkpoint): Task<Cost | undefined> {
    const { matrix, solver } = this;
    if (this.obstacle) return undefined;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    try {
      const cost = yield* solver.predict(executor, affordable);
      if (cost.work <= affordable) executor.heap.checkRoom("the factorization", 8 * cost.entries);
      return cost;
    } catch (error) {
      this.refuse(error);
    }
  }

  /** Returns whether there are factors to use. */
  *factor({ onProgress }: StopCriteria, checkpoint: Checkpoint): Task<boolean> {
    if (this.isReady) return true;
    const progress = new FactorProgress(onProgress, checkpoint);
    try {
      yield* progress.report(0);
      const executor = new EngineExecutor(this.matrix.runtime, checkpoint);
      const { solver, matrix } = this;
      let exist = (yield* solver.factor(executor, progress.report)) !== undefined;
      // A balanced b would not show that a structure is loose.
      if (exist && matrix.precision === "f32" && solver instanceof Factorizer) {
        const conditioning = yield* solver.examine(executor, progress.report);
        [exist, this.amplification] = [conditioning !== undefined, conditioning?.amplification ?? 0];
      }
      this.takeFactors(exist);
    } catch (error) {
      return this.refuse(error);
    }
    if (this.obstacle !== "overflow") yield* progress.finish();
    return this.isReady;
  }

  /** It leaves the right-hand sides as they were if the factors turn out to be of no use. */
  *solve(sides: RightHandSide[], criteria: StopCriteria, checkpoint: Checkpoint): Task {
    const { matrix, solver } = this;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    const used = Math.max(...sides.map(({ iterations }) => iterations));
    const { rtol, atol, maxIterations, onProgress } = criteria;
    const goal = {
      transposed: false,
      limit: maxIterations - used,
      rtol,
      atol,
      estimate: this.isReused ? "test" : "correction",
    } as const;
    const rooms: SideRoom[] = [];
    const progress = new FactorProgress(onProgress, checkpoint);
    const outcomes: DirectOutcome[] = [];
    try {
      for (const side of sides) rooms.push(yield* this.roomOf(side));
      const solutions = (yield* solver.solve(executor, rooms, goal, progress.report))?.map(copyOf);
      if (!this.takeFactors(solutions !== undefined) || !solutions) return;
      yield* progress.finish();
      for (const [index, side] of sides.entries())
        outcomes.push(yield* this.judge(executor, side, rooms[index], solutions[index]));
    } catch (error) {
      return void this.refuse(error);
    }
    sides.forEach((side, index) => side.adopt(outcomes[index]));
    if (!onProgress) return;
    const iterations = Math.max(...sides.map((side) => side.iterations));
    const residual = Math.max(...sides.map((side) => side.approximation.residual.plain));
    yield* callBack("onProgress", () => onProgress({ iterations, residual }));
  }

  /** A direct solve may overwrite all vectors but b and the best x. With fixed rows, it solves for what those leave of b. */
  private *roomOf({ approximation }: RightHandSide): Task<SideRoom> {
    const { fixed } = this;
    approximation.returnToBest();
    approximation.forgetResidual();
    const { vectors, next } = approximation;
    const room = { b: vectors.b, r: vectors.r, x: next, d: vectors.xs[2] };
    if (!fixed) return room;
    room.b = vectors.reducedB();
    next.view.fill(0);
    yield* approximation.measureNext(fixed);
    room.b.view.set(room.r.view);
    fixed.clear(room.b);
    return room;
  }

  /** The x in question is in the room. */
  private *judge(
    executor: Executor,
    side: RightHandSide,
    room: SideRoom,
    solution: Solution,
  ): Task<DirectOutcome> {
    const { matrix, fixed, solver, singular } = this;
    const { norms, errorEstimate } = solution;
    const isSquare = matrix.rows === matrix.cols;
    const residual =
      isSquare && !fixed
        ? { plain: solution.residual, scaled: solution.scaledResidual }
        : yield* side.approximation.measureNext(fixed);
    const verdict = this.verdictOn(side, solution, residual);
    // Under "auto", an iteration may still succeed where the factors are to blame.
    const isUnsolvable = solver.isSingular && (!this.isOptional || (isSquare && errorEstimate <= DOUBTFUL));
    const outcome = {
      verdict,
      residual,
      // Unstable factors can give a tiny correction for a poor x.
      errorEstimate: Math.max(errorEstimate, isSquare && !solver.isSingular ? solution.backwardError : 0),
      isUnsolvable,
      substitutions: norms.length,
      norms: isSquare ? norms : [],
    };
    if (!singular) return outcome;
    if (!verdict && isSquare && isUnsolvable) {
      const { x, solution, isLeast } = yield* singular.solveInRange(executor, room.b.view.slice());
      room.x.view.set(x);
      outcome.residual = yield* side.approximation.measureNext(fixed);
      // The least residual might be had by giving way in the fixed rows.
      outcome.verdict = side.isConverged(outcome.residual)
        ? "converged"
        : isLeast && !fixed
          ? "least-squares"
          : undefined;
      // Beside an x of nothing but rounding errors, any correction is large.
      outcome.errorEstimate = Math.min(errorEstimate, solution.errorEstimate);
    }
    return yield* this.moveToNearest(executor, side, room, outcome);
  }

  private verdictOn(side: RightHandSide, solution: Solution, residual: Residual): DirectOutcome["verdict"] {
    const { rows, cols } = this.matrix;
    // A small residual does not show that x is the least-squares or the shortest solution. The backward error does.
    const isExact = solution.backwardError <= ROUNDING;
    if (side.isConverged(residual) && (rows === cols || isExact)) return "converged";
    if (rows > cols) return isExact ? "least-squares" : undefined;
    const { backwardError, errorEstimate } = solution;
    return isAtRounding({
      backwardError,
      errorEstimate,
      residual: residual.plain,
      scaledResidual: residual.scaled,
    })
      ? "rounding"
      : undefined;
  }

  private *moveToNearest(
    executor: Executor,
    side: RightHandSide,
    { x }: SideRoom,
    outcome: DirectOutcome,
  ): Task<DirectOutcome> {
    if (!outcome.verdict) return outcome;
    const basic = x.view.slice();
    const nearest = yield* (this.singular as SingularSystem).nearest(executor, basic, side.approximation.x0);
    if (nearest) {
      x.view.set(nearest);
      const residual = yield* side.approximation.measureNext(this.fixed);
      if (side.isConverged(residual)) return { ...outcome, residual, verdict: "converged" };
      if (
        outcome.verdict !== "converged" &&
        residual.plain <= HARMLESS[outcome.verdict] * outcome.residual.plain
      )
        return { ...outcome, residual };
      x.view.set(basic);
    }
    return {
      ...outcome,
      note: "x is the solution with the undetermined unknowns at 0, and not the shortest",
    };
  }

  /** Returns whether they are to be used. */
  private takeFactors(exist: boolean): boolean {
    const { solver, matrix, isOptional } = this;
    if (!exist) {
      this.notes = ["the factorization overflowed"];
      return this.giveUp("overflow");
    }
    const { factorization: last } = this;
    const { zeroPivots, entries } = (this.factorization = solver.describe());
    this.fixed?.restoreInertia(this.factorization);
    const isSingular = solver.isSingular;
    this.notes = isSingular
      ? [describeSingularity(matrix, zeroPivots, !isOptional)]
      : noteOnPrecision(matrix.precision, this.amplification);
    const isSame =
      last?.entries === entries &&
      last.zeroPivots.length === zeroPivots.length &&
      last.zeroPivots.every((pin, index) => pin === zeroPivots[index]);
    if (!isSame) this.singular = isSingular && isOptional ? new SingularSystem(solver, matrix) : undefined;
    return (this.isReady = true);
  }

  /** Passes any other error on. */
  private refuse(error: unknown): false {
    if (!isOutOfMemory(error)) throw error;
    this.isReady = false;
    this.solver.dispose();
    if (!this.isOptional) throw error;
    this.notes = [`the matrix was not factored: ${error.message.split(";")[0]}`];
    return this.giveUp("too large");
  }

  private giveUp(obstacle: NonNullable<DirectSolve["obstacle"]>): false {
    this.obstacle = obstacle;
    this.isReady = false;
    this.solver.freeFactors();
    return false;
  }
}
