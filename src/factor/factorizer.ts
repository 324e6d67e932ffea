// Factors square matrices of one pattern, and solves with them. All decisions to factor again, in another way, are here.

import { FactorKind } from "../../assembly/direct/protocol.js";
import type { Executor } from "../cpu/executor.js";
import type { Heap } from "../cpu/heap.js";
import { wait, type Task } from "../pending.js";
import { Multifrontal, type Pivoting } from "./numeric/multifrontal.js";
import type { Numeric, Report } from "./numeric/numeric.js";
import { Refactorization } from "./numeric/refactorization.js";
import { RowLu } from "./numeric/row-lu.js";
import { Refinement, type Goal, type SideRoom } from "./refinement.js";
import { Scaling } from "./scaling.js";
import { DOUBTFUL, isAnswer, isStable, type Solution } from "./solution.js";
import type { SquareMatrix } from "./square-matrix.js";
import type { Cost, Structure } from "./symbolic/analysis.js";
import { Pattern } from "./symbolic/pattern.js";
import type { Factorization } from "./types.js";

/** The ways to factor, from the cheapest to the safest. `rungAfter` says when one gives way to another. */
enum Rung {
  /** The pivots and the scaling of the last values, as long as each passes its test. */
  OldPivots,
  /** For a symmetric matrix whose diagonal has one sign: no pivoting. */
  Cholesky,
  /** Pivots that pass a threshold, by sparse rows or by fronts. */
  Threshold,
  /** The same, after an analysis of these values in place of one of earlier values. */
  NewAnalysis,
  /** The same by fronts, which can tell a zero pivot from a small one. */
  Fronts,
  /** Fronts with a strict threshold. */
  Strict,
}

/** A pivot's least share of its column. The usual one delays few pivots, and refinement makes up for its larger errors. */
const THRESHOLD = { usual: 0.01, strict: 0.3 };
/** A null vector that is this much longer than one of all ones shows that the wrong unknown was left undetermined. */
const LOPSIDED = 30;
/** Strict factors are symmetric only for a matrix that is so to this tolerance. */
const EXACTLY_SYMMETRIC = 1e-14;
/** Factors with this many times the entries of the first on their analysis show that it no longer suits the values. */
const STALE = 2;

export function noReport(): Task {
  return wait(undefined);
}

export class Factorizer {
  /** Of the present values, once they have been factored. */
  numeric: Numeric | undefined;

  private matrix!: SquareMatrix;
  private rung = Rung.Cholesky;
  /** These two belong to the present values. */
  private scaling: Scaling | undefined;
  private scaledAs: Structure | undefined;
  private sign = 0;
  /** These two outlast the values. */
  private pattern: Pattern | undefined;
  private factors: Multifrontal | RowLu | undefined;
  /** It is made for the second values, since most matrices never get any. */
  private refactorization: Refactorization | undefined;
  /** Whether the analysis was guided by earlier values. */
  private isInherited = false;
  private firstEntries = Infinity;
  private refinement: Refinement | undefined;

  /** With `keepsScale`, the matrices come with a scaling that must stay. */
  constructor(
    private readonly heap: Heap,
    private readonly keepsScale = false,
  ) {}

  get isSingular(): boolean {
    return this.numeric?.isSingular === true;
  }

  /** Call it only when it has factors. */
  describe(): Factorization {
    return (this.numeric as Numeric).describe();
  }

  /** Takes the first values, or new ones. */
  update(matrix: SquareMatrix): void {
    this.matrix = matrix;
    this.numeric = this.scaledAs = undefined;
    this.isInherited = true;
  }

  /** Analyses as far as it takes to tell whether the work is within `affordable`. */
  *predict(executor: Executor, affordable: number): Task<Cost> {
    const pattern = this.numeric ? (this.pattern as Pattern) : yield* this.prepare(executor, Rung.Cholesky);
    return yield* pattern.predict(executor, affordable);
  }

  /** It does nothing if it has these factors already. The result is undefined if the numbers have overflowed. */
  *factor(executor: Executor, report: Report = noReport): Task<Numeric | undefined> {
    return this.numeric ?? (yield* this.climb(executor, Rung.OldPivots, report));
  }

