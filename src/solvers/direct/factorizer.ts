import { FactorKind } from "../../../assembly/direct/protocol.js";
import type { Factors, Report } from "../../factor/numeric/numeric.js";
import { Multifrontal } from "../../factor/numeric/multifrontal.js";
import { RowLu } from "../../factor/numeric/row-lu.js";
import { Scaling } from "../../factor/scaling.js";
import type { Executor } from "../../cpu/executor.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import type { Task } from "../../pending.js";
import type { StoredMatrix } from "../matrix/stored.js";
import type { Factorization } from "../types.js";
import { Analysis, type Cost, type Structure } from "../../factor/symbolic/analysis.js";

export interface Factored {
  kind: Factorization["kind"];
  factors: Factors;
  /** Whether a zero pivot would have been recognised. Sparse rows only give up at a very small one. */
  revealsRank: boolean;
  /** The error that the factors have made on a known solution, once that has been measured. */
  probeError?: number;
}

/** A pivot's least share of its column. The usual one delays few pivots, and refinement makes up for its larger errors. */
const THRESHOLD = { usual: 0.01, careful: 0.3 };
/**
 * The size below which a column is delayed. Done boldly, that leaves the right unknowns undetermined in a singular matrix,
 * but it may make all of a small matrix dense. Usually only LU needs it, and only for columns of rounding errors.
 */
const SMALL = { lu: 1e-10, careful: 1e-6, bold: 1e-2 };
const MOST_ROWS_TO_BE_BOLD = 3000;
/** A null vector that is this much longer than one of all ones shows that the wrong unknown was left undetermined. */
const LOPSIDED = 30;
/** Careful factors are symmetric only for a matrix that is so to this tolerance. */
const EXACTLY_SYMMETRIC = 1e-14;
/** Factors with this many times the predicted entries show that the analysis no longer suits the values. */
const STALE = 2;

/** Factors square matrices of one pattern. It keeps the analysis, and the factors of the last values. */
export class Factorizer {
  private scaling: Scaling | undefined;
  private analysis: Analysis | undefined;
  /** The values that the analysis was made for. */
  private analysed: StoredMatrix | undefined;
  /** What is known of the last values. */
  private present:
    | { matrix: StoredMatrix; structure: Structure; sign: number; careful: boolean; factored?: Factored }
    | undefined;
  private isStale = false;

  /** With `keepsScale`, the matrices come with a scaling that must stay. */
  constructor(
    private readonly heap: Heap,
    private readonly keepsScale = false,
  ) {}

  /** Analyses as far as it takes to tell whether the work is within `affordable`. */
  *predict(executor: Executor, matrix: StoredMatrix, affordable: number): Task<Cost> {
    const analysis = yield* this.analyse(
      executor,
      matrix,
      this.present?.matrix === matrix && this.present.careful,
    );
    yield* analysis.improve(executor, affordable);
    return analysis.cost;
  }

  /**
   * With `careful`, it takes fronts with strict thresholds, whatever the matrix. The result is undefined if the
   * numbers have overflowed.
   */
  *factor(
    executor: Executor,
    matrix: StoredMatrix,
    report: Report,
    careful = false,
  ): Task<Factored | undefined> {
    const known = this.present?.matrix === matrix ? this.present : undefined;
    if (known?.factored && (known.careful || !careful)) return known.factored;
    let factored = yield* this.factorOn(executor, yield* this.analyse(executor, matrix, careful), report);
    // Sparse rows may have failed for the order of other values, or for a matrix that is singular.
    for (const needsFronts of this.analysed === matrix ? [true] : [false, true]) {
      if (factored || !(this.analysis?.factors instanceof RowLu)) break;
      factored = yield* this.factorOn(executor, yield* this.analyseAnew(executor, needsFronts), report);
    }
    const { factors } = factored ?? {};
    const isLopsided =
      factors instanceof Multifrontal &&
      factors.pivots.undetermined.length > 0 &&
      factors.growth > LOPSIDED * Math.sqrt(matrix.rows);
    if (isLopsided && !careful && !this.keepsScale) return yield* this.factor(executor, matrix, report, true);
    if (this.present) this.present.factored = factored;
    const predicted = this.analysis?.cost.entries ?? 0;
    this.isStale =
      this.analysed !== matrix && (factored?.factors.pivots.entries ?? 0) > STALE * predicted + 1000;
    return factored;
  }

