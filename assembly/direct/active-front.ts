// A front while it is being factored. Its pivots are taken in blocks. The columns of the running block are copied to two
// packs, in tiles of four rows, and the rest of the front is updated from those only when the block is full.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { Words } from "../common/words";
import { Factors, Front, Packed } from "./factors";
import { FactorKind } from "./protocol";

export const TILE = 4;
/** Pivots in a block. More would make the serial search for them a larger share. */
export const BLOCK_PIVOTS = 48;

/** After scaling, a column or a row below this may be nothing but rounding errors. */
const SMALL: f32 = 1e-10;

@unmanaged
export class ActiveFront {
  factors: Factors;
  index: i32;
  front: Front;
  size: i32;
  /** Rows that are imagined before the first, so that the last tile is full. */
  padding: i32;
  /** The pivots before this one have updated the rest of the front. */
  blockStart: i32;
  /** The candidate to try next, and how many have failed in a row. */
  cursor: i32;
  failures: i32;
  /** LU delays a column with nothing larger. A front without a parent lowers it each time that only such columns are left. */
  small: f32;
  /** In LU: whether a small column waits, and once nothing else is left, the first row that may be small too. */
  hasSmallColumn: bool;
  smallRow: i32;

  /** The address of each column of the two triangles. */
  lowerColumns: Words;
  upperColumns: Words;
  /** The block's columns of L, and its rows of D·U. Each tile has its four numbers for one pivot after another. */
  left: usize;
  right: usize;
  tileBytes: usize;
  /** Room for two columns, padded like the tiles. */
  first: Doubles;
  second: Doubles;

  @inline lower(column: i32): Doubles {
    return Doubles.at(this.lowerColumns[column]);
  }

  @inline upper(row: i32): Doubles {
    return Doubles.at(this.upperColumns[row]);
  }

  /** The address of an element. */
  @inline cell(row: i32, column: i32): usize {
    return row >= column ? this.lowerColumns[column] + 8 * row : this.upperColumns[row] + 8 * column;
  }

  @inline tileOf(row: i32): i32 {
    return (row + this.padding) >> 2;
  }

  /** Where a row's number for the block's first pivot is. Those for the others follow at steps of a tile's height. */
  @inline inPack(pack: usize, row: i32): usize {
    return pack + this.tileOf(row) * this.tileBytes + 8 * ((row + this.padding) & (TILE - 1));
  }
}

const HEADER_BYTES = 128;

function packedPivots(candidates: i32): i32 {
  // One more, as the last pivot may be 2 × 2.
  return min(candidates, BLOCK_PIVOTS + 1);
}

export function activeBytes(size: i32, candidates: i32): u64 {
  if (<i32>offsetof<ActiveFront>() > HEADER_BYTES) ERROR("an active front is larger than its room");
  return HEADER_BYTES + 64 + <u64>(size + TILE) * (24 + 16 * packedPivots(candidates));
}

function listCandidates(factors: Factors, index: i32): void {
  const front = factors.front(index);
  let count = 0;
  for (
    let below = index - 1;
    count < front.candidates - front.pivots;
    below = factors.front(below).firstDescendant - 1
  ) {
    const child = factors.front(below);
    for (let delayed = child.eliminated; delayed < child.candidates; delayed++, count++) {
      front.rows[count] = child.rows[delayed];
      front.columns[count] = child.columns[delayed];
    }
  }
  for (let own = 0; own < front.pivots; own++, count++) {
    front.rows[count] = front.firstPivot + own;
    front.columns[count] = front.firstPivot + own;
  }
}

/** Gives a front its memory, whose sizes are those of `factorBytes`, `contributionBytes` and `activeBytes`. */
export function openFront(
  factors: Factors,
  index: i32,
  candidates: i32,
  kept: usize,
  contribution: usize,
  scratch: usize,
): ActiveFront {
  const front = factors.front(index);
  const size = candidates + front.borderSize;
  const isLu = factors.kind == FactorKind.Lu;
  const panelBytes = <usize>Packed.bytes(size, candidates);
  front.candidates = candidates;
  front.eliminated = 0;
  front.contribution = contribution;
  front.lower = kept;
  front.upper = isLu ? kept + panelBytes : kept;
  front.couplings = Doubles.at(factors.kind == FactorKind.Ldlt ? kept + panelBytes : 0);
  front.rows = Ints.at(front.upper + panelBytes + (factors.kind == FactorKind.Ldlt ? 8 * candidates : 0));
  front.columns = isLu ? front.rows.from(candidates) : front.rows;
  listCandidates(factors, index);

  const active = changetype<ActiveFront>(scratch);
  const padding = -size & (TILE - 1);
  const height = <usize>(size + padding);
  active.factors = factors;
  active.index = index;
  active.front = front;
  active.size = size;
  active.padding = padding;
  active.blockStart = active.cursor = active.failures = 0;
  active.small = SMALL;
  active.hasSmallColumn = false;
  active.smallRow = NONE;
  active.tileBytes = 8 * TILE * packedPivots(candidates);
  active.left = (scratch + HEADER_BYTES + 63) & ~63;
  active.right = active.left + (height / TILE) * active.tileBytes;
  const columns = active.right + (height / TILE) * active.tileBytes;
  active.first = Doubles.at(columns + 8 * padding);
  active.second = Doubles.at(columns + 8 * (height + padding));
  const lowerColumns = Words.at(columns + 16 * height);
  const upperColumns = isLu ? lowerColumns.from(size) : lowerColumns;
  active.lowerColumns = lowerColumns;
  active.upperColumns = upperColumns;
  for (let column = 0; column < size; column++)
    lowerColumns[column] = changetype<u32>(Packed.frontColumn(front, false, column));
  for (let column = 0; isLu && column < size; column++)
    upperColumns[column] = changetype<u32>(Packed.frontColumn(front, true, column));
  return active;
}
