// What a search for pivots does with the rows and columns of an active front: look at them, swap them, and store them.

import { Doubles } from "../common/doubles";
import { ActiveFront, TILE } from "./active-front";
import { updateCopy } from "./dense";

/** Copies what is left of a column, or of a row, as it would be after the running block. The front stays as it is. */
export function fetch(active: ActiveFront, index: i32, isRow: bool, copy: Doubles): void {
  const done = active.front.eliminated;
  const across = isRow ? active.lowerColumns : active.upperColumns;
  const along = changetype<usize>(isRow ? active.upper(index) : active.lower(index));
  // The rows of the first tile that are done must not hold what only looks like a number.
  const tile = changetype<usize>(copy) + 8 * (TILE * active.tileOf(done) - active.padding);
  v128.store(tile, f64x2.splat(0));
  v128.store(tile, f64x2.splat(0), 16);
  for (let other = done; other < index; other++) copy[other] = Doubles.at(across[other])[index];
  copy[index] = active.lower(index)[index];
  for (let at = 8 * (active.size - 2); at >= 8 * index; at -= 16)
    v128.store(changetype<usize>(copy) + at, v128.load(along + at));
  if (isRow) copy[index] = active.lower(index)[index];
  updateCopy(
    active,
    copy,
    isRow ? active.right : active.left,
    active.inPack(isRow ? active.left : active.right, index),
  );
}

export function largestOf(copy: Doubles, first: i32, end: i32): f64 {
  let largest = f64x2.splat(0);
  for (; first + 2 <= end; first += 2)
    largest = f64x2.pmax(largest, f64x2.abs(v128.load(changetype<usize>(copy) + 8 * first)));
  if (first < end) largest = f64x2.pmax(largest, f64x2.splat(abs(copy[first])));
  return f64x2.extract_lane(f64x2.pmax(largest, v128.shuffle<f64>(largest, largest, 1, 0)), 0);
}

export function swapDoubles(first: usize, second: usize): void {
  const old = load<f64>(first);
  store<f64>(first, load<f64>(second));
  store<f64>(second, old);
}

export function swapInCopy(copy: Doubles, first: i32, second: i32): void {
  swapDoubles(changetype<usize>(copy) + 8 * first, changetype<usize>(copy) + 8 * second);
}

function swapInPack(active: ActiveFront, pack: usize, first: i32, second: i32): void {
  const one = active.inPack(pack, first);
  const other = active.inPack(pack, second);
  for (let pivot = active.front.eliminated - active.blockStart - 1; pivot >= 0; pivot--)
    swapDoubles(one + 8 * TILE * pivot, other + 8 * TILE * pivot);
}

export function swapRows(active: ActiveFront, first: i32, second: i32): void {
  if (first == second) return;
  for (let column = 0; column < active.size; column++)
    swapDoubles(active.cell(first, column), active.cell(second, column));
  swapInPack(active, active.left, first, second);
  active.front.rows.swap(first, second);
}

export function swapColumns(active: ActiveFront, first: i32, second: i32): void {
  if (first == second) return;
  for (let row = 0; row < active.size; row++) swapDoubles(active.cell(row, first), active.cell(row, second));
  swapInPack(active, active.right, first, second);
  active.front.columns.swap(first, second);
}

/** Swaps two rows and the same two columns of a symmetric front. */
export function swapBoth(active: ActiveFront, first: i32, second: i32): void {
  if (first == second) return;
  for (let other = 0; other < active.size; other++)
    if (other != first && other != second) swapDoubles(active.cell(other, first), active.cell(other, second));
  swapDoubles(active.cell(first, first), active.cell(second, second));
  swapInPack(active, active.left, first, second);
  swapInPack(active, active.right, first, second);
  active.front.rows.swap(first, second);
}

/** Writes factor·copy as the column of a pivot in a pack. */
export function storeInPack(active: ActiveFront, pack: usize, pivot: i32, copy: Doubles, factor: f64): void {
  const firstTile = active.tileOf(active.front.eliminated);
  const tileBytes = active.tileBytes;
  const factors = f64x2.splat(factor);
  const end = changetype<usize>(copy) + 8 * active.size;
  let to = pack + firstTile * tileBytes + 8 * TILE * (pivot - active.blockStart);
  for (
    let at = changetype<usize>(copy) + 8 * (TILE * firstTile - active.padding);
    at < end;
    at += 32, to += tileBytes
  ) {
    v128.store(to, f64x2.mul(factors, v128.load(at)));
    v128.store(to, f64x2.mul(factors, v128.load(at, 16)), 16);
  }
}

/** Writes factor·copy below the diagonal of a pivot's column in a triangle, and `diagonal` on it. */
export function storeInFactor(
  active: ActiveFront,
  column: Doubles,
  pivot: i32,
  copy: Doubles,
  factor: f64,
  diagonal: f64,
): void {
  const factors = f64x2.splat(factor);
  for (let at = 8 * (active.size - 2); at >= 8 * pivot; at -= 16)
    v128.store(changetype<usize>(column) + at, f64x2.mul(factors, v128.load(changetype<usize>(copy) + at)));
  column[pivot] = diagonal;
}
