import type { Address } from "../../cpu/address.js";
import { copyIn, type HeapMatrix } from "../../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../../cpu/heap-vector.js";
import type { Arena } from "../../cpu/heap.js";
import { largestMagnitude } from "../../cpu/residual.js";
import { surveyAtOnce } from "../../cpu/survey.js";
import type { SquareMatrix } from "../../factor/square-matrix.js";
import type { Csr, CsrInput } from "../../matrix/csr.js";
import { checkFinite, precisionOf, type Floats, type Precision } from "../../matrix/floats.js";
import type { KeptMatrix } from "../../matrix/new-values.js";
import { SYMMETRIC } from "../../matrix/properties.js";

/** The copy of a square matrix that factors keep, in f64. It has no plan for products, and takes new values in place. */
export class OwnMatrix implements SquareMatrix, KeptMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  /** Of the caller's values. */
  readonly precision: Precision;
  readonly plain: HeapMatrix;
  readonly rowWeights: F64Vector;
  symmetric = false;

  private readonly table: Address;
  private staged: F64Vector | undefined;
  private asymmetry = NaN;

  constructor(
    private readonly arena: Arena,
    matrix: CsrInput,
  ) {
    this.precision = precisionOf(matrix.values);
    const plain = (this.plain = copyIn(arena, matrix, "f64"));
    if (!plain.isFinite()) checkFinite("values", plain.csr.values);
    ({ rows: this.rows, cols: this.cols, entries: this.entries } = plain);
    this.rowWeights = arena.own(new HeapVector(arena.heap, "f64", this.rows));
    this.table = arena.allocate(16 * this.rows);
    this.survey();
  }

  isSymmetricWithin(tolerance: number): boolean {
    return this.asymmetry <= tolerance;
  }

  withCsr<T>(use: (matrix: Csr) => T): T {
    return use(this.plain.csr);
  }

  /** It throws, and changes nothing, unless they are finite. That is checked in Wasm, which is quick from the first call on. */
  setValues(values: Floats): void {
    const { plain, entries } = this;
    const staged = (this.staged ??= this.arena.own(new HeapVector(plain.heap, "f64", entries)));
    const { f64 } = plain.heap;
    const start = staged.address / 8;
    f64.set(values, start);
    if (!(largestMagnitude(staged) < Infinity)) checkFinite("values", values);
    f64.copyWithin(plain.values / 8, start, start + entries);
    this.survey();
  }

  private survey(): void {
    this.asymmetry = surveyAtOnce(this.plain, this.rowWeights, this.table);
    this.symmetric = this.asymmetry <= SYMMETRIC[this.precision];
  }
}
