export interface Factorization {
  /** Only a rectangular matrix can have "qr". Later releases may add kinds. */
  kind: "cholesky" | "ldlt" | "lu" | "qr";
  /** Of all the factors, with the diagonal counted once. */
  entries: number;
  /** For a symmetric matrix: how many of its eigenvalues have each sign. */
  inertia?: { positive: number; negative: number; zero: number };
  /** The unknowns that a singular matrix leaves undetermined, in ascending order. */
  zeroPivots: number[];
}

/** det A = sign·exp(log). A singular matrix has the sign 0, and -Infinity. */
export interface LogDeterminant {
  sign: number;
  log: number;
}
