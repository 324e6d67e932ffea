import { Ints } from "./ints";
import { keepLoads } from "./prefetch";
import { Matrix } from "./records";

/**
 * The most unknowns in one level of a breadth-first search, which on a mesh is a cross-section. It stops once one has more
 * than `enough`. Otherwise `queue` ends with all rows in the order of the search, and those of each block stay together.
 * `isSeen` is room for a byte for each row.
 */
export function widestLevel(
  matrix: Matrix,
  rows: i32,
  blockSize: i32,
  enough: i32,
  queue: Ints,
  isSeen: usize,
): i32 {
  memory.fill(isSeen, 0, rows);
  let widest = 0;
  for (let root = 0, end = 0; root < rows; root++) {
    if (load<u8>(isSeen + root)) continue;
    let first = end;
    for (end = Block.list(root, blockSize, queue, isSeen, end); first < end;) {
      const last = end;
      widest = max(widest, last - first);
      if (widest > enough) return widest;
      end = listNextLevel(matrix, blockSize, queue, isSeen, first, last);
      first = last;
    }
  }
  return widest;
}

class Block {
  /** Lists the block that holds a row, and returns the new end of the queue. */
  @inline static list(row: i32, blockSize: i32, queue: Ints, isSeen: usize, end: i32): i32 {
    const first = blockSize > 1 ? row - (row % blockSize) : row;
    for (let member = first; member < first + blockSize; member++) {
      store<u8>(isSeen + member, 1);
      queue[end++] = member;
    }
    return end;
  }
}

/** Rows that are fetched at once. */
const BATCH = 64;

/** The rows of a level lie anywhere. With no branch on their lengths, the misses of many overlap. */
function touchRows(matrix: Matrix, rows: Ints, count: i32): void {
  const columns = Ints.at(matrix.colIdx);
  let seen = 0;
  for (let index = 0; index < count; index++) {
    const start = matrix.start(rows[index]);
    const end = matrix.start(rows[index] + 1);
    seen |= columns[start] | columns[(start + end) >> 1] | columns[end];
  }
  keepLoads(seen);
}

/** Returns the new end of the queue. */
function listNextLevel(
  matrix: Matrix,
  blockSize: i32,
  queue: Ints,
  isSeen: usize,
  first: i32,
  last: i32,
): i32 {
  const columns = Ints.at(matrix.colIdx);
  let end = last;
  for (let place = first; place < last; place++) {
    if ((place - first) % BATCH == 0) touchRows(matrix, queue.from(place), min(BATCH, last - place));
    for (let entry = matrix.start(queue[place]), stop = matrix.start(queue[place] + 1); entry < stop; entry++)
      if (!load<u8>(isSeen + columns[entry])) end = Block.list(columns[entry], blockSize, queue, isSeen, end);
  }
  return end;
}
