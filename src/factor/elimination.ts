// Carries out one way to factor, and keeps the scaling, the analysis and the factors from one try to the next.

import { FactorKind } from "../../assembly/direct/protocol.js";
import type { Executor } from "../cpu/executor.js";
import type { HeapMatrix } from "../cpu/heap-matrix.js";
import type { Heap } from "../cpu/heap.js";
import type { Task } from "../pending.js";
import { Nonzeros } from "./nonzeros.js";
import { Multifrontal } from "./numeric/multifrontal.js";
import type { Report } from "./numeric/numeric.js";
import { Refactorization } from "./numeric/refactorization.js";
import { RowLu } from "./numeric/row-lu.js";
import { Scaling, type Scales } from "./scaling.js";
import type { SquareMatrix } from "./square-matrix.js";
import type { Cost, Structure } from "./symbolic/analysis.js";
import { Pattern } from "./symbolic/pattern.js";

/** The ways to factor, from the cheapest to the safest. factorizer.ts says when one gives way to another. */
export enum Rung {
  /** The pivots and the scaling of the last values, as long as each passes its test. */
  OldPivots,
  /** For a symmetric matrix whose diagonal has one sign: no pivoting. */
  Cholesky,
  /** Pivots that pass a threshold, by sparse rows or by fronts. */
  Threshold,
  /** The same by fronts, which can tell a zero pivot from a small one. */
  Fronts,
  /** Fronts with a strict threshold. */
  Strict,
}

/** A pivot's least share of its column. The usual one delays few pivots, and refinement makes up for its larger errors. */
const THRESHOLD = { usual: 0.01, strict: 0.3 };
/** Strict factors are symmetric only for a matrix that is so to this tolerance. */
const EXACTLY_SYMMETRIC = 1e-14;

export class Elimination {
  matrix!: SquareMatrix;
  /** Whether the analysis was guided by earlier values. */
  isInherited = false;
  /** The entries of the first factors on that analysis. */
  firstEntries = Infinity;

  /** These three belong to the present values. */
  scaling: Scaling | undefined;
  structure: Structure | undefined;
  private sign = 0;

  /** "all" where the first values had no zeros, or once one of those has been filled in: it is then likely to change again. */
  private entries: Nonzeros | "all" | undefined;
  private hasNewValues = true;
  private pattern: Pattern | undefined;
  private factors: Multifrontal | RowLu | undefined;
  /** It is made for the second values, since most matrices never get any. */
  private refactorization: Refactorization | undefined;

  /** With `keepsScale`, the matrices come with a scaling that must stay. */
  constructor(
    private readonly heap: Heap,
    private readonly keepsScale: boolean,
  ) {}

  /** The entries that are factored. Asking for them drops an analysis that lacks some of them. */
  get plain(): HeapMatrix {
    const { plain } = this.matrix;
    const entries = (this.entries ??= Nonzeros.of(plain) ?? "all");
    if (entries === "all") return plain;
    if (this.hasNewValues && !entries.takeValues(plain)) {
      this.dispose();
      this.entries = "all";
      return plain;
    }
    this.hasNewValues = false;
    return entries.matrix;
  }

  get hasFronts(): boolean {
    return this.pattern?.hasFronts === true;
  }

  /** What can factor with the last pivots, if those are of the kind that the present values need. */
  get oldPivots(): Refactorization | RowLu | undefined {
    const { plain, factors, matrix } = this;
    if (factors?.isSymmetric !== matrix.symmetric) return undefined;
    return factors instanceof RowLu ? factors : (this.refactorization ??= Refactorization.of(factors, plain));
  }

  update(matrix: SquareMatrix): void {
    this.matrix = matrix;
    this.structure = undefined;
    this.isInherited = this.hasNewValues = true;
  }

  *predict(executor: Executor, affordable: number): Task<Cost> {
    // To ask again must not need the matrix, which an iteration may have packed meanwhile.
    if (!this.pattern || this.isInherited) {
      yield* this.scale(executor, Rung.Cholesky);
      yield* this.analyse(executor, Rung.Cholesky);
    }
    return yield* (this.pattern as Pattern).predict(executor, affordable);
  }

