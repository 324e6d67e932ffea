// The block triangular form of a matrix with a full diagonal: the strong components of its graph (Tarjan, 1972).

import { Ints, NONE } from "../common/ints";
import { Matrix } from "../common/records";

/**
 * Numbers the blocks so that a row's entries lie in its own block or in earlier ones, and returns their number. Column j
 * belongs to the row rowOfColumn[j]. `scratch` has five words for each row.
 */
export function findBlocks(matrix: Matrix, size: i32, rowOfColumn: Ints, blockOf: Ints, scratch: Ints): i32 {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  // When the search came to each row, and the earliest such time of an unfinished row that it reaches.
  const arrivals = scratch;
  const reaches = arrivals.from(size);
  const nextEntries = reaches.from(size);
  const path = nextEntries.from(size);
  const unfinished = path.from(size);
  arrivals.fillWithNone(size);
  nextEntries.copyFrom(rowPtr, size);
  let blocks = 0;
  for (let root = 0, time = 0, waiting = 0; root < size; root++) {
    if (arrivals[root] != NONE) continue;
    path[0] = root;
    for (let depth = 0; depth >= 0;) {
      const row = path[depth];
      if (arrivals[row] == NONE) {
        arrivals[row] = time;
        reaches[row] = time++;
        unfinished[waiting++] = row;
      }
      let entry = nextEntries[row];
      let reach = reaches[row];
      const end = rowPtr[row + 1];
      for (; entry < end && arrivals[rowOfColumn[columns[entry]]] != NONE; entry++)
        reach = min(reach, reaches[rowOfColumn[columns[entry]]]);
      nextEntries[row] = entry;
      reaches[row] = reach;
      if (entry < end) {
        path[++depth] = rowOfColumn[columns[entry]];
        continue;
      }
      depth--;
      if (reach < arrivals[row]) continue;
      do {
        blockOf[unfinished[--waiting]] = blocks;
        reaches[unfinished[waiting]] = i32.MAX_VALUE;
      } while (unfinished[waiting] != row);
      blocks++;
    }
  }
  return blocks;
}

/** The entries that lie within those blocks. */
export function countWithinBlocks(matrix: Matrix, size: i32, rowOfColumn: Ints, blockOf: Ints): i32 {
  const columns = Ints.at(matrix.colIdx);
  let count = 0;
  for (let row = 0, entry: u32 = 0; row < size; row++)
    for (const block = blockOf[row], end = matrix.start(row + 1); entry < end; entry++)
      count += <i32>(blockOf[rowOfColumn[columns[entry]]] == block);
  return count;
}
