import type { Report } from "../../factor/numeric/numeric.js";
import type { Executor } from "../../cpu/executor.js";
import { HeapVector, type F64Vector } from "../../cpu/heap-vector.js";
import type { Heap } from "../../cpu/heap.js";
import { weightedNorm } from "../../cpu/residual.js";
import type { Task } from "../../pending.js";
import type { StoredMatrix } from "../matrix/stored.js";
import type { Factorization } from "../types.js";
import type { Cost } from "../../factor/symbolic/analysis.js";
import { AugmentedSystem } from "./augmented.js";
import { Factorizer, type Factored } from "./factorizer.js";
import { solveAndRefine, type SideRoom, type Substitutions } from "./substitution.js";

/** What a direct solve has found for one right-hand side. It is good until the next. */
export interface DirectSolution {
  writeX(target: F64Vector): void;
  /** Whether the norms are those of A itself, and not of the square system that stands for a rectangular one. */
  isSquare: boolean;
  /** The norm of the residual after each substitution. */
  norms: number[];
  /** With each row divided by its largest entry: the norms of b - A·x, of b, and of |b| + |A|·|x|. */
  scaled: { residual: number; b: number; sizes: number };
  errorEstimate: number;
}

/**
 * The weight of the identity in a least-squares system. With 1, its factors are as sparse as those of AᵀA, and as
 * ill-conditioned. A small weight tells columns apart down to about 1e-12, but makes the factors dense.
 */
const WEIGHT = { sparse: 1, accurate: 2 ** -30 };
const MOST_DENSE_ROWS = 2500;

/** Factors and solves for matrices of one pattern, square or not. */
export class DirectSolver {
  private readonly factorizer: Factorizer;
  private spare: F64Vector | undefined;
  private augmented: AugmentedSystem | undefined;
  private factored: Factored | undefined;

  constructor(
    private readonly heap: Heap,
    { rows, cols }: { rows: number; cols: number },
  ) {
    this.factorizer = new Factorizer(heap, rows !== cols);
  }

  /** Of the last factors. */
  get isSingular(): boolean {
    return Boolean(this.factored?.factors.pivots.undetermined.length);
  }

  get revealsRank(): boolean {
    return this.factored?.revealsRank === true;
  }

  get factorization(): Factorization | undefined {
    if (!this.factored) return undefined;
    const { kind, factors } = this.factored;
    const { entries, positive, negative, undetermined } = factors.pivots;
    if (this.augmented) return { kind, entries, zeroPivots: this.augmented.columnsAmong(undetermined) };
    if (kind === "lu") return { kind, entries, zeroPivots: undetermined };
    return {
      kind,
      entries,
      inertia: { positive, negative, zero: undetermined.length },
      zeroPivots: undetermined,
    };
  }

  predict(executor: Executor, matrix: StoredMatrix, affordable: number): Task<Cost> {
    return this.factorizer.predict(executor, this.squareOf(matrix), affordable);
  }

  /** It does nothing if it has these factors already. False if the numbers have overflowed. */
  *factor(executor: Executor, matrix: StoredMatrix, report: Report, careful = false): Task<boolean> {
    this.factored = undefined;
    this.factored = yield* this.factorizer.factor(
      executor,
      this.squareOf(matrix),
      report,
      careful && !this.augmented,
    );
    if (
      this.augmented?.weight === WEIGHT.sparse &&
      (careful || this.isSingular) &&
      matrix.rows + matrix.cols <= MOST_DENSE_ROWS
    ) {
      this.factored = undefined;
      this.augment(matrix, WEIGHT.accurate);
      return yield* this.factor(executor, matrix, report);
    }
    return this.factored !== undefined;
  }

  /** With the last factors. */
  *solve(
    { executor, ops, matrix: given, limit, isReused }: Omit<Substitutions, "factored" | "spare">,
    rooms: SideRoom[],
  ): Task<DirectSolution[]> {
    const { augmented } = this;
    const matrix = this.squareOf(given);
    const factored = this.factored as Factored;
    const spare = (this.spare ??= new HeapVector(this.heap, "f64", matrix.rows));
    const sides = augmented ? rooms.map(({ b }, index) => augmented.embed(b, index)) : rooms;
    const solutions = yield* solveAndRefine(
      { executor, ops, matrix, factored, limit, spare, isReused },
      sides,
    );
    return solutions.map(({ x, norms, scaledNorm, scaledSizes, correction }, index) => ({
      writeX: (target) => void (target === x || target.view.set(augmented ? augmented.extract(x) : x.view)),
      isSquare: !augmented,
      norms,
      scaled: {
        residual: scaledNorm,
        b: weightedNorm(sides[index].b, matrix.rowWeights),
        sizes: scaledSizes,
      },
      errorEstimate: correction,
    }));
  }

  /** Frees the factors, and keeps the analysis. */
  freeFactors(): void {
    this.factored = undefined;
    this.factorizer.freeFactors();
  }

  /** Frees everything. It can still be used, and then starts afresh. */
  dispose(): void {
    this.factorizer.dispose();
    this.spare?.dispose();
    this.augmented?.dispose();
    this.augmented = this.factored = this.spare = undefined;
  }

  private squareOf(matrix: StoredMatrix): StoredMatrix {
    if (matrix.rows === matrix.cols) return matrix;
    return (this.augmented?.source === matrix ? this.augmented : this.augment(matrix, WEIGHT.sparse)).matrix;
  }

  private augment(matrix: StoredMatrix, weight: number): AugmentedSystem {
    this.augmented?.dispose();
    this.augmented = undefined;
    return (this.augmented = new AugmentedSystem(matrix, weight));
  }
}
