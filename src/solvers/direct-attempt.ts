import { EngineExecutor } from "../engine/executor.js";
import { callBack, type Checkpoint } from "../engine/tasks.js";
import { isOutOfMemory } from "../errors.js";
import { noReport, type Factorizer } from "../factor/factorizer.js";
import { FULL_REFINEMENT, type SideRoom } from "../factor/refinement.js";
import type { Solution } from "../factor/solution.js";
import type { Factorization } from "../factor/types.js";
import type { Task } from "../pending.js";
import type { RectangularFactorizer } from "./direct/rectangular.js";
import { describeSingularity, FactorProgress } from "./factor-reports.js";
import type { StoredMatrix } from "./matrix/stored.js";
import { findNullSpace, MOST_NULL_VECTORS, solveInRange, type Substitute } from "./null-space.js";
import type { StopCriteria } from "./options.js";
import type { Refinement } from "./refinement.js";

export type DirectSolver = Factorizer | RectangularFactorizer;

/** The factors of one set of values, and what has been learned about them. All direct attempts of a solve share it. */
export class DirectRunner {
  /** Why the factors are not used, once that is known. */
  obstacle: "singular" | "memory" | "overflow" | undefined;
  factorization: Factorization | undefined;
  notes: string[] = [];
  isReady = false;
  private nullSpace: Float64Array[] | undefined;

  /** With `isOptional`, a singular matrix or a lack of memory is left to the next attempt. */
  constructor(
    private readonly solver: DirectSolver,
    private readonly matrix: StoredMatrix,
    private readonly isOptional: boolean,
    private readonly isReused: boolean,
  ) {
    solver.update(matrix);
  }

  /** The floating-point operations that the factorization would take. Infinite if it is out of the question. */
  *predictWork(affordable: number, checkpoint: Checkpoint): Task<number> {
    const { matrix, solver } = this;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    try {
      const { entries, work } = yield* solver.predict(executor, affordable);
      if (affordable === Infinity) executor.heap.checkRoom("the factorization", 8 * entries);
      return work;
    } catch (error) {
      this.refuse(error);
      return Infinity;
    }
  }

  /** Factors, unless that would take more than `affordable` operations. Returns whether there are factors to use. */
  *prepare(affordable: number, criteria: StopCriteria, checkpoint: Checkpoint): Task<boolean> {
    if (this.obstacle || this.isReady) return !this.obstacle;
    if (affordable < Infinity && (yield* this.predictWork(affordable, checkpoint)) > affordable) return false;
    return yield* this.factor(criteria, checkpoint);
  }

  /** Solves for the takers. Returns false, and leaves them as they were, if the factors turn out to be of no use. */
  *run(takers: Refinement[], criteria: StopCriteria, checkpoint: Checkpoint): Task<boolean> {
    const { matrix, solver } = this;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    const used = Math.max(...takers.map(({ iterations }) => iterations));
    const { rtol, atol, maxIterations, onProgress } = criteria;
    const goal = {
      transposed: false,
      limit: maxIterations - used,
      rtol,
      atol,
      estimate: this.isReused ? "test" : "correction",
    } as const;
    const rooms = takers.map((refinement) => refinement.lendVectors());
    const progress = new FactorProgress(onProgress, checkpoint);
    let solutions: Solution[] | undefined;
    try {
      solutions = yield* solver.solve(executor, rooms, goal, progress.report);
    } catch (error) {
      return this.refuse(error);
    }
    if (!this.takeFactors(solutions !== undefined) || !solutions) return false;
    yield* progress.finish();
    for (const [index, refinement] of takers.entries())
      yield* refinement.adopt(solutions[index], solver.isSingular);
    if (criteria.onProgress) {
      const [iterations, residual] = (["iterations", "residual"] as const).map((key) =>
        Math.max(...takers.map((taker) => taker[key])),
      );
      yield* callBack("onProgress", () => criteria.onProgress?.({ iterations, residual }));
    }
    return true;
  }

  /** For a singular square matrix that is left to the iterations: whether each system is sure to have no solution. */
  *findUnsolvable(takers: Refinement[], checkpoint: Checkpoint): Task<boolean[]> {
    const rooms = takers.map((refinement) => refinement.lendVectors());
    const solutions = yield* this.solveSingular(rooms, 2, checkpoint);
    return takers.map((refinement, index) => refinement.showsNoSolution(solutions[index]));
  }

  /** Brings a system without a solution to its least residual, where the factors can. LSQR then checks that. */
  *approachLeastSquares(refinement: Refinement, checkpoint: Checkpoint): Task {
    const { matrix } = this;
    const zeroPivots = this.factorization?.zeroPivots ?? [];
    if (zeroPivots.length > MOST_NULL_VECTORS || !matrix.symmetric) return;
    const room = refinement.lendVectors();
    const b = room.b.view.slice();
    const substitute: Substitute = (side) => this.substitute(room, side, checkpoint);
    let x: Float64Array;
    try {
      this.nullSpace ??= yield* findNullSpace(matrix, zeroPivots, substitute);
      x = yield* solveInRange(this.nullSpace, b, refinement.x0, substitute);
    } finally {
      room.b.view.set(b);
    }
    yield* refinement.offer(x);
  }

  private *substitute(room: SideRoom, b: Float64Array, checkpoint: Checkpoint): Task<Float64Array> {
    room.b.view.set(b);
    yield* this.solveSingular([room], 3, checkpoint);
    return room.x.view.slice();
  }

  private *solveSingular(rooms: SideRoom[], limit: number, checkpoint: Checkpoint): Task<Solution[]> {
    const executor = new EngineExecutor(this.matrix.runtime, checkpoint);
    return (yield* this.solver.solve(executor, rooms, { ...FULL_REFINEMENT, limit }, noReport)) as Solution[];
  }

  private *factor({ onProgress }: StopCriteria, checkpoint: Checkpoint): Task<boolean> {
    const progress = new FactorProgress(onProgress, checkpoint);
    try {
      yield* progress.report(0);
      const executor = new EngineExecutor(this.matrix.runtime, checkpoint);
      this.takeFactors((yield* this.solver.factor(executor, progress.report)) !== undefined);
    } catch (error) {
      return this.refuse(error);
    }
    if (this.obstacle !== "overflow") yield* progress.finish();
    return this.isReady;
  }

  /** Returns whether they are to be used. */
  private takeFactors(exist: boolean): boolean {
    const { solver, matrix, isOptional } = this;
    if (!exist) {
      this.notes = ["the factorization overflowed"];
      return this.giveUp("overflow");
    }
    this.factorization = solver.describe();
    this.notes = solver.isSingular
      ? [describeSingularity(matrix, this.factorization.zeroPivots, !isOptional)]
      : [];
    if (solver.isSingular && isOptional) this.obstacle = "singular";
    return (this.isReady = !this.obstacle);
  }

  /** Passes any other error on. */
  private refuse(error: unknown): false {
    if (!isOutOfMemory(error)) throw error;
    this.isReady = false;
    this.solver.dispose();
    if (!this.isOptional) throw error;
    this.notes = [`the matrix was not factored: ${error.message.split(";")[0]}`];
    return this.giveUp("memory");
  }

  private giveUp(obstacle: NonNullable<DirectRunner["obstacle"]>): false {
    this.obstacle = obstacle;
    this.isReady = false;
    this.solver.freeFactors();
    return false;
  }
}
