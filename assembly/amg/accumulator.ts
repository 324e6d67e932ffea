import { Doubles } from "../common/doubles";
import { checkRecordSize, Matrix } from "../common/records";
import { Words } from "../common/words";

/** Beyond this the stamps start again. So a new accumulator clears its marks, on the thread that uses them. */
const LAST_STAMP: u32 = 0x7fffffff;

/** A sparse row that is being added up. */
@unmanaged
export class Accumulator {
  /** For each column: `stamp` + its place in the lists. Those of earlier rows are below `stamp`. */
  marks: Words;
  size: u32;
  stamp: u32;
  columns: Words;
  sums: Doubles;
  length: u32;
  /** The multiplications of the last row. */
  terms: u32;
}

export function describeAccumulator(
  row: Accumulator,
  marks: Words,
  size: u32,
  columns: Words,
  sums: Doubles,
): void {
  checkRecordSize<Accumulator>();
  row.marks = marks;
  row.size = size;
  row.stamp = LAST_STAMP + 1;
  row.columns = columns;
  row.sums = sums;
}

export function beginRow(row: Accumulator): void {
  row.length = 0;
  if (row.stamp <= LAST_STAMP) return;
  row.marks.fill(0, row.size);
  row.stamp = 1;
}

/** While the result has no colIdx, it leaves the row's length in rowPtr; once it has, it fills the row. */
export function endRow(sum: Accumulator, result: Matrix, row: u32): void {
  if (!result.colIdx) {
    Words.at(result.rowPtr)[row] = sum.length;
    return;
  }
  for (let place: u32 = 0, start = result.start(row); place < sum.length; place++) {
    Words.at(result.colIdx)[start + place] = sum.columns[place];
    Doubles.at(result.values)[start + place] = sum.sums[place];
  }
}
