import type { Task } from "../pending.js";
import { NULL, type Address } from "../cpu/address.js";
import { allocateRecord, type Executor } from "../cpu/executor.js";
import type { HeapMatrix } from "../cpu/heap-matrix.js";
import { Arena, type Heap } from "../cpu/heap.js";
import { directKernels } from "../cpu/kernels.js";

const NS_PER_VISIT = 8;

export interface Scales {
  readonly rowScales: Address;
  readonly columnScales: Address;
}

/** A factor for each row and column of a square f64 matrix, and a matching of its columns to its rows. */
export class Scaling implements Scales {
  readonly rowScales: Address;
  /** The same array after a symmetric scaling. */
  columnScales: Address;
  /** After `byMatching`. */
  rowOfColumn = NULL;
  /** Whether the matching has found no entry for some row, which shows that the matrix is singular. */
  isIncomplete = false;

  private readonly arena: Arena;
  private ownColumnScales = NULL;
  private matching = NULL;

  constructor(
    private readonly heap: Heap,
    private readonly size: number,
  ) {
    this.arena = new Arena(heap);
    this.columnScales = this.rowScales = this.arena.allocate(8 * size);
  }

  /** Brings the diagonal near 1 and returns its sign, if it has one sign throughout. Otherwise it returns 0. */
  byDiagonal(executor: Executor, matrix: HeapMatrix): Task<number> {
    this.columnScales = this.rowScales;
    return executor.call(
      matrix.entries,
      directKernels(this.heap).scaleByDiagonal,
      matrix.record,
      this.size,
      this.rowScales,
    );
  }

  *byMatching(executor: Executor, matrix: HeapMatrix, symmetric: boolean): Task {
    const { size, rowScales } = this;
    const { entries } = matrix;
    const kernels = directKernels(this.heap);
    const matching = yield* this.startMatching(executor, matrix, symmetric);
    const most = executor.sliceNs / NS_PER_VISIT;
    // Most matchings need few searches, so the first slice is a short one.
    let visits = Math.min(4 * entries + 1000, most);
    while (
      !(yield* executor.call(NS_PER_VISIT * visits, kernels.continueMatching, matching, Math.ceil(visits)))
    )
      visits = most;
    this.isIncomplete = kernels.unmatchedRows(matching) > 0;
    const ns = 4 * size + (this.isIncomplete ? 10 * entries : 0);
    yield* executor.call(ns, kernels.scaleByMatching, matching, rowScales, this.columnScales);
  }

  /** Gives each row and column a largest entry near 1, with scales as even as they can be. It finds no matching. */
  *byEquilibration(executor: Executor, matrix: HeapMatrix, symmetric: boolean): Task {
    const matching = yield* this.startMatching(executor, matrix, symmetric);
    const { scaleByEquilibration } = directKernels(this.heap);
    yield* executor.call(
      10 * matrix.entries,
      scaleByEquilibration,
      matching,
      this.rowScales,
      this.columnScales,
    );
  }

  /** Leaves the matrix as it is. */
  byOne(): void {
    this.columnScales = this.rowScales;
    this.heap.doubles(this.rowScales, this.size).fill(1);
  }

  /** Whether the matching leaves every column with its own row. */
  get keepsDiagonal(): boolean {
    return directKernels(this.heap).keepsDiagonal(this.matching) === 1;
  }

  /** `rowOfColumn` as it is now. The next values will overwrite it. */
  copyMatching(arena: Arena): Address {
    const copy = arena.allocate(4 * this.size);
    this.heap.u32.set(this.heap.indices(this.rowOfColumn, this.size), copy / 4);
    return copy;
  }

  /** Numbers the unknowns so that matched ones with weak diagonal entries share a number. Returns how many numbers. */
  groupPairs(groupOf: Address): number {
    return directKernels(this.heap).groupPairs(this.matching, groupOf);
  }

  dispose(): void {
    this.arena.dispose();
  }

  private *startMatching(
    executor: Executor,
    { record, entries }: HeapMatrix,
    symmetric: boolean,
  ): Task<Address> {
    const { size, arena } = this;
    const { layOutMatching, startMatching } = directKernels(this.heap);
    this.columnScales = symmetric ? this.rowScales : (this.ownColumnScales ||= arena.allocate(8 * size));
    const rowOfColumn = (this.rowOfColumn ||= arena.allocate(4 * size));
    this.matching ||= allocateRecord(arena, layOutMatching, size, entries, rowOfColumn);
    yield* executor.call(3 * entries, startMatching, this.matching, record);
    return this.matching;
  }
}
