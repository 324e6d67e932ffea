import { RECORD_BYTES } from "../../assembly/protocol.js";
import { checkHeader, checkLengths, csr, type Csr, type CsrInput } from "../matrix/csr.js";
import { cutEvenly, workOf, type Cut } from "../matrix/cuts.js";
import { bytesOf, copyFloats, kindOf, type Floats, type Precision } from "../matrix/floats.js";
import { Arena, checkFitsInMemory, type Heap } from "./heap.js";
import type { Address } from "./kernels.js";

export type Layout = "csr" | "packed";

export interface CpuMatrixOptions {
  precision: Precision;
  layout: Layout;
  /** The size of a chunk, in the units of `workOf`. */
  chunkWork: number;
}

/** The size of a carry: a row and a value, aligned to the value. */
export function carryBytes(precision: Precision): number {
  return 2 * bytesOf(precision);
}

/** A matrix in Wasm memory, cut into chunks. */
export class CpuMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly work: number;
  readonly precision: Precision;
  /** Chunk i runs from cuts[i] to cuts[i + 1]. */
  cuts: Cut[] = [];
  /** Whether some row spans chunks. */
  hasCarries = false;
  record: Address = 0;

  private readonly arena: Arena;
  private rowPtr: Address = 0;
  private colIdx: Address = 0;
  private values: Address = 0;
  private synchronizer: Address = 0;

  /** Copies and validates the matrix. */
  constructor(
    private readonly heap: Heap,
    matrix: CsrInput,
    readonly options: CpuMatrixOptions,
  ) {
    checkHeader(matrix);
    this.rows = matrix.rows;
    this.cols = matrix.cols;
    this.entries = matrix.values.length;
    this.work = workOf(this.rows, this.entries);
    this.precision = options.precision;
    checkFitsInMemory("the matrix", 4 * this.rows + (4 + bytesOf(this.precision)) * this.entries);
    checkLengths(matrix);
    this.arena = new Arena(heap);
    this.arena.orDispose(() => {
      this.copyIn(matrix);
      this.divide();
    });
  }

  get chunks(): number {
    return this.cuts.length - 1;
  }

  get rowPointers(): Uint32Array {
    return this.heap.indices(this.rowPtr, this.rows + 1);
  }

  /** Lends the matrix as CSR. The views are good until the callback returns or allocates. */
  withCsr<T>(use: (matrix: Csr) => T): T {
    const { heap, rows, cols, entries } = this;
    const values = heap.floats(this.precision, this.values, entries);
    return use({ rows, cols, rowPtr: this.rowPointers, colIdx: heap.indices(this.colIdx, entries), values });
  }

  setValues(values: Floats): void {
    this.heap.floats(this.precision, this.values, this.entries).set(values);
  }

  /** Writes a pass that adds the carries of a range of chunks to y. */
  describeCarries(pass: Address, y: Address, firstChunk: number, endChunk: number): void {
    const carries = this.synchronizer + firstChunk * carryBytes(this.precision);
    this.heap.kernels.describeSynchronize(pass, this.precision === "f64", y, carries, endChunk - firstChunk);
  }

  /** Writes the one or two passes of a whole product, and returns the address behind them. */
  describeProduct(pass: Address, x: Address, y: Address): Address {
    this.heap.kernels.describeProduct(pass, this.record, x, y, 0, this.chunks);
    if (this.hasCarries) this.describeCarries((pass += RECORD_BYTES), y, 0, this.chunks);
    return pass + RECORD_BYTES;
  }

  dispose(): void {
    this.arena.dispose();
  }

  private copyIn(matrix: CsrInput): void {
    const { heap, arena, rows, cols, entries } = this;
    // 32-bit indices are copied as they are and checked there, with SIMD. A negative one shows as a huge one.
    const direct = [matrix.rowPtr, matrix.colIdx].every((indices) =>
      /^(Ui|I)nt32Array$/.test(kindOf(indices) ?? ""),
    );
    const source = direct ? (matrix as Csr) : csr(matrix);
    this.rowPtr = arena.allocate(4 * (rows + 1));
    this.colIdx = arena.allocate(4 * entries);
    this.values = arena.allocate(bytesOf(this.precision) * entries);

    const rowPtr = this.rowPointers;
    rowPtr.set(source.rowPtr);
    heap.indices(this.colIdx, entries).set(source.colIdx);
    const valid =
      rowPtr[0] === 0 &&
      rowPtr[rows] === entries &&
      heap.kernels.neverFalls(this.rowPtr, rows) &&
      (entries === 0 || heap.kernels.largestIndex(this.colIdx, entries) >>> 0 < cols);
    // The slow check names the position.
    if (!valid) csr(matrix);
    copyFloats(heap.floats(this.precision, this.values, entries), source.values, "values");
  }

  private divide(): void {
    const { heap, arena } = this;
    const rowPtr = this.rowPointers;
    this.cuts = cutEvenly(rowPtr, this.options.chunkWork);
    this.hasCarries = this.cuts.some(({ row, entry }) => entry > rowPtr[row]);
    this.record = arena.allocate(RECORD_BYTES);
    this.synchronizer = arena.allocate(carryBytes(this.precision) * this.chunks);
    const chunks = arena.allocate(RECORD_BYTES * this.cuts.length);
    const wide = this.precision === "f64";
    heap.kernels.describeMatrix(
      this.record,
      wide,
      this.rowPtr,
      this.colIdx,
      this.values,
      chunks,
      this.synchronizer,
    );
    this.cuts.forEach(({ row, entry }, index) => heap.kernels.describeChunk(this.record, index, row, entry));
  }
}
