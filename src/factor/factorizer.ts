// Factors square matrices of one pattern, and solves with them. This is the ladder: all decisions to factor again, in
// another way, are in `rungAfterFactoring` and `rungAfterSolving`.

import { allowedGrowth } from "../../assembly/direct/protocol.js";
import type { Executor } from "../cpu/executor.js";
import { Arena, type Heap } from "../cpu/heap.js";
import { wait, type Task } from "../pending.js";
import { Elimination, Rung } from "./elimination.js";
import { nullVectorGrowth } from "./null-vectors.js";
import { Multifrontal } from "./numeric/multifrontal.js";
import type { Numeric, Report } from "./numeric/numeric.js";
import { Pins } from "./pins.js";
import { arbitraryRoom, FULL_REFINEMENT, Refinement, type Goal, type SideRoom } from "./refinement.js";
import type { Scaling } from "./scaling.js";
import { DOUBTFUL, isAnswer, isStable, type Conditioning, type Solution } from "./solution.js";
import type { SquareMatrix } from "./square-matrix.js";
import type { Cost } from "./symbolic/analysis.js";
import type { Factorization } from "./types.js";

/** Factors with this many times the entries of the first on their analysis show that it no longer suits the values. */
const STALE = 2;

export function noReport(): Task {
  return wait(undefined);
}

export class Factorizer {
  /** Of the present values, once they have been factored. */
  numeric: Numeric | undefined;

  private readonly elimination: Elimination;
  private rung = Rung.Cholesky;
  /** These belong to the present values, and are made once those look singular. */
  private pins: Pins | undefined;
  private mayGuessPins = true;
  /** Whether the present factors have been searched for a null vector that they hide. */
  private isSearched = false;
  private refinement: Refinement | undefined;

  /** With `isPlain`, the matrices keep their scale, and poor factors are left to the caller, who has a better remedy. */
  constructor(
    private readonly heap: Heap,
    private readonly isPlain = false,
  ) {
    this.elimination = new Elimination(heap, isPlain);
  }

  get isSingular(): boolean {
    return this.numeric?.isSingular === true;
  }

  /** Call it only when it has factors. */
  describe(): Factorization {
    return (this.numeric as Numeric).describe();
  }

  /** Takes the first values, or new ones. */
  update(matrix: SquareMatrix): void {
    this.elimination.update(matrix);
    this.numeric = undefined;
    this.mayGuessPins = true;
    this.dropPins();
  }

  /** Analyses as far as it takes to tell whether the work is within `affordable`. */
  predict(executor: Executor, affordable: number): Task<Cost> {
    return this.elimination.predict(executor, affordable);
  }

  /** It does nothing if it has these factors already. The result is undefined if the numbers have overflowed. */
  *factor(executor: Executor, report: Report = noReport): Task<Numeric | undefined> {
    return this.numeric ?? (yield* this.climb(executor, Rung.OldPivots, report));
  }

  /** The first rung alone, for a small matrix, with no task and no allocation. Where it returns false, call `factor`. */
  factorAtOnce(): boolean {
    const { oldPivots, plain } = this.elimination;
    if (!oldPivots?.refactorAtOnce(plain)) return false;
    this.refinement?.forgetTest();
    this.numeric = oldPivots;
    this.rung = Rung.OldPivots;
    return true;
  }

  /**
   * Leaves each solution in its room's x, and factors again where the factors are to blame for a poor one. The result is
   * good until the next call. It is undefined if the numbers have overflowed.
   */
  *solve(
    executor: Executor,
    rooms: readonly SideRoom[],
    goal: Goal,
    report: Report = noReport,
  ): Task<Solution[] | undefined> {
    for (let numeric = yield* this.factor(executor, report); numeric;) {
      yield* this.refiner.solve(executor, numeric, this.elimination.matrix, rooms, goal);
      const solutions = this.refiner.solutions.slice(0, rooms.length);
      const rung =
        goal.limit > 1 ? yield* this.rungAfterSolving(executor, numeric, solutions, goal) : undefined;
      if (rung === undefined) return solutions;
      numeric = yield* this.climb(executor, rung, report);
    }
    return undefined;
  }

  /** One solve with the factors that it has, which stay as they are. */
  *refine(executor: Executor, room: SideRoom, goal: Goal): Task<Solution> {
    yield* this.refiner.solve(executor, this.numeric as Numeric, this.elimination.matrix, [room], goal);
    return this.refiner.solutions[0];
  }

  /** One solve on the calling thread, with no task and no allocation. Where it returns false, call `solve`. */
  solveAtOnce(room: SideRoom, goal: Goal): boolean {
    const { numeric, refiner } = this;
    if (!numeric) return false;
    refiner.solveAtOnce(numeric, this.elimination.matrix, room, goal);
    const solution = refiner.solutions[0];
    return isStable(solution) && isAnswer(solution, goal);
  }

  /** Solves for an arbitrary b. That shows how ill-conditioned the matrix is, and brings out a hidden null vector. */
  *examine(executor: Executor, report: Report = noReport): Task<Conditioning | undefined> {
    const arena = new Arena(this.heap);
    try {
      const room = arbitraryRoom(arena, this.elimination.matrix);
      const [solution] = (yield* this.solve(executor, [room], FULL_REFINEMENT, report)) ?? [];
      return solution && { errorEstimate: solution.errorEstimate, amplification: solution.amplification };
    } finally {
      arena.dispose();
    }
  }

