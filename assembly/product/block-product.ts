// One reading of the matrix for four vectors. They are interleaved first, so that one index finds all four.

import { firstGroup, FOUR, Group, GroupKind } from "../packed/groups";
import { touchLines, touchPages } from "../common/prefetch";
import { beginPass, Pass, passAfter, PassKind } from "../common/pass";
import { BLOCK, RECORD_BYTES, SCRATCH_BYTES, VECTOR_CHUNK } from "../protocol";
import { Loop, Matrix } from "../common/records";
import { Simd } from "../common/simd";
import { Words } from "../common/words";

/** The addresses of each vector's x, y and program state. Unused places have a y of 0. */
class VectorTable {
  @inline static x(table: Words, vector: u32): usize {
    return table[3 * vector];
  }

  /** 0 where nothing must be written. */
  @inline static y(table: Words, vector: u32): usize {
    const state = table[3 * vector + 2];
    return state && load<f64>(state) != 0 ? 0 : table[3 * vector + 1];
  }
}

export function describeBlockVector(table: Words, vector: u32, x: usize, y: usize, state: usize): void {
  if (12 * BLOCK > RECORD_BYTES) ERROR("the table of a block is larger than RECORD_BYTES");
  table[3 * vector] = <u32>x;
  table[3 * vector + 1] = <u32>y;
  table[3 * vector + 2] = <u32>state;
}

/** X and Y are room for the interleaved vectors. */
@unmanaged
export class BlockPass extends Pass {
  matrix: Matrix;
  table: Words;
  X: usize;
  Y: usize;
  cols: u32;
  /** Unless it is 0: the caller's number for each of the matrix's rows and columns. */
  order: Words;
}

class Outside {
  @inline static at<T>(vector: usize, order: Words, index: u32): usize {
    return Simd.at<T>(vector, order ? order[index] : index);
  }
}

/** Writes two passes: one interleaves the vectors, and the next multiplies. */
export function describeBlockProduct(
  pass: BlockPass,
  matrix: Matrix,
  table: Words,
  X: usize,
  Y: usize,
  cols: u32,
  chunks: u32,
  order: Words,
): void {
  beginPass(pass, PassKind.Interleave, matrix.isF64, (cols + VECTOR_CHUNK - 1) / VECTOR_CHUNK);
  pass.table = table;
  pass.X = X;
  pass.cols = cols;
  pass.order = order;

  const product = changetype<BlockPass>(passAfter(pass));
  beginPass(product, PassKind.BlockProduct, matrix.isF64, chunks);
  product.matrix = matrix;
  product.table = table;
  product.X = X;
  product.Y = Y;
  product.order = order;
}

export function interleave<T>(pass: BlockPass, chunk: u32): void {
  const table = pass.table;
  const X = pass.X;
  const order = pass.order;
  const first = chunk * VECTOR_CHUNK;
  const end = min<u32>(first + VECTOR_CHUNK, pass.cols);
  const a = VectorTable.x(table, 0);
  const b = VectorTable.x(table, 1);
  const c = VectorTable.x(table, 2);
  const d = VectorTable.x(table, 3);
  for (let index = first; index < end; index++) {
    const out = Simd.at<T>(X, BLOCK * index);
    const at = Outside.at<T>(0, order, index);
    store<T>(out, load<T>(a + at));
    store<T>(out, load<T>(b + at), sizeof<T>());
    store<T>(out, load<T>(c + at), 2 * sizeof<T>());
    store<T>(out, load<T>(d + at), 3 * sizeof<T>());
  }
}

class Block {
  /** Half of one entry's four products: the first 16 bytes, or with `offset` 16 the others. */
  @inline static term<T>(at: usize, value: usize, offset: u32): v128 {
    return v128.mul<T>(v128.load_splat<T>(value), v128.load(at + offset));
  }

  @inline static at<T, I>(X: usize, index: usize): usize {
    return Simd.at<T>(X, BLOCK * <u32>load<I>(index));
  }

  @inline static four<T>(
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    values: usize,
    step: usize,
    offset: u32,
  ): v128 {
    return v128.add<T>(
      v128.add<T>(Block.term<T>(a, values, offset), Block.term<T>(b, values + step, offset)),
      v128.add<T>(Block.term<T>(c, values + 2 * step, offset), Block.term<T>(d, values + 3 * step, offset)),
    );
  }

  @inline static quad<T>(at: usize, values: usize, offset: u32): v128 {
    const size = BLOCK * sizeof<T>();
    return Block.four<T>(at, at + size, at + 2 * size, at + 3 * size, values, sizeof<T>(), offset);
  }

