// Gustavson's product: first the pattern of every row, and then its sums in a dense vector.

import { checkResultSize, withRoomFor } from "./canonical.js";
import { MAX_ENTRIES, type Csr } from "./csr.js";
import { precisionOf } from "./floats.js";
import { lowestBit, ProductPattern } from "./product-pattern.js";

/** The patterns are kept between the two passes as far as so many numbers hold them. The rest are found again. */
const MOST_KEPT = 2 ** 24;

/** Each row has at least the entries of its longest term, and at most those of all. */
function boundEntries(a: Csr, { rowPtr }: Csr): { least: number; most: number } {
  const { rows, rowPtr: aPtr, colIdx } = a;
  let [least, most] = [0, 0];
  for (let row = 0, entry = 0; row < rows; row++) {
    let longest = 0;
    let terms = 0;
    for (const end = aPtr[row + 1] | 0; entry < end; entry++) {
      const inner = colIdx[entry] | 0;
      const length = (rowPtr[inner + 1] - rowPtr[inner]) | 0;
      longest = Math.max(longest, length);
      terms += length;
    }
    least += longest;
    most += terms;
  }
  return { least, most };
}

function addUpRow(a: Csr, { rowPtr, colIdx, values }: Csr, row: number, sums: Float64Array): void {
  const { colIdx: inners, values: factors } = a;
  for (let entry = a.rowPtr[row] | 0, last = a.rowPtr[row + 1] | 0; entry < last; entry++) {
    const inner = inners[entry] | 0;
    const factor = factors[entry];
    const end = rowPtr[inner + 1] | 0;
    let term = rowPtr[inner] | 0;
    // Four at a time share the checks that JavaScript makes of the arrays.
    for (; term + 4 <= end; term += 4) {
      sums[colIdx[term]] += factor * values[term];
      sums[colIdx[term + 1]] += factor * values[term + 1];
      sums[colIdx[term + 2]] += factor * values[term + 2];
      sums[colIdx[term + 3]] += factor * values[term + 3];
    }
    for (; term < end; term++) sums[colIdx[term]] += factor * values[term];
  }
}

/** Writes a row's columns from its pairs, and moves their sums out of `sums`. Returns where the pairs end. */
function takeRow(
  { rowPtr, colIdx, values }: Csr,
  row: number,
  sums: Float64Array,
  pairs: Int32Array,
  pair: number,
): number {
  for (let entry = rowPtr[row] | 0, end = rowPtr[row + 1] | 0; entry < end; pair += 2) {
    const top = 32 * pairs[pair] + 31;
    for (let rest = pairs[pair + 1]; rest !== 0; entry++) {
      const bit = lowestBit(rest);
      const column = top - Math.clz32(bit);
      rest ^= bit;
      colIdx[entry] = column;
      values[entry] = sums[column];
      sums[column] = 0;
    }
  }
  return pair;
}

/** For canonical matrices that fit together. */
export function sparseProduct(a: Csr, b: Csr): Csr {
  const { least, most } = boundEntries(a, b);
  checkResultSize(a.rows, b.cols, least);
  const pattern = new ProductPattern(a, b);
  const room = Math.min(2 * most, MOST_KEPT);
  const pairs = new Int32Array(room + Math.min(pattern.longestRow, 2 * most));
  const rowPtr = new Uint32Array(a.rows + 1);
  let [entries, keptRows] = [0, 0];
  for (let row = 0, start = 0; row < a.rows && entries <= MAX_ENTRIES; row++) {
    const end = pattern.write(row, pairs, start);
    rowPtr[row + 1] = entries += pattern.columns;
    if (keptRows < row || end > room) continue;
    keptRows++;
    start = end;
  }
  const product = withRoomFor(rowPtr, b.cols, entries, precisionOf(a.values));
  const sums = new Float64Array(b.cols);
  for (let row = 0, pair = 0; row < a.rows; row++) {
    if (row >= keptRows) pattern.write(row, pairs, (pair = 0));
    addUpRow(a, b, row, sums);
    pair = takeRow(product, row, sums, pairs, pair);
  }
  return product;
}
