import type { Report } from "../factor/numeric/numeric.js";
import { EngineExecutor } from "../engine/executor.js";
import { callBack, type Checkpoint } from "../engine/tasks.js";
import { isOutOfMemory } from "../errors.js";
import type { Task } from "../pending.js";
import type { DirectSolution, DirectSolver } from "./direct/direct-solver.js";
import type { SideRoom } from "./direct/substitution.js";
import type { F64Ops } from "./f64-ops.js";
import type { StoredMatrix } from "./matrix/stored.js";
import { findNullSpace, MOST_NULL_VECTORS, solveInRange, type Substitute } from "./null-space.js";
import type { StopCriteria } from "./options.js";
import type { Refinement } from "./refinement.js";
import type { Factorization } from "./types.js";

const MOST_SUBSTITUTIONS = 12;
/** Above this, a note says that the matrix is ill-conditioned. */
const DOUBTFUL_ESTIMATE = 1e-4;
/** A scaled residual above this share of |A|·|x| + |b| shows that the pivots were too small. */
const UNSTABLE = 1e-11;
/** A note names so many undetermined unknowns. */
const NAMED = 5;

export function noteOnEstimate(errorEstimate = 0): string[] {
  if (errorEstimate <= DOUBTFUL_ESTIMATE) return [];
  return [
    `the matrix is ill-conditioned: x may be off by ${errorEstimate.toExponential(0)} of its size or more, however small the residual`,
  ];
}

/** The factors of one set of values, and what has been learned about them. All direct attempts of a solve share it. */
export class DirectRunner {
  /** Why the factors are not used, once that is known. */
  obstacle: "singular" | "memory" | "overflow" | undefined;
  factorization: Factorization | undefined;
  notes: string[] = [];
  isReady = false;
  private isCareful = false;
  private reported = -1;
  private nullSpace: Float64Array[] | undefined;

  /** With `isOptional`, a singular matrix or a lack of memory is left to the next attempt. */
  constructor(
    private readonly solver: DirectSolver,
    private readonly matrix: StoredMatrix,
    private readonly ops: F64Ops,
    private readonly isOptional: boolean,
    private readonly isReused: boolean,
  ) {}

  /** The floating-point operations that the factorization would take. Infinite if it is out of the question. */
  *predictWork(affordable: number, checkpoint: Checkpoint): Task<number> {
    const { matrix, solver } = this;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    try {
      const { entries, work } = yield* solver.predict(executor, matrix, affordable);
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
    const limit = Math.min(MOST_SUBSTITUTIONS, criteria.maxIterations - used);
    const { ops, isReused } = this;
    const rooms = takers.map((refinement) => refinement.lendVectors());
    let solutions: DirectSolution[];
    try {
      solutions = yield* solver.solve({ executor, ops, matrix, limit, isReused }, rooms);
    } catch (error) {
      return this.refuse(error);
    }
    if (
      !this.isCareful &&
      limit > 1 &&
      solutions.some((solution, index) => this.blamesPivots(solution, takers[index]))
    ) {
      this.isCareful = true;
      return (yield* this.factor(criteria, checkpoint)) && (yield* this.run(takers, criteria, checkpoint));
    }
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
    const { matrix, ops } = this;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    const rooms = takers.map((refinement) => refinement.lendVectors());
    const solutions = yield* this.solver.solve({ executor, ops, matrix, limit: 2, isReused: false }, rooms);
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
    const { matrix, ops } = this;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    room.b.view.set(b);
    const [solution] = yield* this.solver.solve({ executor, ops, matrix, limit: 3, isReused: false }, [room]);
    solution.writeX(room.r);
    return room.r.view.slice();
  }

  /** Whether more careful pivots might give a better x, or show that the matrix is singular. */
  private blamesPivots(solution: DirectSolution, refinement: Refinement): boolean {
    const { scaled, errorEstimate, isSquare } = solution;
    if (this.solver.isSingular) return false;
    if (!(scaled.residual <= UNSTABLE * scaled.sizes)) return true;
    if (!isSquare) return errorEstimate > DOUBTFUL_ESTIMATE;
    if (!refinement.verdictOn(solution)) return true;
    return !this.solver.revealsRank && errorEstimate > DOUBTFUL_ESTIMATE;
  }

  private *factor({ onProgress }: StopCriteria, checkpoint: Checkpoint): Task<boolean> {
    const { matrix, solver } = this;
    const report: Report = (share) => this.report(share, onProgress, checkpoint);
    this.reported = -1;
    this.isReady = false;
    try {
      yield* report(0);
      const executor = new EngineExecutor(matrix.runtime, checkpoint);
      if (!(yield* solver.factor(executor, matrix, (share) => report(0.99 * share), this.isCareful))) {
        this.notes = ["the factorization overflowed"];
        return this.giveUp("overflow");
      }
    } catch (error) {
      return this.refuse(error);
    }
    this.factorization = solver.factorization;
    this.notes = solver.isSingular ? [this.describeSingularity()] : [];
    if (solver.isSingular && this.isOptional) this.obstacle = "singular";
    else this.isReady = true;
    yield* report(1);
    return this.isReady;
  }

  /** A second kind of factorization starts again, but the figure never goes back. */
  private *report(share: number, onProgress: StopCriteria["onProgress"], checkpoint: Checkpoint): Task {
    if (!onProgress || share <= this.reported) return;
    const factored = (this.reported = Math.min(share, 1));
    yield* callBack("onProgress", () => onProgress({ iterations: 0, residual: 1, factored }));
    yield* checkpoint();
  }

  private describeSingularity(): string {
    const { rows, cols } = this.matrix;
    const unknowns = this.factorization?.zeroPivots ?? [];
    const fault =
      rows === cols
        ? "the matrix is singular"
        : `the matrix has dependent ${rows > cols ? "columns" : "rows"}`;
    if (unknowns.length === 0) return fault;
    const names = `${unknowns.slice(0, NAMED).join(", ")}${unknowns.length > NAMED ? ", …" : ""}`;
    const which =
      unknowns.length === 1 ? `the unknown ${names} is` : `${unknowns.length} unknowns (${names}) are`;
    return `${fault}: ${which} undetermined${this.isOptional ? "" : ", and set to 0"}`;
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
    this.solver.freeFactors();
    return false;
  }
}
