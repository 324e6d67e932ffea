// Writes the groups of groups.ts, for whichever entries pack.ts picks.

import { FOUR, Group, GroupKind } from "./groups";
import { Simd } from "../common/simd";
import { IDENTITY } from "../common/tables";
import { Words } from "../common/words";

/** Rows are cut into pieces of this many indices at most. That keeps the groups few, and each costs some mispredictions. */
export const PIECE: u32 = 8;
/** A row of this many indices or more stays whole, in a group of its own. */
export const LONG_ROW: u32 = 256;
/** A piece's class is its length, or one of these. */
const LATER_PIECES: u32 = PIECE + 1;
const LONG_ROWS: u32 = PIECE + 2;
export const CLASSES: u32 = PIECE + 3;

/** Positions count from the chunk's first entry. */
@unmanaged
export class Packer {
  columns: Words;
  /** The next group to write. */
  group: Group;
  /** For each value that has been placed, its position. */
  sources: Words;
  placed: u32;
  /** Whether some row's entries have left their order. */
  reordered: bool;

  /** The rows of the part in hand. One that needs no more groups has the length 0. */
  rows: u32;
  starts: Words;
  lengths: Words;
  /** The same for a section of those rows, whose starts point into `picks`, a list of positions. */
  pickStarts: Words;
  pickLengths: Words;
  picks: Words;
  /** The section's pieces by class: the row of each, and its start in `picks`. */
  pieceRows: Words;
  pieceStarts: Words;
  counts: Words;

  open(kind: GroupKind, length: u32, count: u32, base: u32, narrow: bool, adds: bool): Group {
    const group = this.group;
    group.kind = <u8>kind;
    group.length = length;
    group.count = count;
    group.base = base;
    group.narrow = narrow;
    group.adds = adds;
    this.group = group.next;
    return group;
  }
}

/** Fills an opened group with the pieces from `first` on. */
function fillGroup<I>(packer: Packer, group: Group, first: u32): void {
  const rows = packer.pieceRows.from(first);
  const starts = packer.pieceStarts.from(first);
  const columns = packer.columns;
  const length = group.length;
  const base = group.base;
  const stride = group.kind == GroupKind.Slices ? FOUR : 1;
  const sources = packer.sources.from(packer.placed);
  const indices = group.indices;
  for (let member: u32 = 0; member < group.count; member++) {
    store<u16>(group.rows + 2 * member, rows[member]);
    const picks = packer.picks.from(starts[member]);
    let slot = (member & ~(stride - 1)) * length + (member & (stride - 1));
    if (group.kind == GroupKind.Quads) {
      const steps = v128.load8x8_u(IDENTITY);
      for (let pick: u32 = 0; pick < length; pick++, slot++) {
        store<I>(Simd.at<I>(indices, slot), columns[picks[pick]] - base);
        v128.store(
          sources.from(FOUR * slot).address,
          i32x4.add(i32x4.splat(picks[pick]), i32x4.extend_low_i16x8_u(steps)),
        );
      }
    } else {
      for (let pick: u32 = 0; pick < length; pick++, slot += stride) {
        const position = picks[pick];
        store<I>(Simd.at<I>(indices, slot), columns[position] - base);
        sources[slot] = position;
      }
    }
  }
  packer.placed += group.entries;
}

/** Where the columns of a section lie, and how its sums reach y. */
export enum Style {
  Narrow = 1,
  Adds = 2,
  Quads = 4,
}

function addGroup(
  packer: Packer,
  kind: GroupKind,
  first: u32,
  count: u32,
  length: u32,
  base: u32,
  style: i32,
): void {
  if (!count) return;
  const narrow = (style & Style.Narrow) != 0;
  const group = packer.open(kind, length, count, narrow ? base : 0, narrow, (style & Style.Adds) != 0);
  if (narrow) fillGroup<u16>(packer, group, first);
  else fillGroup<u32>(packer, group, first);
}

function addClass(packer: Packer, first: u32, end: u32, length: u32, base: u32, style: i32): void {
  if (style & Style.Quads) return addGroup(packer, GroupKind.Quads, first, end - first, length, base, style);
  const sliced = (end - first) & ~(FOUR - 1);
  addGroup(packer, GroupKind.Slices, first, sliced, length, base, style);
  addGroup(packer, GroupKind.Rows, first + sliced, end - first - sliced, length, base, style);
}

/** The class of a row's first piece, which takes what the later, full ones leave. Empty rows have class 0. */
function classOf(length: u32): u32 {
  return length >= LONG_ROW ? LONG_ROWS : min(length, ((length - 1) % PIECE) + 1);
}

/** Cuts the rows into pieces, and makes groups of those that are equal. */
export function addSection(packer: Packer, starts: Words, lengths: Words, base: u32, style: i32): void {
  const ends = packer.counts;
  let later: u32 = 0;
  ends.fill(0, CLASSES);
  for (let row: u32 = 0; row < packer.rows; row++) {
    ends.bump(classOf(lengths[row]));
    later += lengths[row] - 1 < LONG_ROW - 1 ? (lengths[row] - 1) / PIECE : 0;
  }
  ends[LATER_PIECES] = later;
  ends.accumulate(CLASSES);
  for (let row: u32 = 0; row < packer.rows; row++) {
    const kind = classOf(lengths[row]);
    let piece = ends.bump(kind);
    packer.pieceRows[piece] = row;
    packer.pieceStarts[piece] = starts[row];
    for (let taken = kind; taken < lengths[row] && kind != LONG_ROWS; taken += PIECE) {
      piece = ends.bump(LATER_PIECES);
      packer.pieceRows[piece] = row;
      packer.pieceStarts[piece] = starts[row] + taken;
    }
  }

  // The largest class goes first: it sweeps y and x steadily enough for the prefetcher, and the others find them cached.
  let largest: u32 = 1;
  for (let length: u32 = 2; length <= PIECE; length++)
    if (ends[length] - ends[length - 1] > ends[largest] - ends[largest - 1]) largest = length;
  for (let turn: u32 = 0; turn < PIECE; turn++) {
    const length = ((largest - 1 + turn) % PIECE) + 1;
    addClass(packer, ends[length - 1], ends[length], length, base, style);
  }
  addClass(packer, ends[PIECE], ends[LATER_PIECES], PIECE, base, style | Style.Adds);
  for (let piece = ends[LATER_PIECES]; piece < ends[LONG_ROWS]; piece++) {
    addClass(packer, piece, piece + 1, lengths[packer.pieceRows[piece]], base, style);
  }
}
