import { transposeUnchecked } from "./assemble.js";
import type { Csr } from "./csr.js";

/** Visits each position at which a square matrix or its transpose has an entry. The rows must be sorted, without repeats. */
export function forEachMirrored(
  matrix: Csr,
  visit: (row: number, column: number, own: number | undefined, back: number | undefined) => void,
): void {
  const { rows, rowPtr, colIdx, values } = matrix;
  const back = transposeUnchecked(matrix);
  for (let row = 0; row < rows; row++) {
    const [end, backEnd] = [rowPtr[row + 1], back.rowPtr[row + 1]];
    for (let own = rowPtr[row], other = back.rowPtr[row]; own < end || other < backEnd;) {
      const column = Math.min(own < end ? colIdx[own] : rows, other < backEnd ? back.colIdx[other] : rows);
      visit(
        row,
        column,
        own < end && colIdx[own] === column ? values[own++] : undefined,
        other < backEnd && back.colIdx[other] === column ? back.values[other++] : undefined,
      );
    }
  }
}
