import type { Triplets } from "../matrix/assemble.js";
import { checkSize } from "../matrix/csr.js";
import { takeOrdinaryLines, type LineShape } from "./ordinary-lines.js";
import type { Lines } from "./text.js";

const FIRST_CAPACITY = 1 << 10;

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

  takeOrdinary(lines: Lines, shape: LineShape): void {
    // A matrix without rows can have no ordinary line, and to the parser 0 rows would mean no indices.
    if (shape.rows > 0)
      this.count = takeOrdinaryLines(lines, shape, this.count, this.values, this.rowIdx, this.colIdx);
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
