// The kernels that find the properties of an f64 matrix. With `isShared` they go to the workers if the matrix is large.

import type { Task } from "../pending.js";
import { NULL, type Address } from "./address.js";
import { inParallel, rangesOf, type Executor } from "./executor.js";
import { timeToRead, type HeapMatrix } from "./heap-matrix.js";
import type { F64Vector } from "./heap-vector.js";
import type { Arena } from "./heap.js";
import { commonKernels } from "./kernels.js";

/** A time of 0 keeps a kernel on the calling thread. */
function timeOf(matrix: HeapMatrix, isShared: boolean): number {
  return isShared ? timeToRead(matrix) : 0;
}

/** Sets 1 over each row's largest magnitude. `spread` is the ratio of the largest of those to the least. */
export function* surveyRows(
  executor: Executor,
  temporary: Arena,
  matrix: HeapMatrix,
  weights: F64Vector,
  isShared: boolean,
): Task<{ diagonal: Float64Array; spread: number }> {
  const { heap, record, rows, cols } = matrix;
  const diagonal = temporary.allocate(8 * rows);
  yield* inParallel(
    executor,
    timeOf(matrix, isShared),
    rows,
    commonKernels(executor.heap).surveyRows,
    (first, end) => [record, diagonal, weights.address, first, end],
  );
  return {
    diagonal: heap.doubles(diagonal, Math.min(rows, cols)).slice(),
    spread: commonKernels(heap).finishWeights(weights.address, rows),
  };
}

/** The largest difference between a row and its column, relative to the row. NaN where the sums overflow. It can leave fixed rows out. */
export function* measureAsymmetry(
  executor: Executor,
  temporary: Arena,
  matrix: HeapMatrix,
  isShared: boolean,
  isFixed = NULL,
): Task<number> {
  const { record, rows, cols } = matrix;
  if (rows !== cols) return Infinity;
  const table = temporary.allocate(16 * rows);
  // Each thread reads the whole matrix, so there is one round.
  const ranges = rangesOf(0, rows, isShared ? executor.threads : 1);
  const kernel = commonKernels(matrix.heap).measureAsymmetry;
  const lists = ranges.map((range): Parameters<typeof kernel> => [record, rows, isFixed, table, ...range]);
  return Math.max(0, ...(yield* executor.callEach(timeOf(matrix, isShared), kernel, lists)));
}

/** The widest level of a breadth-first search, or any that is wider than `enough`. */
export function widestLevel(
  executor: Executor,
  temporary: Arena,
  matrix: HeapMatrix,
  enough: number,
): Task<number> {
  const { heap, record, rows } = matrix;
  const [queue, isSeen] = [temporary.allocate(4 * rows), temporary.allocate(rows)];
  return executor.call(
    timeToRead(matrix),
    commonKernels(heap).widestLevel,
    record,
    rows,
    1,
    Math.min(enough, rows),
    queue,
    isSeen,
  );
}

/** A byte for each row, in `temporary`, that says whether it only fixes its unknown. NULL if none does, or all do. */
export function findFixedRows(
  temporary: Arena,
  { heap, record, rows }: HeapMatrix,
  diagonal: Float64Array,
  weights: F64Vector,
): Address {
  const [copy, isFixed] = [temporary.allocate(8 * rows), temporary.allocate(rows)];
  heap.f64.set(diagonal, copy / 8);
  const count = commonKernels(heap).findFixedRows(record, rows, copy, weights.address, isFixed);
  return count > 0 && count < rows ? isFixed : NULL;
}
