// Every rectangular system is one of two problems with a tall matrix B, which is A or Aᵀ with its columns scaled to about
// unit length: the least ‖b - B·x‖, or the shortest x with Bᵀ·x = b.

import { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { Arena } from "../../cpu/heap.js";
import { transposeUnchecked } from "../../matrix/assemble.js";
import type { Csr } from "../../matrix/csr.js";
import { unitOf } from "../../matrix/floats.js";
import { columnLengths } from "../../matrix/properties.js";

export type Problem = "least-squares" | "shortest";

export interface Tall {
  B: HeapMatrix;
  transposed: HeapMatrix;
  /** Powers of two. */
  scales: Float64Array;
}

/** It takes over the matrix's arrays, which must be in f64. */
export function tallOf(arena: Arena, matrix: Csr): Tall {
  const B = matrix.rows > matrix.cols ? matrix : transposeUnchecked(matrix);
  const { colIdx, values } = B;
  const scales = columnLengths(B).map((length) => (length > 0 ? 1 / unitOf(length) : 1));
  for (let entry = 0; entry < values.length; entry++) values[entry] *= scales[colIdx[entry]];
  const place = (csr: Csr): HeapMatrix => arena.own(HeapMatrix.copyOf(arena.heap, csr, "f64"));
  return { B: place(B), transposed: place(transposeUnchecked(B)), scales };
}
