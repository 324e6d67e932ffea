import { checkArrayLike, invalid, lengthMismatch } from "../arguments.js";
import { checkResultSize } from "./canonical.js";
import type { Numbers } from "./floats.js";

export type BlockValues = Numbers | ArrayLike<Numbers>;

/** Wider blocks go to the built-in sort. */
const INSERTION_SORT_LIMIT = 100;

function numberAt(name: string, source: ArrayLike<unknown>, position: number): number {
  const value = source[position];
  if (typeof value === "number") return value;
  if (typeof value === "bigint") return Number(value);
  throw invalid(`${name}[${position}]`, value, "a number");
}

function indexAt(name: string, source: Numbers, position: number, end: number): number {
  const index = numberAt(name, source, position);
  if (Number.isInteger(index) && index >= -1 && index < end) return index;
  throw invalid(`${name}[${position}]`, index, `a whole number from 0 to ${end - 1}, or -1 to leave it out`);
}

function readIndices(name: string, source: Numbers, count: number, target: Int32Array, end: number): void {
  for (let position = 0; position < count; position++) {
    const index = source[position];
    const isPlain = typeof index === "number" && (index | 0) === index && index >= -1 && index < end;
    target[position] = isPlain ? index : indexAt(name, source, position, end);
  }
}

function lengthOf(name: string, list: ArrayLike<unknown>): number {
  const length = typeof list === "object" ? list?.length : undefined;
  return typeof length === "number" && (length | 0) === length && length >= 0
    ? length
    : checkArrayLike(name, list).length;
}

/** The block that is being added, checked as a whole before any of it counts. Its arrays serve all blocks. */
export class ElementBlock {
  height = 0;
  /** The length of a row of `values`. */
  width = 0;
  /** -1 stands for a row that is left out. */
  rowIdx = new Int32Array(1);
  /** The columns that are not left out, ascending, and the place of each in a row of `values`. */
  count = 0;
  columns = new Int32Array(1);
  places = new Int32Array(1);
  /** The caller's own array, where that is of f64. */
  values: Float64Array = new Float64Array(1);
  private room = this.values;

  constructor(
    private readonly rows: number,
    private readonly cols: number,
  ) {}

  setEntry(row: number, column: number, value: number): void {
    this.height = this.width = this.count = 1;
    this.rowIdx[0] = row;
    this.columns[0] = column;
    this.places[0] = 0;
    (this.values = this.room)[0] = value;
  }

  read(rowIdx: Numbers, colIdx: Numbers, values: BlockValues): void {
    const height = (this.height = lengthOf("rowIdx", rowIdx));
    const width = (this.width = lengthOf("colIdx", colIdx));
    if (values instanceof Float64Array && values.length === height * width) this.values = values;
    else this.copyValues(values);
    if (height > this.rowIdx.length) this.rowIdx = new Int32Array(height);
    if (width > this.columns.length)
      [this.columns, this.places] = [new Int32Array(width), new Int32Array(width)];
    readIndices("rowIdx", rowIdx, height, this.rowIdx, this.rows);
    readIndices("colIdx", colIdx, width, this.columns, this.cols);
    if (width > INSERTION_SORT_LIMIT) this.sortManyColumns();
    else this.sortColumns();
  }

  private copyValues(source: BlockValues): void {
    const { height, width } = this;
    const length = lengthOf("values", source);
    const isNested = typeof source[0] === "object";
    if (length !== (isNested ? height : height * width))
      throw lengthMismatch("values", length, `the block is ${height} × ${width}`);
    if (height * width > this.room.length) {
      checkResultSize(0, 0, height * width);
      this.room = new Float64Array(height * width);
    }
    const values = (this.values = this.room);
    if (isNested) for (let row = 0; row < height; row++) this.copyRow(source[row] as Numbers, row);
    else for (let entry = 0; entry < length; entry++) values[entry] = numberAt("values", source, entry);
  }

  private copyRow(line: Numbers, row: number): void {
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

  private sortColumns(): void {
    const { width, columns, places } = this;
    let count = 0;
    for (let place = 0; place < width; place++) {
      const column = columns[place];
      if (column < 0) continue;
      let slot = count++;
      for (; slot > 0 && columns[slot - 1] > column; slot--) {
        columns[slot] = columns[slot - 1];
        places[slot] = places[slot - 1];
      }
      columns[slot] = column;
      places[slot] = place;
    }
    this.count = count;
  }

  private sortManyColumns(): void {
    const given = this.columns.slice(0, this.width);
    const order = [...given.keys()].filter((place) => given[place] >= 0).sort((a, b) => given[a] - given[b]);
    this.count = order.length;
    this.places.set(order);
    this.columns.set(order.map((place) => given[place]));
  }
}
