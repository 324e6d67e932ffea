import type { HeapMatrix } from "../cpu/heap-matrix.js";
import type { F64Vector } from "../cpu/heap-vector.js";

/** What a factorization needs to know of its matrix. */
export interface SquareMatrix {
  readonly rows: number;
  /** As f64 CSR. It may move between two calls. */
  readonly plain: HeapMatrix;
  /** 1 over each row's largest magnitude. */
  readonly rowWeights: F64Vector;
  /** Up to the rounding errors of an assembly. */
  readonly symmetric: boolean;
  isSymmetricWithin(tolerance: number): boolean;
}