  /** Adds one row, or a piece of one, to its four sums. The steps are in bytes. With `quads`, an index has four entries. */
  @inline static row<T, I>(
    X: usize,
    indices: usize,
    indexStep: usize,
    values: usize,
    valueStep: usize,
    length: u32,
    quads: bool,
    out: usize,
  ): void {
    let low = v128.load(out);
    let high = sizeof<T>() == 8 ? v128.load(out, 16) : low;
    // Four entries a step make one addition to the running sums, which is what each step waits for.
    for (; !quads && length >= 4; length -= 4, indices += 4 * indexStep, values += 4 * valueStep) {
      const a = Block.at<T, I>(X, indices);
      const b = Block.at<T, I>(X, indices + indexStep);
      const c = Block.at<T, I>(X, indices + 2 * indexStep);
      const d = Block.at<T, I>(X, indices + 3 * indexStep);
      low = v128.add<T>(low, Block.four<T>(a, b, c, d, values, valueStep, 0));
      if (sizeof<T>() == 8) high = v128.add<T>(high, Block.four<T>(a, b, c, d, values, valueStep, 16));
    }
    for (; length; length--, indices += indexStep, values += valueStep) {
      const at = Block.at<T, I>(X, indices);
      low = v128.add<T>(low, quads ? Block.quad<T>(at, values, 0) : Block.term<T>(at, values, 0));
      if (sizeof<T>() == 8)
        high = v128.add<T>(high, quads ? Block.quad<T>(at, values, 16) : Block.term<T>(at, values, 16));
    }
    v128.store(out, low);
    if (sizeof<T>() == 8) v128.store(out, high, 16);
  }
}

/** One running sum over a long f32 row would lose too many digits, so it goes by parts of this length. */
const PART: u32 = 256;

function addRow<T, I>(
  X: usize,
  indices: usize,
  values: usize,
  length: u32,
  quads: bool,
  out: usize,
  scratch: usize,
): void {
  const step = (quads ? FOUR : 1) * sizeof<T>();
  for (let done: u32 = 0; done < length; done += PART) {
    const sums = done ? scratch : out;
    if (done) for (let vector: u32 = 0; vector < <u32>BLOCK; vector++) store<T>(Simd.at<T>(sums, vector), 0);
    const count = min(PART, length - done);
    if (quads)
      Block.row<T, I>(
        X,
        Simd.at<I>(indices, done),
        sizeof<I>(),
        values + done * step,
        FOUR * sizeof<T>(),
        count,
        true,
        sums,
      );
    else
      Block.row<T, I>(
        X,
        Simd.at<I>(indices, done),
        sizeof<I>(),
        values + done * step,
        sizeof<T>(),
        count,
        false,
        sums,
      );
    if (done)
      for (let vector: u32 = 0; vector < <u32>BLOCK; vector++)
        store<T>(
          Simd.at<T>(out, vector),
          load<T>(Simd.at<T>(out, vector)) + load<T>(Simd.at<T>(sums, vector)),
        );
  }
}

function addGroup<T, I>(group: Group, values: usize, X: usize, Y: usize, scratch: usize): void {
  const length = group.length;
  const kind = group.kind;
  const indices = group.indices;
  const stride = group.stride;
  const shifted = Simd.at<T>(X, BLOCK * group.base);
  for (let member: u32 = 0; member < group.count; member++) {
    const out = Simd.at<T>(
      Y,
      BLOCK * (kind == GroupKind.Diagonals ? group.base + member : <u32>load<u16>(group.rows + 2 * member)),
    );
    const slot = (member & ~(FOUR - 1)) * length + (member & (FOUR - 1));
    const first = member * length;
    if (kind == GroupKind.Slices) {
      Block.row<T, I>(
        shifted,
        Simd.at<I>(indices, slot),
        FOUR * sizeof<I>(),
        Simd.at<T>(values, slot),
        FOUR * sizeof<T>(),
        length,
        false,
        out,
      );
    } else if (stride > 1) {
      Block.row<T, I>(
        kind == GroupKind.Diagonals ? Simd.at<T>(X, BLOCK * member) : shifted,
        indices,
        sizeof<I>(),
        Simd.at<T>(values, slot),
        stride * sizeof<T>(),
        length,
        false,
        out,
      );
    } else if (kind == GroupKind.Quads && length <= PART) {
      // Through `addRow`, these short pieces would take a third longer.
      Block.row<T, I>(
        shifted,
        Simd.at<I>(indices, first),
        sizeof<I>(),
        Simd.at<T>(values, FOUR * first),
        FOUR * sizeof<T>(),
        length,
        true,
        out,
      );
    } else {
      const quads = kind == GroupKind.Quads;
      addRow<T, I>(
        shifted,
        Simd.at<I>(indices, first),
        Simd.at<T>(values, quads ? FOUR * first : first),
        length,
        quads,
        out,
        scratch,
      );
    }
  }
}

