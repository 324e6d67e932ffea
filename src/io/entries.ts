import type { Triplets } from "../matrix/assemble.js";
import { checkSize } from "../matrix/csr.js";
import { readDecimal } from "./decimal.js";
import { afterLineEnd, CARRIAGE_RETURN, LINE_FEED, type Lines } from "./text.js";

const FIRST_CAPACITY = 1 << 16;
const SPACE = 0x20;
const TAB = 0x09;

/** What an ordinary line of entries looks like. */
export interface LineShape {
  /** The first index, and how many rows and columns there may be. */
  base: number;
  rows: number;
  cols: number;
  hasValue: boolean;
  /** The byte between fields, beside blanks; a space if there are only those. */
  separator: number;
}

/** Entries as a file gives them. The arrays grow with what has arrived, whatever a header claims. */
export class Entries {
  count = 0;
  rowIdx = new Uint32Array(0);
  colIdx = new Uint32Array(0);
  values = new Float64Array(0);

  /** `declared` bounds the count. `trusted` says that the file is long enough to hold that many. */
  constructor(
    private readonly declared = Infinity,
    trusted = false,
  ) {
    if (trusted) this.resize(declared);
  }

  add(row: number, column: number, value: number): void {
    if (this.count === this.values.length) this.grow();
    this.rowIdx[this.count] = row;
    this.colIdx[this.count] = column;
    this.values[this.count++] = value;
  }

  triplets(rows: number, cols: number): Triplets {
    const { count } = this;
    return {
      rows,
      cols,
      rowIdx: this.rowIdx.subarray(0, count),
      colIdx: this.colIdx.subarray(0, count),
      values: this.values.subarray(0, count),
    };
  }

  /** Takes ordinary lines as long as there is room. It stops before any other line, which the caller reads with care. */
  takeOrdinary(lines: Lines, { base, rows, cols, hasValue, separator }: LineShape): void {
    const { bytes, words } = lines;
    const { rowIdx, colIdx, values } = this;
    let { count } = this;
    let lineStart = lines.at;
    // A block ends with a line end, at which each of the inner loops stops.
    while (lineStart < bytes.length && count < values.length) {
      let at = skipBlanks(bytes, lineStart);
      let start = at;
      let row = 0;
      for (let digit; (digit = bytes[at] - 0x30) >>> 0 <= 9; at++) row = (row * 10 + digit) | 0;
      if (at === start || at - start > 9 || (start = at = skipSeparator(bytes, at, separator)) < 0) break;
      let column = 0;
      for (let digit; (digit = bytes[at] - 0x30) >>> 0 <= 9; at++) column = (column * 10 + digit) | 0;
      if (at === start || at - start > 9 || (row - base) >>> 0 >= rows || (column - base) >>> 0 >= cols)
        break;

      if (!hasValue) values[count] = 1;
      else if (
        (at = skipSeparator(bytes, at, separator)) < 0 ||
        (at = readDecimal(bytes, words, at, values, count)) < 0
      )
        break;
      at = skipBlanks(bytes, at);
      if (bytes[at] !== LINE_FEED && bytes[at] !== CARRIAGE_RETURN) break;
      rowIdx[count] = row - base;
      colIdx[count++] = column - base;
      lineStart = afterLineEnd(bytes, at);
    }
    lines.line += count - this.count;
    lines.at = lineStart;
    this.count = count;
  }

  private grow(): void {
    checkSize(0, 0, this.count + 1);
    let capacity = Math.max(2 * this.count, FIRST_CAPACITY);
    // Steps of eight that end on the declared count leave the least garbage.
    if (this.declared < Infinity)
      for (capacity = this.declared; capacity > 8 * Math.max(this.count, FIRST_CAPACITY);)
        capacity = Math.ceil(capacity / 8);
    this.resize(capacity);
  }

  private resize(capacity: number): void {
    const { rowIdx, colIdx, values } = this;
    (this.rowIdx = new Uint32Array(capacity)).set(rowIdx);
    (this.colIdx = new Uint32Array(capacity)).set(colIdx);
    (this.values = new Float64Array(capacity)).set(values);
  }
}

export function skipBlanks(bytes: Uint8Array, at: number): number {
  while (bytes[at] === SPACE || bytes[at] === TAB) at++;
  return at;
}

/** The start of the next field, or -1 if no separator stands at `at`. */
function skipSeparator(bytes: Uint8Array, at: number, separator: number): number {
  const next = skipBlanks(bytes, at);
  if (separator === SPACE) return next > at ? next : -1;
  return bytes[next] === separator ? skipBlanks(bytes, next + 1) : -1;
}
