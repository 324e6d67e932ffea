import { Ints } from "./ints";
import { Matrix } from "./records";

/**
 * The most unknowns in one level of a breadth-first search, which on a mesh is a cross-section. It stops once one has more
 * than `enough`. `queue` is room for a word for each row, and `isSeen` for a byte.
 */
export function widestLevel(matrix: Matrix, rows: i32, enough: i32, queue: Ints, isSeen: usize): i32 {
  memory.fill(isSeen, 0, rows);
  let widest = 0;
  for (let root = 0, end = 0; root < rows; root++) {
    if (load<u8>(isSeen + root)) continue;
    store<u8>(isSeen + root, 1);
    queue[end++] = root;
    for (let first = end - 1; first < end;) {
      const last = end;
      widest = max(widest, last - first);
      if (widest > enough) return widest;
      end = listNextLevel(matrix, queue, isSeen, first, last);
      first = last;
    }
  }
  return widest;
}

/** Returns the new end of the queue. */
function listNextLevel(matrix: Matrix, queue: Ints, isSeen: usize, first: i32, last: i32): i32 {
  const columns = Ints.at(matrix.colIdx);
  let end = last;
  for (let place = first; place < last; place++) {
    for (
      let entry = matrix.start(queue[place]), stop = matrix.start(queue[place] + 1);
      entry < stop;
      entry++
    ) {
      const column = columns[entry];
      if (load<u8>(isSeen + column)) continue;
      store<u8>(isSeen + column, 1);
      queue[end++] = column;
    }
  }
  return end;
}