  /** The first rung alone, for a small matrix, with no task and no allocation. Where it returns false, call `factor`. */
  factorAtOnce(): boolean {
    const factors = this.oldPivots;
    if (!factors?.refactorAtOnce(this.matrix.plain)) return false;
    this.refinement?.forgetTest();
    this.numeric = factors;
    this.rung = Rung.OldPivots;
    return true;
  }

  /**
   * Leaves each solution in its room's x, and factors again where the pivots are to blame for a poor one. The result is
   * good until the next call. It is undefined if the numbers have overflowed.
   */
  *solve(
    executor: Executor,
    rooms: readonly SideRoom[],
    goal: Goal,
    report: Report = noReport,
  ): Task<Solution[] | undefined> {
    for (let numeric = yield* this.factor(executor, report); numeric;) {
      const { refiner } = this;
      yield* refiner.solve(executor, numeric, this.matrix, rooms, goal);
      const solutions = refiner.solutions.slice(0, rooms.length);
      const isFinal =
        this.rung === Rung.Strict ||
        numeric.isSingular ||
        goal.limit === 1 ||
        (this.keepsScale && this.rung !== Rung.OldPivots);
      if (isFinal || solutions.every((solution) => isGood(solution, goal))) return solutions;
      numeric = yield* this.climb(
        executor,
        this.rung === Rung.OldPivots ? Rung.Cholesky : Rung.Strict,
        report,
      );
    }
    return undefined;
  }

  /** One solve on the calling thread, with no task and no allocation. Where it returns false, call `solve`. */
  solveAtOnce(room: SideRoom, goal: Goal): boolean {
    const { numeric, refiner } = this;
    if (!numeric) return false;
    refiner.solveAtOnce(numeric, this.matrix, room, goal);
    return isGood(refiner.solutions[0], goal);
  }

  /** The `errorEstimate` that a solve has for an arbitrary b. Call it only when it has factors. */
  estimateError(executor: Executor): Task<number> {
    return this.refiner.estimateError(executor, this.numeric as Numeric, this.matrix);
  }

  /** Frees the factors, and keeps the analysis. */
  freeFactors(): void {
    this.forgetPivots();
    this.factors?.dispose();
    this.numeric = this.factors = undefined;
  }

  /** Frees everything. It can still be used, and then starts afresh. */
  dispose(): void {
    this.freePattern();
    this.scaling?.dispose();
    this.refinement?.dispose();
    this.scaling = this.scaledAs = this.refinement = undefined;
  }

  /** What can factor with the last pivots, if those are of the kind that the present values need. */
  private get oldPivots(): Refactorization | RowLu | undefined {
    const { factors, matrix } = this;
    if (factors?.isSymmetric !== matrix.symmetric) return undefined;
    return factors instanceof RowLu
      ? factors
      : (this.refactorization ??= Refactorization.of(factors, matrix.plain));
  }

  private get refiner(): Refinement {
    return (this.refinement ??= new Refinement(this.heap, this.matrix.rows));
  }

  private *climb(executor: Executor, first: Rung, report: Report): Task<Numeric | undefined> {
    this.numeric = undefined;
    this.refinement?.forgetTest();
    let factors: Numeric | undefined;
    for (
      let rung: Rung | undefined = first;
      rung !== undefined;
      rung = yield* this.rungAfter(executor, rung, factors)
    ) {
      factors = yield* this.factorOn(executor, rung, report);
      this.rung = rung;
    }
    if (factors) this.firstEntries = Math.min(this.firstEntries, factors.entries);
    return (this.numeric = factors);
  }

  /** `factors` is what a rung has given, if anything. Undefined where that is the last word. */
  private *rungAfter(executor: Executor, rung: Rung, factors: Numeric | undefined): Task<Rung | undefined> {
    if (rung === Rung.OldPivots) return factors ? undefined : Rung.Cholesky;
    if (rung === Rung.Strict) return undefined;
    if (!factors && rung === Rung.Cholesky) return Rung.Threshold;
    if (this.isInherited && (!factors || factors.entries > STALE * this.firstEntries))
      return Rung.NewAnalysis;
    if (!factors) return this.factors instanceof RowLu ? Rung.Fronts : Rung.Strict;
    if (factors instanceof RowLu) {
      // Sparse rows cannot examine a small pivot, but a zero would show in the error of a solve.
      const error = factors.hasSuspects
        ? yield* this.refiner.estimateError(executor, factors, this.matrix)
        : 0;
      return error <= DOUBTFUL ? undefined : Rung.Fronts;
    }
    const isLopsided =
      factors instanceof Multifrontal &&
      factors.isSingular &&
      factors.growth > LOPSIDED * Math.sqrt(factors.size);
    return isLopsided && !this.keepsScale ? Rung.Strict : undefined;
  }

