import { LEAST_PANEL_PART, PANEL, RECORD_BYTES } from "../../assembly/protocol.js";
import { isOutOfMemory, SegsumError } from "../errors.js";
import type { Csr, CsrInput, Layout } from "../matrix/csr.js";
import { cutEvenly, workOf, type Cut } from "../matrix/cuts.js";
import { bytesOf, type Floats, type Precision } from "../matrix/floats.js";
import { wait, type Task } from "../pending.js";
import { rangesOf, SerialCaller } from "./executor.js";
import type { Pool } from "./pool.js";
import { copyIn, HeapMatrix } from "./heap-matrix.js";
import { describeSynchronize, nextPass } from "./passes.js";
import { Arena, type Heap } from "./heap.js";
import { NULL, offset, type Address } from "./address.js";
import { productKernels } from "./kernels.js";
import { LEAST_SAVING, Renumbering } from "./renumbering.js";

export interface CpuMatrixOptions {
  precision: Precision;
  layout: Layout;
  /** The size of a chunk, in the units of `workOf`. */
  chunkWork: number;
  /** False where the GPU's share is cut between chunks, which must then stay small. */
  mayGrowChunks: boolean;
  /** False where a GPU may come to share its products, which needs the caller's rows. */
  mayRenumber: boolean;
}

export const PRODUCT_PASSES = 4;

/** The workspace of so many bytes is what a thread goes through between two hand-offs. */
const PACKED_AT_ONCE = 5e6;
const LARGEST_CHUNK = 960_000;
/** The packed layout names a chunk's rows with 16 bits. */
const PANEL_CHUNK_ROWS = 60_000;

/** The size of a carry: a row and a value, aligned to the value. */
export function carryBytes(precision: Precision): number {
  return 2 * bytesOf(precision);
}

export function lostMatrixError(options?: { cause: unknown }): SegsumError {
  return new SegsumError(
    "worker-failed",
    "the solver's copy of the matrix was lost while it was rearranged; create a new solver",
    options,
  );
}