  /** Frees the factors, for a solver that will not use them. */
  freeFactors(): void {
    this.present = undefined;
    const factors = this.analysis?.factors;
    if (factors && !(factors instanceof RowLu)) factors.clear();
  }

  dispose(): void {
    this.analysis?.dispose();
    this.scaling?.dispose();
    this.analysis = this.scaling = this.present = undefined;
  }

  /** Scales the matrix, and returns an analysis that can serve it. */
  private *analyse(executor: Executor, matrix: StoredMatrix, careful: boolean): Task<Analysis> {
    if (this.present?.matrix !== matrix || this.present.careful !== careful) {
      this.present = undefined;
      const scaling = (this.scaling ??= new Scaling(this.heap, matrix.rows));
      const symmetric = matrix.symmetric && (!careful || matrix.isSymmetricWithin(EXACTLY_SYMMETRIC));
      const sign = symmetric && !careful ? yield* scaling.byDiagonal(executor, matrix.plain) : 0;
      if (sign === 0) yield* scaling.byMatching(executor, matrix.plain, symmetric);
      if (this.keepsScale) scaling.byOne();
      this.present = {
        matrix,
        sign,
        careful,
        structure: sign ? "definite" : symmetric ? "symmetric" : "unsymmetric",
      };
    }
    const { analysis } = this;
    const isSameSide = (analysis?.structure === "unsymmetric") === (this.present.structure === "unsymmetric");
    const serves = isSameSide && !(careful && analysis?.factors instanceof RowLu);
    return analysis && serves && !this.isStale ? analysis : yield* this.analyseAnew(executor, careful);
  }

  private *analyseAnew(executor: Executor, needsFronts: boolean): Task<Analysis> {
    const { matrix, structure } = this.present as NonNullable<typeof this.present>;
    this.analysis?.dispose();
    this.analysis = undefined;
    this.isStale = false;
    const analysis = new Analysis(this.scaling as Scaling, structure, new Arena(this.heap));
    try {
      yield* analysis.order(executor, matrix.plain, needsFronts);
    } catch (error) {
      analysis.dispose();
      throw error;
    }
    this.analysed = matrix;
    return (this.analysis = analysis);
  }

  private *factorOn(executor: Executor, analysis: Analysis, report: Report): Task<Factored | undefined> {
    const present = this.present as NonNullable<typeof this.present>;
    const scaling = this.scaling as Scaling;
    const { plain } = present.matrix;
    yield* analysis.improve(executor, Infinity);
    const factors = yield* analysis.prepareFactors(executor, plain);
    if (factors instanceof RowLu)
      return (yield* factors.factor(executor, plain, scaling, report))
        ? { kind: "lu", factors, revealsRank: false }
        : undefined;

    const { sign, careful, structure } = present;
    const threshold = careful ? THRESHOLD.careful : THRESHOLD.usual;
    const carefulSmall = plain.rows <= MOST_ROWS_TO_BE_BOLD ? SMALL.bold : SMALL.careful;
    const small = careful ? carefulSmall : structure === "unsymmetric" ? SMALL.lu : 0;
    const attempt = (kind: FactorKind): Task<boolean> =>
      factors.factor(executor, plain, scaling, { kind, sign, threshold, small }, report);
    if (structure === "unsymmetric")
      return (yield* attempt(FactorKind.Lu)) ? { kind: "lu", factors, revealsRank: true } : undefined;
    if (structure === "definite") {
      if (yield* attempt(FactorKind.Cholesky)) {
        const { positive, negative } = factors.pivots;
        return {
          kind: Math.max(positive, negative) === plain.rows ? "cholesky" : "ldlt",
          factors,
          revealsRank: true,
        };
      }
      yield* scaling.byMatching(executor, plain, true);
      present.structure = "symmetric";
    }
    return (yield* attempt(FactorKind.Ldlt)) ? { kind: "ldlt", factors, revealsRank: true } : undefined;
  }
}
