// Chooses each chunk's loop from its row lengths.

import { largestIndex, leastIndex } from "../common/check";
import { WINDOW } from "./csr-loops";
import { Loop, Matrix } from "../common/records";
import { Simd } from "../common/simd";
import { Words } from "../common/words";

/** From this mean length on, a mispredicted branch for each row costs less than a second pass over the products. */
const LONG_MEAN: u32 = 12;
/** One exception in this many rows still counts as regular. */
const REGULAR: u32 = 32;
const CLASSES: u32 = 32;
/** Rows this long, over more columns than a second-level cache holds, wait for x and for nothing else. */
const FAR_MEAN: u32 = 64;
const FAR_SPAN: u32 = 1 << 18;

function lengthAt(rowPtr: usize, row: u32): u32 {
  const pointers = Simd.at<u32>(rowPtr, row);
  return load<u32>(pointers, 4) - load<u32>(pointers);
}

/** Rows of one class take the same branches in the segmented sum: up to 2 entries, up to 4, and then by eights. */
function classOf(length: u32): u32 {
  return min(<u32>(length > 2) + <u32>(length > 4) + ((max<u32>(length, 1) - 1) >> 3), CLASSES - 1);
}

/** The least even width up to 8 that nearly all rows fit into and mostly fill, or 0. */
function evenWidth(rowPtr: usize, rows: u32, entries: u32): u32 {
  for (
    let width = max<u32>(2, (entries / rows + 1) & ~1);
    width <= 8 && (width - 2) * rows <= entries;
    width += 2
  ) {
    let longer: u32 = 0;
    for (let row: u32 = 0; row < rows && longer * REGULAR <= rows; row++)
      longer += <u32>(lengthAt(rowPtr, row) > width);
    if (longer * REGULAR <= rows) return width;
  }
  return 0;
}

function spansFar(columns: usize, count: u32): bool {
  return count > 0 && largestIndex(columns, count) - leastIndex(columns, count) >= FAR_SPAN;
}

function hasSteadyLengths(rowPtr: usize, rows: u32): bool {
  let changes: u32 = 0;
  for (let row: u32 = 1; row < rows && changes * 8 <= rows; row++) {
    changes += <u32>(classOf(lengthAt(rowPtr, row)) != classOf(lengthAt(rowPtr, row - 1)));
  }
  return changes * 8 <= rows;
}

/** Returns the bytes that the chunk's order table needs. */
export function chooseLoop(matrix: Matrix, index: u32): u32 {
  const chunk = matrix.chunk(index);
  const first = matrix.firstWholeRow(chunk);
  const rows = chunk.next.row - first;
  const entries = matrix.start(chunk.next.row) - matrix.start(first);
  const rowPtr = Simd.at<u32>(matrix.rowPtr, first);
  chunk.loop =
    matrix.isF64 &&
    entries >= FAR_MEAN * rows &&
    spansFar(Simd.at<u32>(matrix.colIdx, matrix.start(first)), entries)
      ? Loop.FarRows
      : Loop.LongRows;
  if (entries >= LONG_MEAN * rows) return 0;

  chunk.data = evenWidth(rowPtr, rows, entries);
  if (chunk.data) chunk.loop = Loop.EvenRows;
  if (chunk.data || (entries >= 8 * rows && hasSteadyLengths(rowPtr, rows))) return 0;

  // The table takes a byte for each row, and must stay under a twentieth of the matrix.
  chunk.loop = Loop.Segmented;
  return 22 * rows <= 4 * rows + (matrix.isF64 ? 12 : 8) * entries ? rows : 0;
}

/** Fills the chunk's order table by a counting sort of each window. `counts` is a scratch area. */
export function orderRows(matrix: Matrix, index: u32, table: usize, counts: Words): void {
  const chunk = matrix.chunk(index);
  const classes = counts.from(CLASSES);
  chunk.data = table;
  for (let first = matrix.firstWholeRow(chunk); first < chunk.next.row; first += WINDOW, table += WINDOW) {
    const rows = min(WINDOW, chunk.next.row - first);
    const rowPtr = Simd.at<u32>(matrix.rowPtr, first);
    for (let kind: u32 = 0; kind < CLASSES; kind++) counts[kind] = 0;
    for (let row: u32 = 0; row < rows; row++) {
      const kind = classOf(lengthAt(rowPtr, row));
      classes[row] = (counts.bump(kind) << 8) | kind;
    }
    counts.accumulate(CLASSES);
    for (let row: u32 = 0; row < rows; row++)
      store<u8>(table + counts[classes[row] & 0xff] + (classes[row] >> 8), row);
  }
}
