// The kernels behind a product of two f64 matrices.

import type { Address } from "./address.js";
import type { HeapMatrix } from "./heap-matrix.js";
import type { F64Vector } from "./heap-vector.js";

/** The multiplications that left·right takes. */
export function productCost(left: HeapMatrix, right: HeapMatrix): number {
  return left.heap.kernels.productCost(left.record, right.record, left.entries);
}

/** Room for the marks of `describeSparseProduct`. */
export function markBytes(right: HeapMatrix, threads: number): number {
  return 4 * right.cols * threads;
}

/** Writes a pass that counts the entries of each row while `result` has no room for them, and fills the rows once it has. */
export function describeSparseProduct(
  pass: Address,
  left: HeapMatrix,
  right: HeapMatrix,
  result: HeapMatrix,
  marks: Address,
  threads: number,
): void {
  const { heap } = left;
  heap.indices(marks, right.cols * threads).fill(0xffffffff);
  heap.kernels.describeSparseProduct(
    pass,
    left.record,
    right.record,
    result.record,
    left.rows,
    right.cols,
    marks,
  );
}

/** Makes room for the entries that the first pass has counted. */
export function reserveCounted(result: HeapMatrix): void {
  result.reserve(result.heap.kernels.accumulateRows(result.rowPtr, result.rows) >>> 0);
}

/** y = A·x with no plan, for a matrix that is multiplied only a few times. */
export function multiplyPlainly(matrix: HeapMatrix, x: F64Vector, y: F64Vector): void {
  matrix.heap.kernels.multiplyPlainly(matrix.record, matrix.rows, x.address, y.address);
}
