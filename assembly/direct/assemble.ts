// Fills a range of a front's columns from the matrix and from its children, always in the same order.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Words } from "../common/words";
import { ActiveFront } from "./active-front";
import { Front, Packed } from "./factors";
import { FactorKind } from "./protocol";

/** Columns that are neighbours in one triangle are so in memory too. */
function clearColumns(columns: Words, size: i32, first: i32, end: i32): void {
  if (first >= end) return;
  const start = columns[first] + 8 * first;
  memory.fill(start, 0, columns[end - 1] + 8 * size - start);
}

/** Adds the entries that a list has for one pivot to its row or column. `scales` are those of the other side. */
function addEntries(
  active: ActiveFront,
  starts: Ints,
  position: i32,
  target: Doubles,
  scale: f64,
  scales: Doubles,
): void {
  const factors = active.factors;
  const entries = factors.tree.entries;
  const values = factors.values;
  const pivots = active.front.pivots;
  const firstPivot = active.front.firstPivot;
  const border = active.front.border.from(-pivots);
  for (let slot = starts[position], end = starts[position + 1]; slot < end; slot++) {
    const row = entries[2 * slot + 1];
    const other = select(firstPivot + row, border[max(row, pivots)], row < pivots);
    target[row] += values[entries[2 * slot]] * scale * scales[other];
  }
}

/** A symmetric factorization takes each pivot's row for its column too. Refinement makes up for any rounding between them. */
function addMatrix(active: ActiveFront, first: i32, end: i32): void {
  const factors = active.factors;
  const front = active.front;
  const delayed = front.candidates - front.pivots;
  for (let pivot = max(first, delayed), last = min(end, front.candidates); pivot < last; pivot++) {
    const position = front.firstPivot + pivot - delayed;
    const row = active.upper(pivot);
    addEntries(
      active,
      factors.tree.rowStarts,
      position,
      row.from(delayed),
      factors.rowScales[position],
      factors.columnScales,
    );
    if (factors.kind != FactorKind.Lu) continue;
    const column = active.lower(pivot);
    column[pivot] = row[pivot];
    addEntries(
      active,
      factors.tree.columnStarts,
      position,
      column.from(delayed),
      factors.columnScales[position],
      factors.rowScales,
    );
  }
}

/** target[rows[i]] += source[i]. The rows ascend, and in a mesh they come in long runs. */
function scatterAdd(target: usize, rows: Ints, source: Doubles, first: i32, end: i32): void {
  let row = rows.from(first).address;
  let from = changetype<usize>(source) + 8 * first;
  const last = rows.from(end).address;
  for (; row + 16 <= last; row += 16, from += 32) {
    const start = load<u32>(row);
    const to = target + 8 * start;
    if (load<u32>(row, 12) == start + 3) {
      v128.store(to, f64x2.add(v128.load(to), v128.load(from)));
      v128.store(to, f64x2.add(v128.load(to, 16), v128.load(from, 16)), 16);
      continue;
    }
    store<f64>(to, load<f64>(to) + load<f64>(from));
    Doubles.at(target)[load<u32>(row, 4)] += load<f64>(from, 8);
    Doubles.at(target)[load<u32>(row, 8)] += load<f64>(from, 16);
    Doubles.at(target)[load<u32>(row, 12)] += load<f64>(from, 24);
  }
  for (; row < last; row += 4, from += 8) Doubles.at(target)[load<u32>(row)] += load<f64>(from);
}

/** `slot` is the row that the first of the child's delayed pivots takes. */
function addChild(active: ActiveFront, child: Front, isUpper: bool, slot: i32, first: i32, end: i32): void {
  const columns = isUpper ? active.upperColumns : active.lowerColumns;
  const shift = active.front.candidates - active.front.pivots;
  const candidates = child.candidates;
  const borderSize = child.borderSize;
  const rows = child.rowsInParent;
  const toSlot = slot - child.eliminated;
  for (let column = max(child.eliminated, first - toSlot); column < min(candidates, end - toSlot); column++) {
    const source = Packed.frontColumn(child, isUpper, column);
    const target = columns[column + toSlot];
    for (let row = column; row < candidates; row++) Doubles.at(target)[row + toSlot] += source[row];
    scatterAdd(
      target + 8 * shift,
      rows,
      Doubles.at(changetype<usize>(source) + 8 * candidates),
      0,
      borderSize,
    );
  }
  const triangle = child.contribution + (isUpper ? <usize>Packed.bytes(borderSize, borderSize) : 0);
  let column = 0;
  while (column < borderSize && rows[column] + shift < first) column++;
  for (; column < borderSize && rows[column] + shift < end; column++)
    scatterAdd(
      columns[rows[column] + shift] + 8 * shift,
      rows,
      Packed.column(triangle, borderSize, column),
      column,
      borderSize,
    );
}

export function assembleColumns(active: ActiveFront, first: i32, end: i32): void {
  const factors = active.factors;
  const front = active.front;
  const sides = factors.sides;
  for (let side = 0; side < sides; side++) {
    const columns = side ? active.upperColumns : active.lowerColumns;
    clearColumns(columns, active.size, first, min(end, front.candidates));
    clearColumns(columns, active.size, max(first, front.candidates), end);
  }
  addMatrix(active, first, end);
  for (let below = active.index - 1, slot = 0; below >= front.firstDescendant;) {
    const child = factors.front(below);
    for (let side = 0; side < sides; side++) addChild(active, child, side == 1, slot, first, end);
    slot += child.candidates - child.eliminated;
    below = child.firstDescendant - 1;
  }
}
