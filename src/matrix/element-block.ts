import { checkArrayLike, invalid, lengthMismatch } from "../arguments.js";
import { checkResultSize } from "./canonical.js";
import type { Numbers } from "./floats.js";

export type BlockValues = Numbers | ArrayLike<Numbers>;

function numberAt(name: string, source: ArrayLike<unknown>, position: number): number {
  const value = source[position];
  if (typeof value === "number") return value;
  if (typeof value === "bigint") return Number(value);
  throw invalid(`${name}[${position}]`, value, "a number");
}

function readIndices(name: string, source: Numbers, target: Int32Array, end: number): void {
  for (let position = 0; position < source.length; position++) {
    const index = numberAt(name, source, position);
    target[position] = index;
    if (target[position] !== index || index < -1 || index >= end)
      throw invalid(
        `${name}[${position}]`,
        index,
        `a whole number from 0 to ${end - 1}, or -1 to leave it out`,
      );
  }
}

/** The block that is being added, checked as a whole before any of it counts. Its arrays serve all blocks. */
export class ElementBlock {
  height = 0;
  width = 0;
  /** -1 stands for one that is left out, or for a column that has been added to an earlier one with its index. */
  rowIdx = new Int32Array(1);
  colIdx = new Int32Array(1);
  values = new Float64Array(1);
  /** For each column of the matrix: 1 + its place in the block, or 0. */
  readonly places: Int32Array;

  constructor(
    private readonly rows: number,
    private readonly cols: number,
  ) {
    this.places = new Int32Array(cols);
  }

  setEntry(row: number, column: number, value: number): void {
    this.resize(1, 1);
    this.rowIdx[0] = row;
    this.colIdx[0] = column;
    this.values[0] = value;
    this.markColumns();
  }

  read(rowIdx: Numbers, colIdx: Numbers, values: BlockValues): void {
    const height = checkArrayLike("rowIdx", rowIdx).length;
    const width = checkArrayLike("colIdx", colIdx).length;
    const { length } = checkArrayLike("values", values);
    const isNested = typeof values[0] === "object";
    if (length !== (isNested ? height : height * width))
      throw lengthMismatch("values", length, `the block is ${height} × ${width}`);
    this.resize(height, width);
    readIndices("rowIdx", rowIdx, this.rowIdx, this.rows);
    readIndices("colIdx", colIdx, this.colIdx, this.cols);
    if (isNested) for (let row = 0; row < height; row++) this.readRow(values[row] as Numbers, row);
    else for (let entry = 0; entry < length; entry++) this.values[entry] = numberAt("values", values, entry);
    this.markColumns();
  }

  private readRow(line: Numbers, row: number): void {
    const { width, values } = this;
    if (line?.length !== width)
      throw lengthMismatch(
        `values[${row}]`,
        checkArrayLike(`values[${row}]`, line).length,
        `the block has ${width} columns`,
      );
    for (let place = 0; place < width; place++) {
      const value = line[place];
      values[row * width + place] =
        typeof value === "number" ? value : numberAt(`values[${row}]`, line, place);
    }
  }

  private resize(height: number, width: number): void {
    for (let place = 0; place < this.width; place++) {
      const column = this.colIdx[place];
      if (column >= 0 && column < this.cols) this.places[column] = 0;
    }
    if (height * width > this.values.length) {
      checkResultSize(0, 0, height * width);
      this.values = new Float64Array(height * width);
    }
    if (height > this.rowIdx.length) this.rowIdx = new Int32Array(height);
    if (width > this.colIdx.length) this.colIdx = new Int32Array(width);
    this.height = height;
    this.width = width;
  }

  private markColumns(): void {
    const { height, width, colIdx, values, places } = this;
    for (let place = 0; place < width; place++) {
      const column = colIdx[place];
      if (column < 0) continue;
      const earlier = places[column] - 1;
      if (earlier < 0) places[column] = place + 1;
      else {
        for (let row = 0; row < height; row++) values[row * width + earlier] += values[row * width + place];
        colIdx[place] = -1;
      }
    }
  }
}