  /** Undefined if this rung cannot factor the matrix. */
  private *factorOn(executor: Executor, rung: Rung, report: Report): Task<Numeric | undefined> {
    if (rung === Rung.OldPivots) {
      const old = this.oldPivots;
      const { plain } = this.matrix;
      const passes =
        old instanceof RowLu ? yield* old.refactor(executor, plain, report) : old?.refactorAtOnce(plain);
      return passes ? old : undefined;
    }
    this.forgetPivots();
    const pattern = yield* this.prepare(executor, rung);
    if (rung === Rung.Cholesky && this.scaledAs !== "definite") return undefined;
    const { plain } = this.matrix;
    const scaling = this.scaling as Scaling;
    const { tree, plan, cost } = yield* pattern.symbolic(executor, plain);
    const factors = (this.factors ??= tree
      ? new Multifrontal(this.heap, tree)
      : new RowLu(this.heap, plan, cost));
    const isComplete = yield* factors instanceof RowLu
      ? factors.factor(executor, plain, scaling, report)
      : factors.factor(executor, plain, scaling, this.pivotingOn(rung), report);
    return isComplete ? factors : undefined;
  }

  private pivotingOn(rung: Rung): Pivoting {
    const isLu = this.scaledAs === "unsymmetric";
    const kind = isLu ? FactorKind.Lu : rung === Rung.Cholesky ? FactorKind.Cholesky : FactorKind.Ldlt;
    const isStrict = rung === Rung.Strict;
    return { kind, sign: this.sign, threshold: isStrict ? THRESHOLD.strict : THRESHOLD.usual, isStrict };
  }

  /** Scales the matrix for a rung, and returns an analysis that can serve it. */
  private *prepare(executor: Executor, rung: Rung): Task<Pattern> {
    const structure = yield* this.scale(executor, rung);
    const { pattern } = this;
    const needsFronts = rung >= Rung.Fronts;
    const serves = pattern?.forLu === (structure === "unsymmetric") && (pattern.hasFronts || !needsFronts);
    if (serves && rung !== Rung.NewAnalysis) return pattern;
    this.freePattern();
    this.pattern = yield* Pattern.analyse(
      executor,
      this.matrix.plain,
      this.scaling as Scaling,
      structure,
      needsFronts,
    );
    [this.isInherited, this.firstEntries] = [false, Infinity];
    return this.pattern;
  }

  private *scale(executor: Executor, rung: Rung): Task<Structure> {
    const { matrix, scaledAs } = this;
    if (scaledAs && rung === Rung.Cholesky) return scaledAs;
    const isSymmetric = rung === Rung.Strict ? matrix.isSymmetricWithin(EXACTLY_SYMMETRIC) : matrix.symmetric;
    const structure = isSymmetric ? "symmetric" : "unsymmetric";
    if (scaledAs === structure) return structure;
    const scaling = (this.scaling ??= new Scaling(this.heap, matrix.rows));
    this.scaledAs = undefined;
    this.sign = isSymmetric && rung === Rung.Cholesky ? yield* scaling.byDiagonal(executor, matrix.plain) : 0;
    if (this.sign === 0) yield* scaling.byMatching(executor, matrix.plain, isSymmetric);
    if (this.keepsScale) scaling.byOne();
    return (this.scaledAs = this.sign === 0 ? structure : "definite");
  }

  private forgetPivots(): void {
    this.refactorization?.dispose();
    this.refactorization = undefined;
  }

  private freePattern(): void {
    this.freeFactors();
    this.pattern?.dispose();
    this.pattern = undefined;
  }
}

/** Otherwise stricter pivots might give a better x, or show that the matrix is singular. */
function isGood(solution: Solution, goal: Goal): boolean {
  return isStable(solution) && isAnswer(solution, goal);
}
