// The packed layout. A chunk's values are permuted in place, with no padding, and its columns become a list of groups.
// A group holds rows, or pieces of rows, of one length, so that every branch in its loop is predictable.
//
// A chunk's data: one word, the groups of the rows that end in it, those of its unfinished row, and perhaps a table.
// The word is the offset of the table, or 0. The table gives each value's CSR position, where entries have left their order within a row.

import { Chunk, Matrix } from "../common/records";

/** The rows of a slice, and the entries of a quad. */
export const FOUR: u32 = 4;

export enum GroupKind {
  End,
  /** Sets `count` rows to 0. */
  Clear,
  /** Brings `count` elements of x, from `base`, into the cache. */
  Fetch,
  /** Four rows at a time, with their entries interleaved. */
  Slices,
  /** One row at a time. */
  Rows,
  /** One row at a time, where each index stands for four columns in a run. */
  Quads,
  /** Consecutive rows from `base`, each with the columns of the one before plus 1. Only the first has indices. */
  Diagonals,
  /** Three or four consecutive rows with the same columns, as a node's unknowns have, and interleaved. Only the first has indices. */
  Twins,
}

/** Followed by a u16 for each row, counted from the chunk's first, and then by the indices. */
@unmanaged
export class Group {
  kind: u8;
  /** Whether an index is a u16 rather than a u32. */
  narrow: bool;
  /** Whether its sums are added to y, since other groups hold more of the same rows. */
  adds: bool;
  /** Whether its values are all one, or those of each diagonal are. Then a product reads only the first of them. */
  repeats: bool;
  /** Indices for each row. 0 in a group that holds no entries. */
  length: u32;
  count: u32;
  /** The column that the index 0 stands for. */
  base: u32;

  @inline get rows(): usize {
    return changetype<usize>(this) + offsetof<Group>();
  }

  @inline get indices(): usize {
    return this.rows + (this.kind == GroupKind.Diagonals || !this.length ? 0 : (2 * this.count + 3) & ~3);
  }

  @inline get sharesIndices(): bool {
    return <i32>this.kind >= GroupKind.Diagonals;
  }

  /** How many rows have their values interleaved. */
  @inline get stride(): u32 {
    if (this.kind == GroupKind.Twins) return this.count;
    return this.kind == GroupKind.Slices || this.kind == GroupKind.Diagonals ? FOUR : 1;
  }

  @inline get entries(): u32 {
    return this.count * this.length * (this.kind == GroupKind.Quads ? FOUR : 1);
  }

  get next(): Group {
    const indices = this.sharesIndices ? this.length : this.count * this.length;
    return changetype<Group>(this.indices + (((indices << (this.narrow ? 1 : 2)) + 3) & ~3));
  }
}

export function firstGroup(chunk: Chunk): Group {
  return changetype<Group>(chunk.data + 4);
}

/** Whether the positions of a chunk's table fit a u16. */
export function hasNarrowTable(chunk: Chunk): bool {
  return chunk.next.entry - chunk.entry <= 65536;
}

/** Sets `repeats` for the chunk's present values. They stay in place, so that any others can follow them. */
export function markRepeats(matrix: Matrix, chunk: Chunk): void {
  const size: u32 = matrix.isF64 ? 8 : 4;
  let values = matrix.values + size * chunk.entry;
  for (let group = firstGroup(chunk); values < matrix.values + size * chunk.next.entry; group = group.next) {
    const end = values + size * group.entries;
    const period = size * (group.kind == GroupKind.Diagonals ? FOUR * group.length : 1);
    while (values + period < end && load<u32>(values) == load<u32>(values + period)) values += 4;
    group.repeats = values + period >= end;
    values = end;
  }
}
