import { NULL, type Address } from "../cpu/address.js";
import type { HeapMatrix } from "../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../cpu/heap-vector.js";
import type { Arena } from "../cpu/heap.js";
import { commonKernels } from "../cpu/kernels.js";
import type { SquareMatrix } from "./square-matrix.js";
import type { Csr } from "../matrix/csr.js";
import { checkFinite, type Floats, type Precision } from "../matrix/floats.js";
import type { KeptMatrix } from "../matrix/new-values.js";
import { SYMMETRIC } from "../matrix/properties.js";

/** The copy of a square matrix that factors keep, in f64. It has no plan for products, and takes new values in place. */
export class OwnMatrix implements SquareMatrix, KeptMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly rowWeights: F64Vector;

  private readonly table: Address;
  private staged = NULL;
  private asymmetry: number;

  /** `arena` must own `plain`. `precision` is that of the caller's values. */
  constructor(
    private readonly arena: Arena,
    readonly plain: HeapMatrix,
    readonly precision: Precision = "f64",
  ) {
    if (!plain.isFinite()) checkFinite("values", plain.csr.values);
    ({ rows: this.rows, cols: this.cols, entries: this.entries } = plain);
    this.rowWeights = arena.own(new HeapVector(arena.heap, "f64", this.rows));
    this.table = arena.allocate(16 * this.rows);
    this.asymmetry = commonKernels(arena.heap).surveyAtOnce(
      plain.record,
      this.rows,
      this.rowWeights.address,
      this.table,
    );
  }

  get symmetric(): boolean {
    return this.asymmetry <= SYMMETRIC[this.precision];
  }

  isSymmetricWithin(tolerance: number): boolean {
    return this.asymmetry <= tolerance;
  }

  withCsr<T>(use: (matrix: Csr) => T): T {
    return use(this.plain.csr);
  }

  /** It throws, and changes nothing, unless they are finite. That is checked in Wasm, which is quick from the first call on. */
  setValues(values: Floats): void {
    const { plain, rows, rowWeights, table } = this;
    const { heap } = plain;
    const staged = (this.staged ||= this.arena.allocate(8 * this.entries));
    heap.f64.set(values, staged / 8);
    const asymmetry = commonKernels(heap).takeValues(plain.record, rows, staged, rowWeights.address, table);
    if (asymmetry < 0) checkFinite("values", values);
    this.asymmetry = asymmetry;
  }
}
