// Another numbering of a square matrix's rows and columns. `order` has the old number for each new one, and `places` the reverse.

import { beginPass, Pass, PassKind } from "../common/pass";
import { touchLines } from "../common/prefetch";
import { Range } from "../common/ranges";
import { Matrix } from "../common/records";
import { Simd } from "../common/simd";
import { Words } from "../common/words";
import { VECTOR_CHUNK } from "../protocol";

/**
 * The runs of eight elements of x that a range of rows reads, in the new numbering unless `order` is 0. `stamps` has a byte
 * for each run, and none of them is `stamp`.
 */
export function countLines(
  matrix: Matrix,
  order: Words,
  places: Words,
  first: u32,
  end: u32,
  stamps: usize,
  stamp: u32,
): u32 {
  const columns = Words.at(matrix.colIdx);
  let lines: u32 = 0;
  for (let place = first; place < end; place++) {
    const row = order ? order[place] : place;
    for (let entry = matrix.start(row), stop = matrix.start(row + 1); entry < stop; entry++) {
      const line = stamps + ((order ? places[columns[entry]] : columns[entry]) >> 3);
      lines += <u32>(<u32>load<u8>(line) != stamp);
      store<u8>(line, stamp);
    }
  }
  return lines;
}

export function invertOrder(order: Words, places: Words, size: u32): void {
  for (let place: u32 = 0; place < size; place++) places[order[place]] = place;
}

/** Fills the target's rowPtr, for `renumberRows`. */
export function renumberRowPtr(source: Matrix, target: Matrix, order: Words, rows: u32): void {
  const rowPtr = Words.at(target.rowPtr);
  rowPtr[0] = 0;
  for (let row: u32 = 0, end: u32 = 0; row < rows; row++)
    rowPtr[row + 1] = end += source.start(order[row] + 1) - source.start(order[row]);
}

function copyRows<T>(source: Matrix, target: Matrix, places: Words, first: u32, end: u32): void {
  const oldColumns = Words.at(source.colIdx);
  const columns = Words.at(target.colIdx);
  const oldValues = source.values;
  const values = target.values;
  for (let row = first, old = source.start(first); row < end; row++) {
    for (let entry = target.start(places[row]), stop = source.start(row + 1); old < stop; entry++, old++) {
      columns[entry] = places[oldColumns[old]];
      store<T>(Simd.at<T>(values, entry), load<T>(Simd.at<T>(oldValues, old)));
    }
  }
}

/** Copies a range of the source's rows. Each keeps the order of its entries. */
export function renumberRows(source: Matrix, target: Matrix, places: Words, first: u32, end: u32): void {
  if (Range.isLong(first, end)) {
    renumberRows(source, target, places, first, Range.middle(first, end));
    renumberRows(source, target, places, Range.middle(first, end), end);
  } else if (source.isF64) copyRows<u64>(source, target, places, first, end);
  else copyRows<u32>(source, target, places, first, end);
}

/** y[i] = x[indices[i]] */
@unmanaged
export class GatherPass extends Pass {
  indices: usize;
  x: usize;
  y: usize;
  length: u32;
}

export function describeGather(
  pass: GatherPass,
  isF64: bool,
  indices: usize,
  x: usize,
  y: usize,
  length: u32,
): void {
  beginPass(pass, PassKind.Gather, isF64, (length + VECTOR_CHUNK - 1) / VECTOR_CHUNK);
  pass.indices = indices;
  pass.x = x;
  pass.y = y;
  pass.length = length;
}

export function gatherChunk<T>(pass: GatherPass, chunk: u32): void {
  const indices = pass.indices;
  const x = pass.x;
  const y = pass.y;
  const end = min<u32>((chunk + 1) * VECTOR_CHUNK, pass.length);
  // The matrix has pushed x out of the caches, and one stream brings it back soonest.
  if (!chunk) touchLines(x, Simd.at<T>(x, pass.length));
  let index: u32 = chunk * VECTOR_CHUNK;
  for (; index + 2 * Simd.lanes<T>() <= end; index += 2 * Simd.lanes<T>()) {
    v128.store(Simd.at<T>(y, index), Simd.gather<T, u32>(x, Simd.at<u32>(indices, index), 0));
    v128.store(Simd.at<T>(y, index), Simd.gather<T, u32>(x, Simd.at<u32>(indices, index), 1), 16);
  }
  for (; index < end; index++)
    store<T>(Simd.at<T>(y, index), load<T>(Simd.at<T>(x, Words.at(indices)[index])));
}
