// The entries of an assembly that its pattern does not have yet. Each row is a sorted stretch of one pool, with room to grow.

import { canonicalize } from "./assemble.js";
import { checkResultSize, withRoomFor } from "./canonical.js";
import type { Csr } from "./csr.js";
import type { ElementBlock } from "./element-block.js";

/** The pool at first. It costs nothing until it is used. */
const FIRST_ROOM = { perRow: 16, most: 2 ** 24 };
/** A row that is longer is left unsorted, with repeats, and put in order only when it is full. */
const LONGEST_SORTED = 512;
const MOST_FIRST_ROOM = 128;

/** A row's record: where it starts, where it ends, and where its room ends. */
const RECORD = 3;

function copyRows(records: Int32Array, columns: Int32Array, sums: Float64Array, matrix: Csr): void {
  const { rows, rowPtr, colIdx, values } = matrix;
  for (let row = 0, place = 0; row < rows; row++) {
    for (let entry = records[RECORD * row], end = records[RECORD * row + 1]; entry < end; entry++) {
      colIdx[place] = columns[entry];
      values[place++] = sums[entry];
    }
    rowPtr[row + 1] = place;
  }
}

export class NewEntries {
  private count = 0;
  private rowsInUse = 0;
  /** The end of the last row's room. */
  private top = 0;
  private hasLongRows = false;
  private readonly records: Int32Array;
  private colIdx: Int32Array;
  private values: Float64Array;

  constructor(
    private readonly rows: number,
    private readonly cols: number,
  ) {
    const room = Math.min(FIRST_ROOM.perRow * (rows + 1), FIRST_ROOM.most);
    this.records = new Int32Array(RECORD * rows).fill(0);
    this.colIdx = new Int32Array(room);
    this.values = new Float64Array(room);
  }

  addBlock(block: ElementBlock): void {
    for (let line = 0; line < block.height; line++)
      if (block.rowIdx[line] >= 0) this.addRow(block, line, 0, block.count);
  }

  /** The entries are numbered row by row, over the block's sorted columns. */
  addSome(block: ElementBlock, entries: Int32Array, count: number): void {
    for (let index = 0; index < count; index++) {
      const column = entries[index] % block.count;
      this.addRow(block, (entries[index] - column) / block.count, column, column + 1);
    }
  }

  private addRow(block: ElementBlock, line: number, index: number, last: number): void {
    const record = RECORD * block.rowIdx[line];
    while ((index = this.addWhileRoom(block, record, line * block.width, index, last)) < last)
      this.makeRoom(record, last - index);
  }

  /** Goes through the block's sorted columns from `index` on, and returns where it has stopped. */
  private addWhileRoom(
    block: ElementBlock,
    record: number,
    first: number,
    index: number,
    last: number,
  ): number {
    const { records, colIdx, values } = this;
    const { columns, places, values: terms } = block;
    const oldEnd = records[record + 1];
    const limit = records[record + 2];
    let end = oldEnd;
    let entry = records[record];
    const isLong = end - entry > LONGEST_SORTED;
    for (; index < last; index++) {
      const column = columns[index];
      const term = terms[first + places[index]];
      if (isLong) entry = end;
      while (entry < end && colIdx[entry] < column) entry++;
      if (entry < end && colIdx[entry] === column) {
        values[entry] += term;
        continue;
      }
      if (end === limit) break;
      for (let place = end++; place > entry; place--) {
        colIdx[place] = colIdx[place - 1];
        values[place] = values[place - 1];
      }
      colIdx[entry] = column;
      values[entry] = term;
    }
    records[record + 1] = end;
    this.count += end - oldEnd;
    return index;
  }

  toCsr(): Csr {
    const matrix = withRoomFor(new Uint32Array(this.rows + 1), this.cols, this.count, "f64");
    copyRows(this.records, this.colIdx, this.values, matrix);
    return this.hasLongRows ? canonicalize(matrix) : matrix;
  }

  /** Moves a full row to the end of the pool. */
  private makeRoom(record: number, more: number): void {
    const { records } = this;
    const start = records[record];
    let length = records[record + 1] - start;
    if (length === 0) this.rowsInUse++;
    if (length > LONGEST_SORTED) length = this.tidy(start, length);
    // The rows so far tell best how long a new one will be.
    const usual = Math.min(Math.ceil(this.count / this.rowsInUse), MOST_FIRST_ROOM);
    const room = Math.max(length + more, usual, length + (length >> 1));
    const { top } = this;
    if (top + room > this.values.length) this.grow(top + room);
    const { colIdx, values } = this;
    for (let entry = 0; entry < length; entry++) {
      colIdx[top + entry] = colIdx[start + entry];
      values[top + entry] = values[start + entry];
    }
    this.hasLongRows ||= room > LONGEST_SORTED;
    records[record] = top;
    records[record + 2] = this.top = top + room;
    records[record + 1] = top + length;
  }

  /** Sorts a long row and adds up its repeats. Returns its new length. */
  private tidy(start: number, length: number): number {
    const colIdx = new Uint32Array(this.colIdx.subarray(start, start + length));
    const values = this.values.slice(start, start + length);
    const tidied = canonicalize({
      rows: 1,
      cols: this.cols,
      rowPtr: Uint32Array.of(0, length),
      colIdx,
      values,
    });
    this.colIdx.set(tidied.colIdx, start);
    this.values.set(tidied.values, start);
    this.count -= length - tidied.values.length;
    return tidied.values.length;
  }

  private grow(least: number): void {
    checkResultSize(0, 0, Math.max(this.count, least >> 2));
    const room = Math.min(2 * least, 2 ** 31 - 1);
    const [colIdx, values] = [new Int32Array(room), new Float64Array(room)];
    colIdx.set(this.colIdx.subarray(0, this.top));
    values.set(this.values.subarray(0, this.top));
    [this.colIdx, this.values] = [colIdx, values];
  }
}