function addGroups<T>(group: Group, values: usize, X: usize, Y: usize, scratch: usize): Group {
  for (; group.kind != GroupKind.End; values = Simd.at<T>(values, group.entries), group = group.next) {
    if (group.kind == GroupKind.Fetch)
      touchLines(Simd.at<T>(X, BLOCK * group.base), Simd.at<T>(X, BLOCK * (group.base + group.count)));
    if (!group.length) continue;
    if (group.narrow) addGroup<T, u16>(group, values, X, Y, scratch);
    else addGroup<T, u32>(group, values, X, Y, scratch);
  }
  return group.next;
}

/** In Y, each chunk has room for its rows and then for its carry. */
export function multiplyBlockChunk<T>(pass: BlockPass, index: u32, scratch: usize): void {
  const matrix = pass.matrix;
  const table = pass.table;
  const X = pass.X;
  const Y = pass.Y;
  const chunk = matrix.chunk(index);
  const order = pass.order;
  const rows = chunk.next.row - chunk.row;
  const size: u32 = BLOCK * sizeof<T>();
  const own = Simd.at<T>(Y, BLOCK * (chunk.row + index));
  // The thread's scratch area is still in the cache from the chunk before. Its start serves `addRow`.
  const sums = (rows + 2) * size <= <u32>SCRATCH_BYTES ? scratch + size : own;
  const tail = matrix.tailOf(chunk);
  memory.fill(sums, 0, (rows + 1) * size);
  touchPages(Simd.at<T>(matrix.values, chunk.entry), Simd.at<T>(matrix.values, chunk.next.entry));
  if (chunk.loop == Loop.Packed) {
    const rest = addGroups<T>(firstGroup(chunk), Simd.at<T>(matrix.values, chunk.entry), X, sums, scratch);
    if (tail < chunk.next.entry)
      addGroups<T>(rest, Simd.at<T>(matrix.values, tail), X, Simd.at<T>(sums, BLOCK * rows), scratch);
  } else {
    // As the packed layout does: in a band, the last columns are those that are not in the cache yet.
    const last = chunk.next.entry > chunk.entry ? Words.at(matrix.colIdx)[chunk.next.entry - 1] : 0;
    touchLines(Simd.at<T>(X, BLOCK * (last - min(last, 2 * rows))), Simd.at<T>(X, BLOCK * last));
    touchPages(Simd.at<u32>(matrix.colIdx, chunk.entry), Simd.at<u32>(matrix.colIdx, chunk.next.entry));
    for (let row: u32 = 0, start = chunk.entry; row <= rows; row++) {
      const end = row < rows ? matrix.start(chunk.row + row + 1) : chunk.next.entry;
      addRow<T, u32>(
        X,
        Simd.at<u32>(matrix.colIdx, start),
        Simd.at<T>(matrix.values, start),
        end - start,
        false,
        Simd.at<T>(sums, BLOCK * row),
        scratch,
      );
      start = end;
    }
  }
  if (tail < chunk.next.entry) memory.copy(own + rows * size, sums + rows * size, size);
  for (let vector: u32 = 0; vector < <u32>BLOCK; vector++) {
    const y = VectorTable.y(table, vector);
    for (let row: u32 = 0; y && row < rows; row++)
      store<T>(Outside.at<T>(y, order, chunk.row + row), load<T>(Simd.at<T>(sums, BLOCK * row + vector)));
  }
}

export function addBlockCarries<T>(pass: BlockPass): void {
  const matrix = pass.matrix;
  const table = pass.table;
  const Y = pass.Y;
  for (let index: u32 = 0; index < pass.endChunk; index++) {
    const chunk = matrix.chunk(index);
    const row = chunk.next.row;
    for (let vector: u32 = 0; vector < <u32>BLOCK && matrix.tailOf(chunk) < chunk.next.entry; vector++) {
      const y = VectorTable.y(table, vector);
      if (!y) continue;
      const at = Outside.at<T>(y, pass.order, row);
      store<T>(at, load<T>(at) + load<T>(Simd.at<T>(Y, BLOCK * (row + index) + vector)));
    }
  }
}
