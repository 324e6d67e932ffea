import { PADDING, RECORD_BYTES } from "../../assembly/protocol.js";
import { checkHeader, checkLengths, csr, type Csr, type CsrInput } from "../matrix/csr.js";
import { bytesOf, copyFloats, kindOf, type Floats, type Precision } from "../matrix/floats.js";
import { NULL, offset, type Address } from "./address.js";
import { Arena, checkFitsInMemory, type Heap } from "./heap.js";
import { commonKernels } from "./kernels.js";

export interface MatrixShape {
  rows: number;
  cols: number;
  precision: Precision;
  /** Left out where the rows must be counted first. Then `reserve` makes room for the entries. */
  entries?: number;
}

class CsrViews implements Csr {
  readonly rows: number;
  readonly cols: number;

  constructor(private readonly matrix: HeapMatrix) {
    ({ rows: this.rows, cols: this.cols } = matrix);
  }

  get rowPtr(): Uint32Array {
    return this.matrix.heap.indices(this.matrix.rowPtr, this.rows + 1);
  }

  get colIdx(): Uint32Array {
    return this.matrix.heap.indices(this.matrix.colIdx, this.matrix.entries);
  }

  get values(): Floats {
    const { heap, precision, values, entries } = this.matrix;
    return heap.floats(precision, values, entries);
  }
}

/** CSR arrays in Wasm memory, and the record by which the kernels know them. Their contents are undefined at first. */
export class HeapMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly precision: Precision;
  entries = 0;
  record = NULL;
  rowPtr = NULL;
  colIdx = NULL;
  values = NULL;

  private readonly arena: Arena;

  /** With `shared`, it borrows another matrix's rowPtr, or that and its colIdx. */
  constructor(
    readonly heap: Heap,
    { rows, cols, precision, entries }: MatrixShape,
    shared: { rowPtr?: Address; colIdx?: Address } = {},
  ) {
    [this.rows, this.cols, this.precision] = [rows, cols, precision];
    this.arena = new Arena(heap);
    this.arena.orDispose(() => {
      this.record = this.arena.allocate(RECORD_BYTES);
      this.rowPtr = shared.rowPtr ?? this.arena.allocate(4 * (rows + 1));
      this.colIdx = shared.colIdx ?? NULL;
      if (entries === undefined) this.describe();
      else this.reserve(entries);
    });
  }

  static copyOf(heap: Heap, source: Csr, precision: Precision): HeapMatrix {
    const { rows, cols } = source;
    const copy = new HeapMatrix(heap, { rows, cols, precision, entries: source.values.length });
    const { rowPtr, colIdx, values } = copy.csr;
    rowPtr.set(source.rowPtr);
    colIdx.set(source.colIdx);
    values.set(source.values);
    return copy;
  }

  /** The arrays for TypeScript. Each access to one makes a new view, so the caller may allocate between two. */
  get csr(): Csr {
    return new CsrViews(this);
  }

  reserve(entries: number): void {
    this.entries = entries;
    if (this.colIdx === NULL) {
      this.colIdx = this.arena.allocate(4 * (entries + PADDING));
      this.pad();
    }
    this.values = this.arena.allocate(bytesOf(this.precision) * entries);
    this.describe();
  }

  /** Takes the number of entries from rowPtr, after a kernel has filled less than was reserved. */
  trim(): void {
    this.entries = this.heap.u32[this.rowPtr / 4 + this.rows];
    this.pad();
  }

  /** For a layout that keeps the columns in its own way. */
  freeColumns(): void {
    this.arena.free(this.colIdx);
    this.colIdx = NULL;
  }

  isFinite(): boolean {
    const size = bytesOf(this.precision);
    const exponentMask = size === 8 ? 0x7ff00000 : 0x7f800000;
    return commonKernels(this.heap).allFinite(this.values, size * this.entries, size, exponentMask) === 1;
  }

  /** Whether rowPtr and colIdx are those of a matrix. */
  isValid(): boolean {
    const { heap, rows, cols, entries } = this;
    const { rowPtr } = this.csr;
    return (
      rowPtr[0] === 0 &&
      rowPtr[rows] === entries &&
      commonKernels(heap).neverFalls(this.rowPtr, rows) === 1 &&
      (entries === 0 || commonKernels(heap).largestIndex(this.colIdx, entries) >>> 0 < cols)
    );
  }

  dispose(): void {
    this.arena.dispose();
  }

  private pad(): void {
    this.heap.indices(offset(this.colIdx, 4 * this.entries), PADDING).fill(0);
  }

  private describe(): void {
    const { heap, record, precision, rowPtr, colIdx, values } = this;
    commonKernels(heap).describeMatrix(record, precision === "f64", rowPtr, colIdx, values);
  }
}

/** The rough nanoseconds of a simple loop over a matrix. */
export function timeToRead({ entries, rows }: HeapMatrix): number {
  return 2 * entries + 10 * rows;
}

/** Copies and validates a caller's matrix. */
export function copyIn(arena: Arena, matrix: CsrInput, precision: Precision): HeapMatrix {
  checkHeader(matrix);
  const { rows, cols } = matrix;
  const entries = matrix.values.length;
  checkFitsInMemory("the matrix", 4 * rows + (4 + bytesOf(precision)) * entries);
  checkLengths(matrix);
  // 32-bit indices are copied as they are and checked there, with SIMD. A negative one shows as a huge one.
  const direct = [matrix.rowPtr, matrix.colIdx].every((indices) =>
    /^(Ui|I)nt32Array$/.test(kindOf(indices) ?? ""),
  );
  const source = direct ? (matrix as Csr) : csr(matrix);
  const copy = arena.own(new HeapMatrix(arena.heap, { rows, cols, precision, entries }));
  copy.csr.rowPtr.set(source.rowPtr);
  copy.csr.colIdx.set(source.colIdx);
  // The slow check names the position.
  if (!copy.isValid()) csr(matrix);
  copyFloats(copy.csr.values, source.values, "values");
  return copy;
}
