// Gustavson's product, row by row. A row's pattern is a set of bits: that merges up to 32 columns in one step,
// and leaves only its words to be sorted.

import { checkResultSize, withRoomFor } from "./canonical.js";
import { MAX_ENTRIES, type Csr } from "./csr.js";
import { precisionOf } from "./floats.js";

/** More words than these go to the built-in sort. */
const INSERTION_SORT_LIMIT = 40;

/** A pattern in which each row is a list of pairs: the number of a word, and its bits. */
interface BitRows {
  starts: Int32Array;
  pairs: Int32Array;
}

function toBitRows({ rows, rowPtr, colIdx }: Csr): BitRows {
  const starts = new Int32Array(rows + 1);
  const pairs = new Int32Array(2 * colIdx.length);
  for (let row = 0, end = 0; row < rows; row++) {
    for (let entry = rowPtr[row], word = -1; entry < rowPtr[row + 1]; entry++) {
      const column = colIdx[entry];
      if (column >> 5 !== word) {
        pairs[end] = word = column >> 5;
        end += 2;
      }
      pairs[end - 1] |= 1 << column;
    }
    starts[row + 1] = end;
  }
  return { starts, pairs };
}

function countBits(bits: number): number {
  const pairs = bits - ((bits >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

function sortStart(numbers: Int32Array, count: number): void {
  if (count > INSERTION_SORT_LIMIT) return void numbers.subarray(0, count).sort();
  for (let next = 1; next < count; next++) {
    const number = numbers[next];
    let place = next;
    for (; place > 0 && numbers[place - 1] > number; place--) numbers[place] = numbers[place - 1];
    numbers[place] = number;
  }
}

/** The pattern of one row of A·B at a time. Between two rows, all bits are 0. */
class RowPattern {
  private readonly bits: Int32Array;
  private readonly words: Int32Array;
  private readonly right: BitRows;

  constructor(
    private readonly left: Csr,
    right: Csr,
  ) {
    this.bits = new Int32Array((right.cols >> 5) + 1);
    this.words = new Int32Array(this.bits.length);
    this.right = toBitRows(right);
  }

  count(row: number): number {
    const { bits, words } = this;
    let columns = 0;
    for (let index = this.gather(row) - 1; index >= 0; index--) {
      columns += countBits(bits[words[index]]);
      bits[words[index]] = 0;
    }
    return columns;
  }

  /** Writes the row's columns in order, and moves their sums out of `sums`. */
  write(row: number, sums: Float64Array, { rowPtr, colIdx, values }: Csr): void {
    const { bits, words } = this;
    const count = this.gather(row);
    sortStart(words, count);
    for (let index = 0, entry = rowPtr[row] | 0; index < count; index++) {
      const word = words[index];
      for (let rest = bits[word]; rest !== 0; rest &= (rest - 1) | 0) {
        const column = 32 * word + 31 - Math.clz32(rest & (0 - rest));
        colIdx[entry] = column;
        values[entry++] = sums[column];
        sums[column] = 0;
      }
      bits[word] = 0;
    }
  }

  /** Sets the row's bits, and returns how many words they are in. */
  private gather(row: number): number {
    const { bits, words } = this;
    const { rowPtr, colIdx } = this.left;
    const { starts, pairs } = this.right;
    let count = 0;
    for (let entry = rowPtr[row] | 0, last = rowPtr[row + 1] | 0; entry < last; entry++) {
      const inner = colIdx[entry];
      for (let pair = starts[inner], end = starts[inner + 1]; pair < end; pair += 2) {
        const word = pairs[pair];
        if (bits[word] === 0) words[count++] = word;
        bits[word] |= pairs[pair + 1];
      }
    }
    return count;
  }
}

/** Each row has at least the entries of its longest term. That shows a hopeless product without forming it. */
function leastEntries(a: Csr, { rowPtr }: Csr): number {
  let entries = 0;
  for (let row = 0; row < a.rows; row++) {
    let longest = 0;
    for (let entry = a.rowPtr[row]; entry < a.rowPtr[row + 1]; entry++)
      longest = Math.max(longest, rowPtr[a.colIdx[entry] + 1] - rowPtr[a.colIdx[entry]]);
    entries += longest;
  }
  return entries;
}

function addUpRow(a: Csr, { rowPtr, colIdx, values }: Csr, row: number, sums: Float64Array): void {
  for (let entry = a.rowPtr[row] | 0, last = a.rowPtr[row + 1] | 0; entry < last; entry++) {
    const inner = a.colIdx[entry];
    const factor = a.values[entry];
    for (let term = rowPtr[inner] | 0, end = rowPtr[inner + 1] | 0; term < end; term++)
      sums[colIdx[term]] += factor * values[term];
  }
}

/** For canonical matrices that fit together. */
export function sparseProduct(a: Csr, b: Csr): Csr {
  checkResultSize(a.rows, b.cols, leastEntries(a, b));
  const pattern = new RowPattern(a, b);
  const rowPtr = new Uint32Array(a.rows + 1);
  let entries = 0;
  for (let row = 0; row < a.rows && entries <= MAX_ENTRIES; row++)
    rowPtr[row + 1] = entries += pattern.count(row);
  const product = withRoomFor(rowPtr, b.cols, entries, precisionOf(a.values));
  const sums = new Float64Array(b.cols);
  for (let row = 0; row < a.rows; row++) {
    addUpRow(a, b, row, sums);
    pattern.write(row, sums, product);
  }
  return product;
}
