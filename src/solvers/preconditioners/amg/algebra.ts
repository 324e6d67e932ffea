import { RECORD_BYTES, SPARSE_CHUNK } from "../../../../assembly/protocol.js";
import { viewsOf, type CsrArrays } from "../../../cpu/cpu-matrix.js";
import { Arena } from "../../../cpu/heap.js";
import type { Address } from "../../../cpu/kernels.js";
import type { Runtime } from "../../../engine/runtime.js";
import type { Csr } from "../../../matrix/csr.js";
import { yieldToEventLoop, enqueue } from "../../../engine/tasks.js";
import type { Task } from "../../../pending.js";

/** An f64 matrix in Wasm memory, during a set-up. `entries` may be more than it holds. */
export interface Sparse extends CsrArrays {
  rows: number;
  cols: number;
  entries: number;
  record: Address;
}

/** Sparse algebra on matrices that all live until `dispose`, unless they are freed before. */
export class Algebra {
  readonly arena: Arena;

  constructor(readonly runtime: Runtime) {
    this.arena = new Arena(runtime.heap);
  }

  /** Allocates the arrays that are not given. */
  matrix(rows: number, cols: number, entries: number, given: Partial<CsrArrays> = {}): Sparse {
    const { arena } = this;
    const {
      rowPtr = arena.allocate(4 * (rows + 1)),
      colIdx = arena.allocate(4 * entries),
      values = arena.allocate(8 * entries),
    } = given;
    const record = arena.allocate(RECORD_BYTES);
    arena.heap.kernels.describeMatrix(record, true, rowPtr, colIdx, values, 0, 0);
    return { rows, cols, entries, rowPtr, colIdx, values, record };
  }

  copyOf(source: Csr): Sparse {
    const copy = this.matrix(source.rows, source.cols, source.values.length);
    const { rowPtr, colIdx, values } = viewsOf(this.arena.heap, { ...copy, precision: "f64" }, copy);
    rowPtr.set(source.rowPtr);
    colIdx.set(source.colIdx);
    values.set(source.values);
    return copy;
  }

  views(matrix: Sparse): Csr {
    const { heap } = this.arena;
    return viewsOf(
      heap,
      { ...matrix, entries: heap.u32[matrix.rowPtr / 4 + matrix.rows], precision: "f64" },
      matrix,
    );
  }

  doubles(address: Address, length: number): Float64Array {
    return this.arena.heap.floats("f64", address, length) as Float64Array;
  }

  free(...matrices: Sparse[]): void {
    for (const { rowPtr, colIdx, values, record } of matrices)
      for (const block of [rowPtr, colIdx, values, record]) this.arena.free(block);
  }

  transpose(matrix: Sparse): Sparse {
    const result = this.matrix(matrix.cols, matrix.rows, this.views(matrix).values.length);
    this.arena.heap.kernels.transposeSparse(matrix.record, matrix.rows, matrix.cols, result.record);
    return result;
  }

  /** left·right on all threads. Undefined if it would take more than `budget` multiplications. */
  *multiply(left: Sparse, right: Sparse, budget = Infinity): Task<Sparse | undefined> {
    const { runtime, arena } = this;
    const { heap, pool, passes } = runtime;
    const { rows } = left;
    const cost = heap.kernels.productCost(left.record, right.record, heap.u32[left.rowPtr / 4 + rows]);
    if (cost > budget) return undefined;

    const threads = runtime.threadsFor(cost);
    const marks = arena.allocate(4 * right.cols * threads);
    const run = (result: Sparse): Task =>
      enqueue(runtime, () => {
        heap.indices(marks, right.cols * threads).fill(0xffffffff);
        heap.kernels.describeSparseProduct(
          passes,
          left.record,
          right.record,
          result.record,
          rows,
          Math.ceil(rows / SPARSE_CHUNK),
          marks,
          right.cols,
        );
        return cost < runtime.tuning.handOffWork
          ? pool.runHere([passes])
          : pool.runOnWorkers([passes], threads);
      });
    const lengths = this.matrix(rows, right.cols, 0, { colIdx: 0, values: 0 });
    yield* run(lengths);
    const result = this.matrix(rows, right.cols, heap.kernels.accumulateRows(lengths.rowPtr, rows) >>> 0, {
      rowPtr: lengths.rowPtr,
    });
    yield* yieldToEventLoop(runtime);
    yield* run(result);
    arena.free(marks);
    yield* yieldToEventLoop(runtime);
    return result;
  }

  dispose(): void {
    this.arena.dispose();
  }
}
