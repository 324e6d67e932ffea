// The kernels by which a solution is judged, on f64 matrices and vectors.

import { NULL } from "./address.js";
import type { Task } from "../pending.js";
import { inRanges, type Executor } from "./executor.js";
import type { HeapMatrix } from "./heap-matrix.js";
import type { F64Vector } from "./heap-vector.js";
import { commonKernels } from "./kernels.js";

/** Sets r = b - A·x and sizes = |b| + |A|·|x|. Returns the backward error: the largest of |r| / size. */
export function residualWithSizes(
  executor: Executor,
  matrix: HeapMatrix,
  x: F64Vector,
  b: F64Vector,
  r: F64Vector,
  sizes: F64Vector,
): Task<number> {
  const { record, rows, entries } = matrix;
  return inRanges(executor, entries + 3 * rows, rows, (ns, first, end) =>
    executor.call(
      ns,
      commonKernels(executor.heap).residualWithSizes,
      record,
      first,
      end,
      x.address,
      b.address,
      r.address,
      sizes.address,
    ),
  );
}

/** The length of a vector, or of its product with `weights`, element by element. */
export function weightedNorm(vector: F64Vector, weights?: F64Vector): number {
  return commonKernels(vector.heap).weightedNorm(vector.address, weights?.address ?? NULL, vector.length);
}

/** NaN if the vector holds one. */
export function largestMagnitude(vector: F64Vector): number {
  return commonKernels(vector.heap).largestMagnitude(vector.address, vector.length);
}

/** `residualWithSizes` at once, on the calling thread. */
export function residualWithSizesNow(
  matrix: HeapMatrix,
  x: F64Vector,
  b: F64Vector,
  r: F64Vector,
  sizes: F64Vector,
): void {
  commonKernels(matrix.heap).residualWithSizes(
    matrix.record,
    0,
    matrix.rows,
    x.address,
    b.address,
    r.address,
    sizes.address,
  );
}
