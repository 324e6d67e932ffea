import { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../../../cpu/heap-vector.js";
import { Arena } from "../../../cpu/heap.js";
import type { EngineExecutor } from "../../../engine/executor.js";
import type { Csr } from "../../../matrix/csr.js";

/** The f64 matrices and vectors of a set-up, and the threads that work on them. */
export class Algebra {
  readonly arena: Arena;

  constructor(readonly executor: EngineExecutor) {
    this.arena = new Arena(executor.heap);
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
}
