import type { Columns } from "../../cpu/vector-block.js";
import { ascending, rotate, unitVector, type Decomposition } from "./columns.js";

/** Jacobi's method, which keeps small eigenvalues accurate beside huge ones. It overwrites the matrix. */
export function jacobiEigen(a: Columns): Decomposition {
  const n = a.length;
  const vectors = a.map((_, column) => unitVector(n, column));
  for (let sweep = 0, rotated = true; rotated && sweep < 60; sweep++) {
    rotated = false;
    for (let p = 0; p < n; p++) {
      for (let q = p + 1; q < n; q++) {
        const [off, first, second] = [a[p][q], a[p][p], a[q][q]];
        // Against the geometric mean, so that a huge value does not cost the small ones their digits.
        if (!(Math.abs(off) > 1e-17 * Math.sqrt(Math.abs(first)) * Math.sqrt(Math.abs(second)))) continue;
        rotated = true;
        const half = second / 2 - first / 2;
        const t = (half < 0 ? -off : off) / (Math.abs(half) + Math.hypot(half, off));
        const c = 1 / Math.hypot(t, 1);
        rotate(a[p], a[q], c, t * c);
        rotate(vectors[p], vectors[q], c, t * c);
        [a[p][p], a[q][q], a[p][q], a[q][p]] = [first - t * off, second + t * off, 0, 0];
        for (let k = 0; k < n; k++) {
          a[k][p] = a[p][k];
          a[k][q] = a[q][k];
        }
      }
    }
  }
  return ascending(
    a.map((column, index) => column[index]),
    vectors,
  );
}
