// What every call that computes takes as a matrix.

import type { Operator } from "../engine/types.js";
import type { CsrInput } from "../matrix/csr.js";

/** Writes its result into `out`, which arrives full of zeros. It may return a promise. */
export type VectorFunction = (x: Float64Array, out: Float64Array) => unknown;

/** A matrix that is known only by its products. */
export interface MatrixFree {
  rows: number;
  cols: number;
  apply: VectorFunction;
  /** Only LSQR needs it. */
  applyTranspose?: VectorFunction;
}

export type LinearOperator = CsrInput | Operator | MatrixFree;
