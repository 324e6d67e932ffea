import type { Factors } from "../../factor/numeric/numeric.js";
import type { Executor } from "../../cpu/executor.js";
import { HeapMatrix } from "../../cpu/heap-matrix.js";
import { SegsumError } from "../../errors.js";
import { add } from "../../matrix/algebra.js";
import type { Csr } from "../../matrix/csr.js";
import { identity } from "../../matrix/parts.js";
import { wait, type Task } from "../../pending.js";
import { Factorizer } from "../../solvers/direct/factorizer.js";
import type { StoredMatrix } from "../../solvers/matrix/stored.js";
import type { Mass } from "../mass.js";
import { measureSpectrum, type Measures } from "./measures.js";

/** The numbers of positive and negative eigenvalues of K - σ·M, and the unknowns that it leaves undetermined. */
export type Inertia = Pick<Factors["pivots"], "positive" | "negative" | "undetermined">;

/** K - σ·M, factored for one σ at a time on one analysis. */
export class Pencil {
  readonly measures: Measures;
  private readonly stiffness: Csr;
  private readonly mass: Csr;
  private readonly factorizer: Factorizer;
  private present: { shift: number; matrix: StoredMatrix; factors?: Factors } | undefined;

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

  get factors(): Factors {
    return this.present?.factors as Factors;
  }

  get isRegular(): boolean {
    return this.factors.pivots.undetermined.length === 0;
  }

  /** The floating-point operations of one factorization. It throws if there is no room for the factors. */
  *predictWork(executor: Executor, shift: number): Task<number> {
    const { entries, work } = yield* this.factorizer.predict(executor, this.shifted(shift).matrix, Infinity);
    executor.heap.checkRoom("the factorization", 8 * entries);
    return work;
  }

  *factorAt(executor: Executor, shift: number): Task<Inertia> {
    const present = this.shifted(shift);
    const factored = yield* this.factorizer.factor(executor, present.matrix, () => wait(undefined));
    if (!factored) throw new SegsumError("not-finite", "the factorization overflows; scale the matrix");
    return (present.factors = factored.factors).pivots;
  }

  dispose(): void {
    this.factorizer.dispose();
    this.present?.matrix.dispose();
  }

  private shifted(shift: number): NonNullable<Pencil["present"]> {
    if (this.present?.shift === shift) return this.present;
    const { source } = this;
    this.present?.matrix.dispose();
    this.present = undefined;
    const sum = Number.isFinite(shift) ? add(this.stiffness, this.mass, { beta: -shift }) : undefined;
    const matrix = sum && source.companion(HeapMatrix.copyOf(source.runtime.heap, sum, "f64"), true);
    if (matrix?.source.cpu.isFinite()) return (this.present = { shift, matrix });
    matrix?.dispose();
    throw new SegsumError("not-finite", `K - σ·M overflows at σ = ${shift}; scale the matrix`);
  }
}
