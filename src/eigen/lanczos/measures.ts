// What the entries tell of the spectrum, before anything is factored. None of it depends on the units of the unknowns.

import type { Csr } from "../../matrix/csr.js";

/** A range that is likely to hold an end of the spectrum. */
export interface EndBounds {
  /** Gershgorin's bound. It is sure only for a diagonal mass without massless rows. */
  outer: number;
  /** The most extreme ratio of the diagonals, which the end is sure to reach. */
  inner: number;
}

export interface Measures {
  /** The least, the median and the largest size of a row, as eigenvalues. Rows of zeros do not count. */
  least: number;
  median: number;
  largest: number;
  /** Of the least eigenvalue, and of the least one of -K. */
  ends: Record<number, EndBounds>;
}

export function measureSpectrum(
  { rows, rowPtr, colIdx, values }: Csr,
  diagonal: Float64Array,
  masses: Float64Array,
): Measures {
  const factors = masses.map((mass) => (mass > 0 ? 1 / Math.sqrt(mass) : 0));
  const [low, high] = [1, -1].map(() => ({ outer: Infinity, inner: Infinity }));
  const sizes = new Float64Array(rows);
  let count = 0;
  for (let row = 0; row < rows; row++) {
    if (factors[row] === 0) continue;
    let sum = 0;
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++)
      if (colIdx[entry] !== row) sum += Math.abs(values[entry]) * factors[colIdx[entry]];
    const centre = diagonal[row] / masses[row];
    const radius = sum * factors[row];
    low.outer = Math.min(low.outer, centre - radius);
    low.inner = Math.min(low.inner, centre);
    high.outer = Math.min(high.outer, -centre - radius);
    high.inner = Math.min(high.inner, -centre);
    if (centre !== 0 || radius > 0) sizes[count++] = Math.abs(centre) + radius;
  }
  const sorted = sizes.subarray(0, count).sort();
  const [least = 1, median = 1, largest = 1] = [0, count >> 1, count - 1].map((place) => sorted.at(place));
  return { least, median, largest, ends: { [1]: low, [-1]: high } };
}