  /** Undefined if a pivot fails its test. */
  *refactor(executor: Executor, report: Report): Task<Refactorization | RowLu | undefined> {
    const old = this.oldPivots;
    const { plain } = this;
    const passes =
      old instanceof RowLu ? yield* old.refactor(executor, plain, report) : old?.refactorAtOnce(plain);
    return passes ? old : undefined;
  }

  /** Does nothing if the matrix is scaled for that rung already. */
  *scale(executor: Executor, rung: Rung): Task<Scaling> {
    const { plain, matrix } = this;
    const scaling = (this.scaling ??= new Scaling(this.heap, matrix.rows));
    if (this.structure && rung === Rung.Cholesky) return scaling;
    const isSymmetric = rung === Rung.Strict ? matrix.isSymmetricWithin(EXACTLY_SYMMETRIC) : matrix.symmetric;
    const structure = isSymmetric ? "symmetric" : "unsymmetric";
    if (this.structure === structure) return scaling;
    this.structure = undefined;
    this.sign = isSymmetric && rung === Rung.Cholesky ? yield* scaling.byDiagonal(executor, plain) : 0;
    if (this.sign === 0) yield* scaling.byMatching(executor, plain, isSymmetric);
    if (this.keepsScale) scaling.byOne();
    this.structure = this.sign === 0 ? structure : "definite";
    return scaling;
  }

  /** Call `scale` first. `pins` replace that scaling. Undefined if this rung cannot factor the matrix. */
  *factor(
    executor: Executor,
    rung: Rung,
    pins: Scales | undefined,
    report: Report,
  ): Task<Multifrontal | RowLu | undefined> {
    const { heap, plain, structure, sign } = this;
    const scaling = this.scaling as Scaling;
    if (rung === Rung.Cholesky && structure !== "definite") return undefined;
    this.forgetPivots();
    const { tree, plan, cost } = yield* (yield* this.analyse(executor, rung)).symbolic(executor, plain);
    const factors = (this.factors ??= tree ? new Multifrontal(heap, tree) : new RowLu(heap, plan, cost));
    const isStrict = rung === Rung.Strict;
    const kind =
      structure === "unsymmetric"
        ? FactorKind.Lu
        : rung === Rung.Cholesky
          ? FactorKind.Cholesky
          : FactorKind.Ldlt;
    const pivoting = { kind, sign, threshold: isStrict ? THRESHOLD.strict : THRESHOLD.usual, isStrict };
    const isComplete = yield* factors instanceof RowLu
      ? factors.factor(executor, plain, scaling, report)
      : factors.factor(executor, plain, pins ?? scaling, pivoting, report);
    if (!isComplete) return undefined;
    if (this.firstEntries === Infinity) this.firstEntries = factors.entries;
    return factors;
  }

  freeFactors(): void {
    this.forgetPivots();
    this.factors?.dispose();
    this.factors = undefined;
  }

  /** The next try then analyses the present values. */
  freeAnalysis(): void {
    this.freeFactors();
    this.pattern?.dispose();
    this.pattern = undefined;
  }

  dispose(): void {
    this.freeAnalysis();
    this.scaling?.dispose();
    if (this.entries instanceof Nonzeros) this.entries.dispose();
    this.scaling = this.structure = this.entries = undefined;
    this.hasNewValues = true;
  }

  private *analyse(executor: Executor, rung: Rung): Task<Pattern> {
    const { plain, pattern } = this;
    const structure = this.structure as Structure;
    const needsFronts = rung >= Rung.Fronts;
    if (pattern?.forLu === (structure === "unsymmetric") && (pattern.hasFronts || !needsFronts))
      return pattern;
    this.freeAnalysis();
    this.pattern = yield* Pattern.analyse(executor, plain, this.scaling as Scaling, structure, needsFronts);
    [this.isInherited, this.firstEntries] = [false, Infinity];
    return this.pattern;
  }

  private forgetPivots(): void {
    this.refactorization?.dispose();
    this.refactorization = undefined;
  }
}
