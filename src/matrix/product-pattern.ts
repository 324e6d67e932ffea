// The pattern of A·B, row by row. A row is a set of bits, which merges up to 32 columns in one step and keeps them in order.

import type { Csr } from "./csr.js";

/** Rows as lists of pairs: the number of a word, and its bits. */
interface BitRows {
  starts: Int32Array;
  pairs: Int32Array;
}

/** So few words are sorted by insertion. More are first marked as bits themselves. */
const FEW_WORDS = 8;
const INSERTION_SORT_LIMIT = 100;

function toBitRows({ rows, rowPtr, colIdx }: Csr): BitRows {
  const starts = new Int32Array(rows + 1);
  const pairs = new Int32Array(2 * colIdx.length);
  for (let row = 0, entry = 0, end = 0; row < rows; row++) {
    for (let last = rowPtr[row + 1] | 0, word = -1, bits = 0; entry < last; entry++) {
      const column = colIdx[entry] | 0;
      if (column >> 5 !== word) {
        pairs[end] = word = column >> 5;
        end += 2;
        bits = 0;
      }
      pairs[end - 1] = bits |= 1 << column;
    }
    starts[row + 1] = end;
  }
  return { starts, pairs };
}

function countBits(bits: number): number {
  const pairs = (bits - ((bits >>> 1) & 0x55555555)) | 0;
  const nibbles = ((pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333)) | 0;
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** In whole numbers throughout: a plain negation would overflow at the top bit. */
export function lowestBit(bits: number): number {
  return bits & ((~bits + 1) | 0);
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

/** Between two rows, all bits are 0. */
export class ProductPattern {
  /** The most numbers that the pairs of one row can take. */
  readonly longestRow: number;
  /** Of the row that was written last. */
  columns = 0;
  private readonly right: BitRows;
  private readonly bits: Int32Array;
  private readonly words: Int32Array;
  /** The same again, one level up: a bit for each word. */
  private readonly wordBits: Int32Array;
  private readonly groups: Int32Array;

  constructor(
    private readonly left: Csr,
    right: Csr,
  ) {
    this.right = toBitRows(right);
    [this.bits, this.words] = [1, 2].map((more) => new Int32Array((right.cols >> 5) + more));
    [this.wordBits, this.groups] = [1, 2].map((more) => new Int32Array((right.cols >> 10) + more));
    this.longestRow = 2 * this.bits.length;
  }

  /** Writes a row's pairs in order, from `start` on. Returns where they end. */
  write(row: number, pairs: Int32Array, start: number): number {
    const count = this.gather(row);
    if (count > FEW_WORDS) this.sortByBits(count);
    else sortStart(this.words, count);
    const { bits, words } = this;
    let columns = 0;
    for (let index = 0; index < count; index++, start += 2) {
      const word = (pairs[start] = words[index]);
      columns += countBits((pairs[start + 1] = bits[word]));
      bits[word] = 0;
    }
    this.columns = columns;
    return start;
  }

  /** Sets the row's bits, and returns how many words they are in. */
  private gather(row: number): number {
    const { bits, words } = this;
    const { rowPtr, colIdx } = this.left;
    const { starts, pairs } = this.right;
    let count = 0;
    for (let entry = rowPtr[row] | 0, last = rowPtr[row + 1] | 0; entry < last; entry++) {
      const inner = colIdx[entry] | 0;
      for (let pair = starts[inner], end = starts[inner + 1]; pair < end; pair += 2) {
        const word = (words[count] = pairs[pair]);
        const old = bits[word];
        count += Math.clz32(old) >> 5;
        bits[word] = old | pairs[pair + 1];
      }
    }
    return count;
  }

  private sortByBits(count: number): void {
    const { words, wordBits, groups } = this;
    let used = 0;
    for (let index = 0; index < count; index++) {
      const group = (groups[used] = words[index] >> 5);
      const old = wordBits[group];
      used += Math.clz32(old) >> 5;
      wordBits[group] = old | (1 << words[index]);
    }
    if (wordBits.length > 4 * used) sortStart(groups, used);
    else
      for (let group = 0, next = 0; next < used; next += 1 - (Math.clz32(wordBits[group++]) >> 5))
        groups[next] = group;
    for (let index = 0, next = 0; index < used; index++) {
      const group = groups[index];
      for (let rest = wordBits[group]; rest !== 0; rest ^= lowestBit(rest))
        words[next++] = 32 * group + 31 - Math.clz32(lowestBit(rest));
      wordBits[group] = 0;
    }
  }
}
