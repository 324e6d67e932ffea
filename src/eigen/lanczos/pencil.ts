import type { Executor } from "../../cpu/executor.js";
import { HeapMatrix } from "../../cpu/heap-matrix.js";
import { SegsumError } from "../../errors.js";
import { Factorizer } from "../../factor/factorizer.js";
import type { Numeric } from "../../factor/numeric/numeric.js";
import type { Cost } from "../../factor/symbolic/analysis.js";
import { add } from "../../matrix/algebra.js";
import type { Csr } from "../../matrix/csr.js";
import { identity } from "../../matrix/parts.js";
import type { Task } from "../../pending.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { Mass } from "../mass.js";
import { measureSpectrum, type Measures } from "./measures.js";

/** The numbers of positive and negative eigenvalues of K - σ·M, and the unknowns that it leaves undetermined. */
export type Inertia = Pick<Numeric, "positive" | "negative" | "zeroPivots">;

/** K - σ·M, factored for one σ at a time on one analysis. */
export class Pencil {
  readonly measures: Measures;
  private readonly stiffness: Csr;
  private readonly mass: Csr;
  private readonly factorizer: Factorizer;
  private present: { shift: number; matrix: StoredMatrix } | undefined;

  constructor(
    private readonly source: StoredMatrix,
    mass: Mass | undefined,
  ) {
    const stored = mass?.matrix.stored;
    this.stiffness = source.toCsr();
    this.mass = stored?.toCsr() ?? identity(source.rows);
    this.measures = measureSpectrum(
      this.stiffness,
      source.diagonal,
      stored?.diagonal ?? (this.mass.values as Float64Array),
    );
    this.factorizer = new Factorizer(source.runtime.heap);
  }

  /** Of the last factors. */
  get shift(): number {
    return this.present?.shift ?? NaN;
  }

  get factors(): Numeric {
    return this.factorizer.numeric as Numeric;
  }

  get isRegular(): boolean {
    return !this.factors.isSingular;
  }

  /** What one factorization takes. It throws if there is no room for the factors. */
  *predict(executor: Executor, shift: number): Task<Cost> {
    this.moveTo(shift);
    const cost = yield* this.factorizer.predict(executor, Infinity);
    executor.heap.checkRoom("the factorization", 8 * cost.entries);
    return cost;
  }

  *factorAt(executor: Executor, shift: number): Task<Inertia> {
    this.moveTo(shift);
    const numeric = yield* this.factorizer.factor(executor);
    if (!numeric) throw new SegsumError("not-finite", "the factorization overflows; scale the matrix");
    const { positive, negative, zeroPivots } = numeric;
    return { positive, negative, zeroPivots };
  }

  dispose(): void {
    this.factorizer.dispose();
    this.present?.matrix.dispose();
  }

  private moveTo(shift: number): void {
    if (this.present?.shift === shift) return;
    const { source } = this;
    this.present?.matrix.dispose();
    this.present = undefined;
    const sum = Number.isFinite(shift) ? add(this.stiffness, this.mass, { beta: -shift }) : undefined;
    const matrix = sum && source.companion(HeapMatrix.copyOf(source.runtime.heap, sum, "f64"), true);
    if (matrix?.source.cpu.isFinite()) {
      this.present = { shift, matrix };
      return this.factorizer.update(matrix);
    }
    matrix?.dispose();
    throw new SegsumError("not-finite", `K - σ·M overflows at σ = ${shift}; scale the matrix`);
  }
}