  /** Frees the factors, and keeps the analysis. */
  freeFactors(): void {
    this.numeric = undefined;
    this.elimination.freeFactors();
  }

  /** Frees everything. It can still be used, and then starts afresh. */
  dispose(): void {
    this.elimination.dispose();
    this.dropPins();
    this.refinement?.dispose();
    this.numeric = this.refinement = undefined;
  }

  private get refiner(): Refinement {
    return (this.refinement ??= new Refinement(this.heap, this.elimination.matrix.rows));
  }

  private *climb(executor: Executor, first: Rung, report: Report): Task<Numeric | undefined> {
    this.numeric = undefined;
    this.refinement?.forgetTest();
    let factors: Numeric | undefined;
    for (
      let rung: Rung | undefined = first;
      rung !== undefined;
      rung = yield* this.rungAfterFactoring(executor, factors)
    ) {
      [this.rung, this.isSearched] = [rung, false];
      factors = yield* rung === Rung.OldPivots
        ? this.elimination.refactor(executor, report)
        : this.factorAnew(executor, report);
    }
    return (this.numeric = factors);
  }

  /** `factors` is what the present rung has given, if anything. Undefined where that is the last word. */
  private *rungAfterFactoring(executor: Executor, factors: Numeric | undefined): Task<Rung | undefined> {
    const { elimination, rung, pins } = this;
    if (!factors && rung <= Rung.Cholesky) return rung + 1;
    if (rung === Rung.OldPivots) return undefined;
    if (elimination.isInherited && (!factors || factors.entries > STALE * elimination.firstEntries)) {
      elimination.freeAnalysis();
      return rung;
    }
    if (!factors) return rung === Rung.Strict ? undefined : elimination.hasFronts ? Rung.Strict : Rung.Fronts;
    if (!(factors instanceof Multifrontal && factors.isSingular) || this.isPlain) return undefined;
    const units = elimination.scaling as Scaling;
    const singular = { factors, matrix: elimination.matrix, refinement: this.refiner, units };
    if (pins?.isGuess) {
      for (const isLeft of [false, true]) {
        if ((yield* nullVectorGrowth(executor, singular, isLeft)) <= allowedGrowth(factors.zeroPivots.length))
          continue;
        this.dropPins();
        return rung;
      }
      pins.isGuess = false;
    }
    if (yield* this.addPins(executor, factors)) return rung;
    const mayHaveLostRank = !factors.isSymmetric && rung !== Rung.Strict;
    if (!mayHaveLostRank || (yield* nullVectorGrowth(executor, singular, false)) < Infinity) return undefined;
    this.dropPins();
    return Rung.Strict;
  }

  /** Undefined where other factors would give no better solutions. */
  private *rungAfterSolving(
    executor: Executor,
    factors: Numeric,
    solutions: Solution[],
    goal: Goal,
  ): Task<Rung | undefined> {
    let [isDoubtful, isUnstable, isUnanswered] = [false, false, false];
    for (const solution of solutions) {
      isDoubtful ||= !(solution.errorEstimate <= DOUBTFUL);
      isUnstable ||= !isStable(solution);
      isUnanswered ||= !isAnswer(solution, goal);
    }
    // With a singular matrix, b may be to blame for a residual. It is not for a correction.
    const isPoor = factors.isSingular ? isDoubtful && isUnanswered : isUnstable || isUnanswered;
    if (!isPoor && !isDoubtful) return undefined;
    if (this.rung === Rung.OldPivots) return Rung.Cholesky;
    if (!(factors instanceof Multifrontal)) return Rung.Strict;
    if (this.isPlain) return undefined;
    if (!this.isSearched && (yield* this.addPins(executor, factors))) return this.rung;
    return isPoor && this.rung !== Rung.Strict ? Rung.Strict : undefined;
  }

  private *factorAnew(executor: Executor, report: Report): Task<Numeric | undefined> {
    const { elimination, rung } = this;
    const scaling = yield* elimination.scale(executor, rung);
    const isLu = elimination.structure === "unsymmetric";
    // Strict pivots may turn a nearly symmetric matrix over to LU.
    if (this.pins && this.pins.isSymmetric === isLu) this.dropPins();
    const isDeficient = isLu && scaling.isIncomplete;
    if (isDeficient && this.mayGuessPins) {
      (yield* this.ensurePins(executor)).guess(elimination.plain, scaling);
      this.mayGuessPins = false;
    }
    if (isDeficient && rung < Rung.Fronts) this.rung = Rung.Fronts;
    return yield* elimination.factor(executor, this.rung, this.pins?.isInUse ? this.pins : undefined, report);
  }

  /** Returns whether the matrix must be factored again. */
  private *addPins(executor: Executor, factors: Multifrontal): Task<boolean> {
    const hasAdded = yield* (yield* this.ensurePins(executor)).mend(
      executor,
      factors,
      this.elimination.plain,
    );
    this.isSearched = true;
    return hasAdded;
  }

  private *ensurePins(executor: Executor): Task<Pins> {
    const { plain, structure } = this.elimination;
    return (this.pins ??= yield* Pins.of(executor, plain, structure !== "unsymmetric"));
  }

  private dropPins(): void {
    this.pins?.dispose();
    this.pins = undefined;
  }
}
