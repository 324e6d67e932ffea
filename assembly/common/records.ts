// Plain records in memory that TypeScript allocates. The module itself has no heap and no static data.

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

export enum PassKind {
  End,
  Product,
  Vector,
  Scatter,
  Synchronize,
  Scalar,
  Substitute,
  SparseProduct,
  Interleave,
  BlockProduct,
}

/** One step of a job. Threads share its chunks; then the last of them to finish does its serial part. */
@unmanaged
export class Pass {
  kind: PassKind;
  isF64: bool;
  firstChunk: u32;
  endChunk: u32;
  matrix: Matrix;
  x: usize;
  y: usize;
  /** Vector steps, scalar steps, speculator entries, carries, or the diagonal of a factor. */
  items: usize;
  itemCount: u32;
  /** Of the vectors. */
  length: u32;
  /** The scalars of the program that it belongs to, or 0. */
  state: usize;
}

@unmanaged
export class VectorStep {
  operation: i32;
  out: usize;
  x: usize;
  y: usize;
  /** Addresses of f64 scalars. */
  a: usize;
  b: usize;
}
