// Plain records in memory that TypeScript allocates. The module itself has no heap and no static data.

import { RECORD_BYTES } from "../protocol";

export enum Loop {
  LongRows,
  FarRows,
  /** Its data is the width. */
  EvenRows,
  /** Its data is the table of each window's rows by length, or 0. */
  Segmented,
  /** Its data is its groups: see groups.ts. */
  Packed,
}

/** An equal share of a matrix. It ends where the next one starts, and stores the rows that end inside it. */
@unmanaged
export class Chunk {
  row: u32;
  entry: u32;
  loop: Loop;
  /** What that loop needs beside the CSR arrays. */
  data: usize;

  @inline get next(): Chunk {
    return changetype<Chunk>(changetype<usize>(this) + offsetof<Chunk>());
  }
}

@unmanaged
export class Matrix {
  /** True for f64, false for f32. */
  isF64: bool;
  rowPtr: usize;
  colIdx: usize;
  values: usize;
  chunks: usize;
  /** One carry for each chunk. */
  synchronizer: usize;

  @inline chunk(index: u32): Chunk {
    return changetype<Chunk>(this.chunks + index * offsetof<Chunk>());
  }

  @inline start(row: u32): u32 {
    return load<u32>(this.rowPtr + 4 * row);
  }

  /** Where the entries of the chunk's unfinished row start. */
  @inline tailOf(chunk: Chunk): u32 {
    return max(this.start(chunk.next.row), chunk.entry);
  }

  /** Skips a row that ends in the chunk but began before it. */
  @inline firstWholeRow(chunk: Chunk): u32 {
    return min(chunk.row + <u32>(chunk.entry > this.start(chunk.row)), chunk.next.row);
  }
}

/** An entry of the synchronizer: the unfinished sum with which a chunk or a bunch ends. The shaders write the same. */
@unmanaged
export class Carry<T> {
  row: u32;
  value: T;
}

/** The row of a carry that counts for nothing. */
export const NO_ROW: u32 = 0xffffffff;

/** Stops the build if a record has outgrown the room that TypeScript reserves for it. */
export function checkRecordSize<T>(): void {
  if (<i32>offsetof<T>() > RECORD_BYTES) ERROR("a record is larger than RECORD_BYTES");
}

export function describeMatrix(
  matrix: Matrix,
  isF64: bool,
  rowPtr: usize,
  colIdx: usize,
  values: usize,
): void {
  checkRecordSize<Matrix>();
  matrix.isF64 = isF64;
  matrix.rowPtr = rowPtr;
  matrix.colIdx = colIdx;
  matrix.values = values;
}

export function attachChunks(matrix: Matrix, chunks: Chunk, synchronizer: usize): void {
  matrix.chunks = changetype<usize>(chunks);
  matrix.synchronizer = synchronizer;
}

export function describeChunk(matrix: Matrix, index: u32, row: u32, entry: u32): void {
  checkRecordSize<Chunk>();
  const chunk = matrix.chunk(index);
  chunk.row = row;
  chunk.entry = entry;
  chunk.loop = 0;
  chunk.data = 0;
}
