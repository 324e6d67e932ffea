import { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../../../cpu/heap-vector.js";
import { Arena } from "../../../cpu/heap.js";
import {
  describeSparseProduct,
  markBytes,
  productCost,
  reserveCounted,
} from "../../../cpu/sparse-product.js";
import type { Runtime } from "../../../engine/runtime.js";
import { enqueue, type Checkpoint } from "../../../engine/tasks.js";
import { transposeUnchecked } from "../../../matrix/assemble.js";
import type { Csr } from "../../../matrix/csr.js";
import type { Task } from "../../../pending.js";

/** Sparse algebra in f64, during a set-up. Its arena owns each result. */
export class Algebra {
  readonly arena: Arena;

  constructor(
    private readonly runtime: Runtime,
    readonly checkpoint: Checkpoint,
  ) {
    this.arena = new Arena(runtime.heap);
  }

  matrix(rows: number, cols: number, entries?: number): HeapMatrix {
    return this.arena.own(new HeapMatrix(this.arena.heap, { rows, cols, precision: "f64", entries }));
  }

  vector(length: number): F64Vector {
    return this.arena.own(new HeapVector(this.arena.heap, "f64", length));
  }

  copyOf(source: Csr): HeapMatrix {
    return this.arena.own(HeapMatrix.copyOf(this.arena.heap, source, "f64"));
  }

  transpose(matrix: HeapMatrix): HeapMatrix {
    const result = this.matrix(matrix.cols, matrix.rows, matrix.entries);
    transposeUnchecked(matrix.csr, result.csr);
    return result;
  }

  /** left·right on all threads. Undefined if it would take more than `budget` multiplications. */
  *multiply(left: HeapMatrix, right: HeapMatrix, budget = Infinity): Task<HeapMatrix | undefined> {
    const { runtime, arena } = this;
    const { pool, passes } = runtime;
    const cost = productCost(left, right);
    if (cost > budget) return undefined;

    const threads = runtime.threadsFor(cost);
    const marks = arena.allocate(markBytes(right, threads));
    const result = this.matrix(left.rows, right.cols);
    const run = (): Task =>
      enqueue(runtime, () => {
        describeSparseProduct(passes, left, right, result, marks, threads);
        return cost < runtime.tuning.handOffWork
          ? pool.runHere([passes])
          : pool.runOnWorkers([passes], threads);
      });
    yield* run();
    reserveCounted(result);
    yield* this.checkpoint();
    yield* run();
    arena.free(marks);
    yield* this.checkpoint();
    return result;
  }
}
