import { LEAST_PANEL_PART, PADDING, PANEL, RECORD_BYTES } from "../../assembly/protocol.js";
import { checkHeader, checkLengths, csr, type Csr, type CsrInput, type Layout } from "../matrix/csr.js";
import { cutEvenly, workOf, type Cut } from "../matrix/cuts.js";
import { bytesOf, copyFloats, kindOf, type Floats, type Precision } from "../matrix/floats.js";
import { Arena, checkFitsInMemory, type Heap } from "./heap.js";
import type { Address } from "./kernels.js";

export interface CpuMatrixOptions {
  precision: Precision;
  layout: Layout;
  /** The size of a chunk, in the units of `workOf`. */
  chunkWork: number;
  /** False where the GPU's share is cut between chunks, which must then stay small. */
  mayGrowChunks: boolean;
}

export interface CsrArrays {
  rowPtr: Address;
  colIdx: Address;
  values: Address;
}

const LARGEST_CHUNK = 960_000;
/** The packed layout names a chunk's rows with 16 bits. */
const PANEL_CHUNK_ROWS = 60_000;

/** The size of a carry: a row and a value, aligned to the value. */
export function carryBytes(precision: Precision): number {
  return 2 * bytesOf(precision);
}

export function viewsOf(
  heap: Heap,
  { rows, cols, entries, precision }: Pick<CpuMatrix, "rows" | "cols" | "entries" | "precision">,
  arrays: CsrArrays,
): Csr {
  return {
    rows,
    cols,
    get rowPtr() {
      return heap.indices(arrays.rowPtr, rows + 1);
    },
    get colIdx() {
      return heap.indices(arrays.colIdx, entries);
    },
    get values() {
      return heap.floats(precision, arrays.values, entries);
    },
  };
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
  packed = false;
  record: Address = 0;

  private readonly arena: Arena;

  private rowPtr: Address = 0;
  private colIdx: Address = 0;
  private values: Address = 0;
  private synchronizer: Address = 0;
  private orderTables: Address = 0;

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
      if (options.layout === "packed") this.pack();
      else this.chooseLoops();
    });
  }

  get chunks(): number {
    return this.cuts.length - 1;
  }

  get rowPointers(): Uint32Array {
    return this.heap.indices(this.rowPtr, this.rows + 1);
  }

  /** Lends the matrix as CSR in Wasm memory, unpacking it if need be. */
  withArrays<T>(use: (arrays: CsrArrays) => T): T {
    const { heap, rowPtr, entries } = this;
    if (!this.packed) return use({ rowPtr, colIdx: this.colIdx, values: this.values });
    const real = bytesOf(this.precision);
    return heap.borrow([4 * entries, real * entries, this.positionBytes], (colIdx, values, positions) => {
      for (let chunk = 0; chunk < this.chunks; chunk++) {
        heap.kernels.exchangeWithCsr(
          this.record,
          chunk,
          positions,
          colIdx,
          values + real * this.cuts[chunk].entry,
        );
      }
      return use({ rowPtr, colIdx, values });
    });
  }

  /** The same for TypeScript. Each access makes a new view, so the callback may allocate between two. */
  withCsr<T>(use: (matrix: Csr) => T): T {
    return this.withArrays((arrays) => use(viewsOf(this.heap, this, arrays)));
  }

  /** A copy outside Wasm memory, in f64. */
  toCsr(): Csr {
    return this.withCsr(({ rows, cols, rowPtr, colIdx, values }) => ({
      rows,
      cols,
      rowPtr: new Uint32Array(rowPtr),
      colIdx: new Uint32Array(colIdx),
      values: new Float64Array(values),
    }));
  }

  isFinite(): boolean {
    const size = bytesOf(this.precision);
    return (
      this.heap.kernels.allFinite(
        this.values,
        size * this.entries,
        size,
        size === 8 ? 0x7ff00000 : 0x7f800000,
      ) === 1
    );
  }

  setValues(values: Floats): void {
    const { heap, cuts, precision } = this;
    if (!this.packed) return heap.floats(precision, this.values, this.entries).set(values);
    const { entries } = this.largestChunk;
    heap.borrow([bytesOf(precision) * entries, this.positionBytes], (part, positions) => {
      for (let chunk = 0; chunk < this.chunks; chunk++) {
        heap.floats(precision, part, entries).set(values.subarray(cuts[chunk].entry, cuts[chunk + 1].entry));
        heap.kernels.exchangeWithCsr(this.record, chunk, positions, 0, part);
      }
    });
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

  /** Converts to the packed layout. Passes that were described before stay good. */
  pack(): void {
    if (this.packed) return;
    const { heap, arena, record } = this;
    const { rows, entries } = this.largestChunk;
    heap.borrow([heap.kernels.workspaceBytes(rows, entries)], (workspace) => {
      for (let chunk = 0; chunk < this.chunks; chunk++) {
        const bytes = heap.kernels.packChunk(record, chunk, workspace);
        heap.kernels.keepPacked(record, chunk, arena.allocate(bytes), bytes);
      }
    });
    arena.free(this.colIdx);
    arena.free(this.orderTables);
    this.packed = true;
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
    this.colIdx = arena.allocate(4 * (entries + PADDING));
    heap.indices(this.colIdx + 4 * entries, PADDING).fill(0);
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
    const { heap, arena, rows, cols, entries } = this;
    const { layout, chunkWork, mayGrowChunks } = this.options;
    const rowPtr = this.rowPointers;
    // Panels pay only in a chunk that uses each cache line of x several times.
    const inPanels =
      layout === "packed" &&
      mayGrowChunks &&
      cols > 65536 &&
      entries >= rows * LEAST_PANEL_PART * Math.ceil(cols / PANEL);
    this.cuts = inPanels
      ? cutEvenly(
          rowPtr,
          Math.max(chunkWork, Math.min(cols, entries / 12, LARGEST_CHUNK)),
          LARGEST_CHUNK / PANEL_CHUNK_ROWS,
        )
      : cutEvenly(rowPtr, chunkWork);
    this.hasCarries = this.cuts.some(({ row, entry }) => entry > rowPtr[row]);
    this.record = arena.allocate(RECORD_BYTES);
    this.synchronizer = arena.allocate(carryBytes(this.precision) * this.chunks);
    const chunks = arena.allocate(RECORD_BYTES * this.cuts.length);
    const isF64 = this.precision === "f64";
    heap.kernels.describeMatrix(
      this.record,
      isF64,
      this.rowPtr,
      this.colIdx,
      this.values,
      chunks,
      this.synchronizer,
    );
    heap.kernels.clearCarries(this.record, this.chunks);
    this.cuts.forEach(({ row, entry }, index) => heap.kernels.describeChunk(this.record, index, row, entry));
  }

  private chooseLoops(): void {
    const { heap, record } = this;
    const sizes = Array.from({ length: this.chunks }, (_, chunk) => heap.kernels.chooseLoop(record, chunk));
    let table = (this.orderTables = this.arena.allocate(sizes.reduce((sum, bytes) => sum + bytes, 0)));
    sizes.forEach((bytes, chunk) => {
      if (bytes > 0) heap.kernels.orderRows(record, chunk, table, heap.scratch);
      table += bytes;
    });
  }

  private get positionBytes(): number {
    const { rows, entries } = this.largestChunk;
    return 4 * (entries + rows + 1);
  }

  /** The most rows and the most entries that any chunk has. */
  private get largestChunk(): { rows: number; entries: number } {
    const most = (key: keyof Cut): number =>
      this.cuts.reduce(
        (size, cut, index, cuts) => Math.max(size, cut[key] - (cuts[index - 1]?.[key] ?? 0)),
        0,
      );
    return { rows: most("row"), entries: most("entry") };
  }
}
