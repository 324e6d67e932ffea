// Rows of a product that have the same pattern, as those of one node do. They share each search for a column's place.
// Each row gets the same bits as it would alone.

import { Doubles } from "../common/doubles";
import { Matrix } from "../common/records";
import { Words } from "../common/words";
import { MOST_TWINS } from "../protocol";
import { Accumulator, beginRow } from "./accumulator";

/** How many rows from this one on have its columns. */
export function countTwins(matrix: Matrix, row: u32, end: u32): u32 {
  const start = matrix.start(row);
  const length = matrix.start(row + 1) - start;
  const columns = matrix.colIdx + 4 * start;
  let count: u32 = 1;
  while (
    count < min<u32>(MOST_TWINS, end - row) &&
    matrix.start(row + count + 1) == start + (count + 1) * length &&
    memory.compare(columns, columns + 4 * count * length, 4 * length) == 0
  )
    count++;
  return count;
}

class Twins {
  /** The factors of two twins. Beyond the last, that one stands in. */
  @inline static pair(at: usize, step: usize, twin: u32, twins: u32): v128 {
    return f64x2(
      load<f64>(at + min(twin, twins - 1) * step),
      load<f64>(at + min(twin + 1, twins - 1) * step),
    );
  }

  @inline static multiply(
    indices: Words,
    factors: usize,
    indexStep: usize,
    twinStep: usize,
    count: u32,
    twins: u32,
    matrix: Matrix,
    row: Accumulator,
    isWide: bool,
  ): void {
    beginRow(row);
    const theirs = Words.at(matrix.colIdx);
    const marks = row.marks;
    const stamp = row.stamp;
    const sums = changetype<usize>(row.sums);
    let length: u32 = 0;
    for (let index: u32 = 0; index < count; index++, factors += indexStep) {
      const low = Twins.pair(factors, twinStep, 0, twins);
      const middle = Twins.pair(factors, twinStep, 2, twins);
      const high = Twins.pair(factors, twinStep, 4, twins);
      for (
        let entry = matrix.start(indices[index]), end = matrix.start(indices[index] + 1);
        entry < end;
        entry++
      ) {
        const value = v128.load64_splat(matrix.values + 8 * entry);
        const place = marks[theirs[entry]] - stamp;
        if (place < length) {
          const at = sums + 8 * MOST_TWINS * place;
          v128.store(at, f64x2.add(v128.load(at), f64x2.mul(low, value)));
          v128.store(at, f64x2.add(v128.load(at, 16), f64x2.mul(middle, value)), 16);
          if (isWide) v128.store(at, f64x2.add(v128.load(at, 32), f64x2.mul(high, value)), 32);
          continue;
        }
        const at = sums + 8 * MOST_TWINS * length;
        marks[theirs[entry]] = stamp + length;
        row.columns[length++] = theirs[entry];
        v128.store(at, f64x2.mul(low, value));
        v128.store(at, f64x2.mul(middle, value), 16);
        if (isWide) v128.store(at, f64x2.mul(high, value), 32);
      }
    }
    row.stamp += length;
    row.length = length;
  }
}

/** `multiplyRow` for several rows. The steps between their factors are in bytes. Each column gets MOST_TWINS sums. */
function multiplyTwins(
  indices: Words,
  factors: usize,
  indexStep: usize,
  twinStep: usize,
  count: u32,
  twins: u32,
  matrix: Matrix,
  row: Accumulator,
): void {
  if (twins > 4) Twins.multiply(indices, factors, indexStep, twinStep, count, twins, matrix, row, true);
  else Twins.multiply(indices, factors, indexStep, twinStep, count, twins, matrix, row, false);
}

/** Fills so many rows of left·A·right. */
export function fillTwins(
  left: Matrix,
  A: Matrix,
  right: Matrix,
  result: Matrix,
  half: Accumulator,
  whole: Accumulator,
  row: u32,
  twins: u32,
): void {
  const start = left.start(row);
  const length = left.start(row + 1) - start;
  multiplyTwins(
    Words.at(left.colIdx).from(start),
    left.values + 8 * start,
    8,
    8 * length,
    length,
    twins,
    A,
    half,
  );
  multiplyTwins(
    half.columns,
    changetype<usize>(half.sums),
    8 * MOST_TWINS,
    8,
    half.length,
    twins,
    right,
    whole,
  );
  for (let twin: u32 = 0; twin < twins; twin++) {
    const first = result.start(row + twin);
    memory.copy(result.colIdx + 4 * first, whole.columns.address, 4 * whole.length);
    for (let place: u32 = 0; place < whole.length; place++)
      Doubles.at(result.values)[first + place] = whole.sums[MOST_TWINS * place + twin];
  }
}