/** A matrix in Wasm memory with the plan for its products: its chunks, and a loop for each. */
export class CpuMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly work: number;
  readonly precision: Precision;
  /** Chunk i runs from cuts[i] to cuts[i + 1]. */
  cuts: Cut[] = [];
  /** Whether some row spans chunks. */
  private hasCarries = false;
  packed = false;
  /** It stays set if packing has failed half-way. The matrix is then lost. */
  isHalfPacked = false;
  /** Set where the arrays and the cuts are in another numbering than the caller's. */
  renumbering: Renumbering | undefined;

  private readonly arena: Arena;
  private arrays: HeapMatrix;
  private synchronizer = NULL;
  private orderTables = NULL;
  /** Room for x and y in that numbering. */
  private inner = { x: NULL, y: NULL };

  /** It copies a caller's matrix, and takes over one that is in Wasm memory already. */
  constructor(
    private readonly heap: Heap,
    matrix: CsrInput | HeapMatrix,
    readonly options: CpuMatrixOptions,
  ) {
    const arena = (this.arena = new Arena(heap));
    this.arrays = arena.orDispose(() =>
      matrix instanceof HeapMatrix ? arena.own(matrix) : copyIn(arena, matrix, options.precision),
    );
    ({ rows: this.rows, cols: this.cols, entries: this.entries, precision: this.precision } = this.arrays);
    this.work = workOf(this.rows, this.entries);
    this.arena.orDispose(() => {
      if (options.layout === "packed" && options.mayRenumber) this.renumber().next();
      this.divide();
      if (options.layout === "packed") this.pack().next();
      else this.chooseLoops();
    });
  }

  get chunks(): number {
    return this.cuts.length - 1;
  }

  /** Whether a product is one pass, whose chunks each finish their rows of y. */
  get isOnePass(): boolean {
    return !this.hasCarries && !this.renumbering;
  }

  /** Both layouts keep it. Its rows may be renumbered. */
  get rowPtr(): Uint32Array {
    return this.arrays.csr.rowPtr;
  }

  get record(): Address {
    return this.arrays.record;
  }

  /** The matrix as CSR in Wasm memory. A packed one is unpacked into `arena`. */
  unpacked(arena: Arena): HeapMatrix {
    const { heap, arrays } = this;
    if (!this.packed) return arrays;
    const plain = arena.own(new HeapMatrix(heap, this, { rowPtr: arrays.rowPtr }));
    heap.borrow([this.positionBytes], (positions) => {
      for (let chunk = 0; chunk < this.chunks; chunk++) {
        const values = offset(plain.values, bytesOf(this.precision) * this.cuts[chunk].entry);
        productKernels(heap).exchangeWithCsr(this.record, chunk, positions, plain.colIdx, values);
      }
    });
    if (!this.renumbering) return plain;
    const original = this.renumbering.applyTo(new SerialCaller(), arena, plain, true).next()
      .value as HeapMatrix;
    arena.drop(plain);
    return original;
  }

  /** Lends the same to TypeScript. */
  withCsr<T>(use: (matrix: Csr) => T): T {
    const arena = new Arena(this.heap);
    try {
      return use(this.unpacked(arena).csr);
    } finally {
      arena.dispose();
    }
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
    return this.arrays.isFinite();
  }

  setValues(values: Floats): void {
    const { heap, cuts, precision } = this;
    if (!this.packed) return heap.floats(precision, this.arrays.values, this.entries).set(values);
    const { entries } = this.largestChunk;
    heap.borrow([bytesOf(precision) * entries, this.positionBytes], (part, positions) => {
      const pick = this.renumbering?.valuePicker(this.rowPtr, values);
      const target = heap.floats(precision, part, entries);
      for (let chunk = 0; chunk < this.chunks; chunk++) {
        if (pick) pick(target, cuts[chunk], cuts[chunk + 1]);
        else target.set(values.subarray(cuts[chunk].entry, cuts[chunk + 1].entry));
        productKernels(heap).exchangeWithCsr(this.record, chunk, positions, NULL, part);
      }
    });
  }

  /** Writes a pass for stage one of a range of chunks. Like every such writer, it returns the address behind the pass. */
  describeChunks(pass: Address, x: Address, y: Address, firstChunk: number, endChunk: number): Address {
    productKernels(this.heap).describeProduct(pass, this.record, x, y, firstChunk, endChunk);
    return nextPass(pass);
  }

  /** Writes a pass that moves the sums of the GPU's dirty tiles to their rows. */
  describeScatter(pass: Address, y: Address, speculator: Address, tiles: number): Address {
    productKernels(this.heap).describeScatter(pass, this.record, y, speculator, tiles);
    return nextPass(pass);
  }

  /** Writes a pass that adds the carries of a range of chunks to y. */
  describeCarries(pass: Address, y: Address, firstChunk: number, endChunk: number): Address {
    const carries = offset(this.synchronizer, firstChunk * carryBytes(this.precision));
    return describeSynchronize(this.heap, pass, this.precision, y, carries, endChunk - firstChunk);
  }

  /** Writes the passes of a whole product, which are at most `PRODUCT_PASSES`. */
  describeProduct(pass: Address, x: Address, y: Address): Address {
    const { renumbering, precision, inner } = this;
    if (!renumbering) return this.describeOwnProduct(pass, x, y);
    pass = renumbering.describeCopy(pass, precision, x, inner.x);
    pass = this.describeOwnProduct(pass, inner.x, inner.y);
    return renumbering.describeCopy(pass, precision, inner.y, y, true);
  }

  /** Converts to the packed layout, with the workers of `pool` if it is given. Passes that were described before stay good. */
  *pack(pool?: Pool): Task {
    if (this.packed) return;
    const { heap, arena, record, chunks } = this;
    const { rows, entries } = this.largestChunk;
    const { workspaceBytes, packChunks, keepPacked } = productKernels(heap);
    const bytes = workspaceBytes(rows, entries);
    const [threads, inARound] = [Math.min(pool?.size || 1, chunks), Math.ceil(PACKED_AT_ONCE / bytes)];
    const temporary = new Arena(heap);
    try {
      // A chunk's data fits its workspace, and so a block of that size.
      const rooms = Array.from({ length: threads }, () => [
        temporary.allocate(bytes),
        temporary.allocate(inARound * bytes),
      ]);
      this.isHalfPacked = true;
      for (let first = 0; first < chunks; first += threads * inARound) {
        const ranges = rangesOf(first, Math.min(first + threads * inARound, chunks), threads);
        const lists = ranges.map(
          (range, thread) => [record, ...rooms[thread], ...range] as Parameters<typeof packChunks>,
        );
        const sizes = pool ? yield* wait(pool.callEach(packChunks, lists)) : [packChunks(...lists[0])];
        sizes.forEach((size, thread) => keepPacked(record, arena.allocate(size), size, ...ranges[thread]));
      }
    } catch (cause) {
      // A solve would answer a lack of memory by trying something else, on a matrix that is no longer whole.
      throw this.isHalfPacked && this.options.layout === "csr" && isOutOfMemory(cause)
        ? lostMatrixError({ cause })
        : cause;
    } finally {
      temporary.dispose();
    }
    this.arrays.freeColumns();
    arena.free(this.orderTables);
    [this.packed, this.isHalfPacked] = [true, false];
  }

  dispose(): void {
    this.arena.dispose();
  }

  private describeOwnProduct(pass: Address, x: Address, y: Address): Address {
    const next = this.describeChunks(pass, x, y, 0, this.chunks);
    return this.hasCarries ? this.describeCarries(next, y, 0, this.chunks) : next;
  }

  /** It is only a saving, so it needs room to spare for the second copy that it holds meanwhile. */
  private *renumber(): Task {
    const { heap, arena, arrays, rows, precision } = this;
    if (!heap.hasRoomFor(16 * this.work)) return;
    const caller = new SerialCaller();
    const renumbering = yield* Renumbering.find(caller, arrays, LEAST_SAVING.inEachProduct);
    if (!renumbering) return;
    this.renumbering = arena.own(renumbering);
    this.arrays = yield* renumbering.applyTo(caller, arena, arrays);
    arena.drop(arrays);
    const bytes = bytesOf(precision) * rows;
    this.inner = { x: arena.allocate(bytes), y: arena.allocate(bytes) };
  }

  private divide(): void {
    const { heap, arena, rows, cols, entries } = this;
    const { layout, chunkWork, mayGrowChunks } = this.options;
    const { rowPtr } = this.arrays.csr;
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
    this.synchronizer = arena.allocate(carryBytes(this.precision) * this.chunks);
    const chunks = arena.allocate(RECORD_BYTES * this.cuts.length);
    productKernels(heap).attachChunks(this.record, chunks, this.synchronizer);
    productKernels(heap).clearCarries(this.record, this.chunks);
    this.cuts.forEach(({ row, entry }, index) =>
      productKernels(heap).describeChunk(this.record, index, row, entry),
    );
  }

  private chooseLoops(): void {
    const { heap, record } = this;
    const sizes = Array.from({ length: this.chunks }, (_, chunk) =>
      productKernels(heap).chooseLoop(record, chunk),
    );
    let table = (this.orderTables = this.arena.allocate(sizes.reduce((sum, bytes) => sum + bytes, 0)));
    sizes.forEach((bytes, chunk) => {
      if (bytes > 0) productKernels(heap).orderRows(record, chunk, table, heap.scratch);
      table = offset(table, bytes);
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
