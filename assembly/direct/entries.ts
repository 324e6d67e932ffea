// Where the matrix's entries go in the fronts. The longer steps take a range of positions or of fronts at a time.

import { Ints } from "../common/ints";
import { Matrix } from "../common/records";
import { FrontTree } from "./front-tree";

/** With `rowOfColumn`, each column takes the position of that row. `scratch` has a word for each unknown. */
export function placeColumns(fronts: FrontTree, rowOfColumn: Ints, scratch: Ints): void {
  const positions = fronts.columnPositions;
  for (let position = 0; position < fronts.size; position++) scratch[fronts.rowAt[position]] = position;
  for (let column = 0; column < fronts.size; column++) {
    positions[column] = scratch[rowOfColumn ? rowOfColumn[column] : column];
    fronts.columnAt[positions[column]] = column;
  }
  fronts.rowStarts[0] = 0;
  fronts.columnStarts.clear(fronts.size + 1);
}

/** Lists the entries from the diagonal on, each with its column's position for now. For LU it counts the others. */
export function listRowEntries(fronts: FrontTree, matrix: Matrix, forLu: bool, first: i32, stop: i32): void {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  const entries = fronts.entries;
  const positions = fronts.columnPositions;
  // One place further on, so that advancing each start leaves the final starts behind.
  const lengths = fronts.columnStarts.from(1);
  let count = fronts.rowStarts[first];
  for (let own = first; own < stop; own++) {
    for (let entry = rowPtr[fronts.rowAt[own]], end = rowPtr[fronts.rowAt[own] + 1]; entry < end; entry++) {
      const other = positions[columns[entry]];
      entries[2 * count] = entry;
      entries[2 * count + 1] = other;
      count += <i32>(other >= own);
      if (forLu) lengths[other] += <i32>(other < own);
    }
    fronts.rowStarts[own + 1] = count;
  }
}

/** Lists the entries below the diagonal by column, each with its row's position for now. */
export function listColumnEntries(fronts: FrontTree, matrix: Matrix, first: i32, stop: i32): void {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  const starts = fronts.columnStarts;
  if (!first) {
    starts[0] = fronts.rowStarts[fronts.size];
    starts.accumulate(fronts.size + 1);
    starts[0] = fronts.rowStarts[fronts.size];
  }
  for (let own = first; own < stop; own++) {
    for (let entry = rowPtr[fronts.rowAt[own]], end = rowPtr[fronts.rowAt[own] + 1]; entry < end; entry++) {
      const other = fronts.columnPositions[columns[entry]];
      if (other >= own) continue;
      const slot = starts.bump(other + 1);
      fronts.entries[2 * slot] = entry;
      fronts.entries[2 * slot + 1] = own;
    }
  }
}

/**
 * Turns those positions into rows of their fronts, and finds each border's rows in its parent. `rowsInFront` is room for a
 * word for each unknown. Returns the bytes of the tree's record that are in use.
 */
export function placeEntries(
  fronts: FrontTree,
  forLu: bool,
  rowsInFront: Ints,
  firstFront: i32,
  stop: i32,
): f64 {
  const entries = fronts.entries;
  for (let index = firstFront; index < stop; index++) {
    const front = fronts.front(index);
    const pivots = front.pivots;
    const first = front.firstPivot;
    for (let row = 0; row < pivots; row++) rowsInFront[first + row] = row;
    for (let row = 0, border = front.border, end = front.borderSize; row < end; row++)
      rowsInFront[border[row]] = pivots + row;
    for (let side = 0; side <= <i32>forLu; side++) {
      const starts = side ? fronts.columnStarts : fronts.rowStarts;
      for (let slot = starts[first], end = starts[first + pivots]; slot < end; slot++)
        entries[2 * slot + 1] = rowsInFront[entries[2 * slot + 1]];
    }
    for (
      let below = index - 1;
      below >= front.firstDescendant;
      below = fronts.front(below).firstDescendant - 1
    ) {
      const child = fronts.front(below);
      const border = child.border;
      for (let row = 0, rows = child.rowsInParent, end = child.borderSize; row < end; row++)
        rows[row] = rowsInFront[border[row]];
    }
  }
  const count = (forLu ? fronts.columnStarts : fronts.rowStarts)[fronts.size];
  return <f64>(entries.from(2 * count).address - changetype<usize>(fronts));
}
