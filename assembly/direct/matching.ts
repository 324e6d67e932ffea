// A maximum-product matching of rows to columns (Duff and Koster, 2001), by shortest augmenting paths. Its dual
// variables scale the matrix so that the matched entries are about 1, and no entry is much larger.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { beginLayout, endLayout, takeInts } from "../common/layout";
import { PriorityQueue } from "../common/priority-queue";
import { Matrix } from "../common/records";

/** A cost is -log2|a| in whole steps, read off the bits. It is coarse, which is all that a scaling needs. */
export const STEP_BITS = 1;
/** The cost of a stored zero. Sums with it do not overflow. */
export const ABSENT = 1 << 29;
/**
 * A diagonal entry counts double. In a flow, the entries upstream are often a little larger. Without this, the last searches
 * would each cross the whole mesh to gain that little, and the scales would grow exponentially along the stream.
 */
const DIAGONAL_BONUS = 1 << STEP_BITS;

@unmanaged
export class Matching {
  size: i32;
  matrix: Matrix;
  /** For each entry. No cost is below the sum of its row's and its column's dual, and matched ones equal it. */
  costs: Ints;
  rowDuals: Ints;
  columnDuals: Ints;
  columnOfRow: Ints;
  rowOfColumn: Ints;
  /** The rows before this one have had their search. */
  nextRow: i32;
  unmatched: i32;

  /** For each column: its distance in the running search, and the row from which it was reached. */
  distances: Ints;
  sources: Ints;
  /** The columns that the search has settled. */
  settled: Ints;
  queueRoom: Ints;
}

export function layOutMatching(matching: Matching, size: i32, entries: i32, rowOfColumn: Ints): f64 {
  beginLayout(matching);
  matching.size = size;
  matching.rowOfColumn = rowOfColumn;
  matching.costs = takeInts(entries);
  matching.rowDuals = takeInts(size);
  matching.columnDuals = takeInts(size);
  matching.columnOfRow = takeInts(size);
  matching.distances = takeInts(size);
  matching.sources = takeInts(size);
  matching.settled = takeInts(size);
  matching.queueRoom = takeInts(4 + 3 * size);
  return endLayout();
}

export function costOf(value: f64): i32 {
  const level = <i32>((reinterpret<u64>(value) << 1) >> (53 - STEP_BITS));
  return select(ABSENT, (1023 << STEP_BITS) - level, value == 0);
}

/** Sets the first duals, and matches what needs no search: the diagonal where it can, so that symmetry survives. */
export function startMatching(matching: Matching, matrix: Matrix): void {
  const size = matching.size;
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  const costs = matching.costs;
  const rowDuals = matching.rowDuals;
  const columnDuals = matching.columnDuals;
  const rowOfColumn = matching.rowOfColumn;
  const diagonalCosts = matching.sources;
  matching.matrix = matrix;
  matching.nextRow = matching.unmatched = 0;
  for (let column = 0; column < size; column++) {
    columnDuals[column] = ABSENT / 2;
    matching.distances[column] = ABSENT / 2;
  }
  for (let row = 0; row < size; row++) {
    const start = rowPtr[row];
    const end = rowPtr[row + 1];
    let least = ABSENT / 2;
    let diagonal = ABSENT;
    for (let entry = start; entry < end; entry++) {
      const isDiagonal = columns[entry] == row;
      const cost = costOf(values[entry]) - select(DIAGONAL_BONUS, 0, isDiagonal);
      costs[entry] = cost;
      least = min(least, cost);
      diagonal = select(min(cost, diagonal), diagonal, isDiagonal);
    }
    if (least == ABSENT / 2) least = 0;
    rowDuals[row] = least;
    diagonalCosts[row] = diagonal;
    for (let entry = start; entry < end; entry++)
      columnDuals[columns[entry]] = min(columnDuals[columns[entry]], costs[entry] - least);
  }
  for (let row = 0; row < size; row++) {
    if (columnDuals[row] == ABSENT / 2) columnDuals[row] = 0;
    rowOfColumn[row] = diagonalCosts[row] == rowDuals[row] + columnDuals[row] ? row : NONE;
  }
  matching.columnOfRow.copyFrom(rowOfColumn, size);
  PriorityQueue.within(matching.queueRoom, size);
  matchGreedily(matching);
}

/**
 * Gives each open row a free column that costs nothing, before any search can take it away. On a chain whose rows all prefer the
 * column before their own, each search would otherwise walk back to the start.
 */
function matchGreedily(matching: Matching): void {
  const rowPtr = Ints.at(matching.matrix.rowPtr);
  const columnOfRow = matching.columnOfRow;
  for (let row = 0; row < matching.size; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1] && columnOfRow[row] == NONE; entry++) {
      const column = Ints.at(matching.matrix.colIdx)[entry];
      const isTight = matching.costs[entry] == matching.rowDuals[row] + matching.columnDuals[column];
      if (!isTight || matching.rowOfColumn[column] != NONE) continue;
      matching.rowOfColumn[column] = row;
      columnOfRow[row] = column;
    }
  }
}

/** The distance of a column from which no free column can be reached, now or later. */
const DEAD_END = -1;

/** Finds the cheapest way to give a row a column, by Dijkstra's method. Returns the entries that it looked at. */
function augment(matching: Matching, root: i32): i32 {
  const rowPtr = Ints.at(matching.matrix.rowPtr);
  const columns = Ints.at(matching.matrix.colIdx);
  const costs = matching.costs;
  const columnDuals = matching.columnDuals;
  const rowOfColumn = matching.rowOfColumn;
  const distances = matching.distances;
  const sources = matching.sources;
  const queue = changetype<PriorityQueue>(matching.queueRoom);
  let shortest = ABSENT / 4;
  let target = NONE;
  const settledColumns = matching.settled;
  let settled = 0;
  let visits = 0;
  for (let row = root, distance = 0, scanned = 0; ;) {
    const base = distance - matching.rowDuals[row];
    visits += 4 + rowPtr[row + 1] - rowPtr[row];
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++) {
      const column = columns[entry];
      const reached = base + costs[entry] - columnDuals[column];
      if (reached >= shortest || reached >= distances[column] || distances[column] == DEAD_END) continue;
      sources[column] = row;
      if (rowOfColumn[column] == NONE) {
        shortest = reached;
        target = column;
        if (reached == distance) break;
      } else {
        distances[column] = reached;
        // Most entries cost nothing more. Their columns are settled at once, and wait in turn to be scanned.
        if (reached == distance && !queue.has(column)) settledColumns[settled++] = column;
        else queue.lower(column, reached);
      }
    }
    if (distance >= shortest) break;
    if (scanned == settled) {
      if (!queue.size || queue.leastKey >= shortest) break;
      distance = queue.leastKey;
      settledColumns[settled++] = queue.pop();
    }
    row = rowOfColumn[settledColumns[scanned++]];
  }

  for (let index = 0; index < queue.size; index++) distances[queue.items[index]] = ABSENT / 2;
  queue.clear();
  for (let index = 0; index < settled; index++) {
    const column = settledColumns[index];
    const slack = target == NONE ? 0 : shortest - distances[column];
    columnDuals[column] -= slack;
    matching.rowDuals[rowOfColumn[column]] += slack;
    distances[column] = target == NONE ? DEAD_END : ABSENT / 2;
  }
  if (target == NONE) matching.unmatched++;
  else matching.rowDuals[root] += shortest;
  for (let column = target; column != NONE;) {
    const row = sources[column];
    const freed = matching.columnOfRow[row];
    rowOfColumn[column] = row;
    matching.columnOfRow[row] = column;
    column = freed;
  }
  return visits;
}

/** A singular matrix leaves rows and columns over. They are paired as they come, to make a permutation. */
function pairLeftovers(matching: Matching): void {
  for (let row = 0, column = 0; row < matching.size; row++) {
    if (matching.columnOfRow[row] != NONE) continue;
    while (matching.rowOfColumn[column] != NONE) column++;
    matching.rowOfColumn[column] = row;
    matching.columnOfRow[row] = column;
  }
}

/** Goes on for about `budget` entries. Returns whether the matching is complete. */
export function continueMatching(matching: Matching, budget: i32): bool {
  for (; matching.nextRow < matching.size && budget > 0; matching.nextRow++)
    if (matching.columnOfRow[matching.nextRow] == NONE) budget -= augment(matching, matching.nextRow);
  if (matching.nextRow < matching.size) return false;
  if (matching.unmatched) pairLeftovers(matching);
  return true;
}

export function keepsDiagonal(matching: Matching): bool {
  for (let row = 0; row < matching.size; row++) if (matching.columnOfRow[row] != row) return false;
  return true;
}

export function unmatchedRows(matching: Matching): i32 {
  return matching.unmatched;
}

/** After scaling, a diagonal entry this many powers of two below 1 fails the usual threshold for a pivot, 0.01. */
const WEAK_BITS = 7;

function hasWeakDiagonal(matching: Matching, row: i32): bool {
  const rowPtr = Ints.at(matching.matrix.rowPtr);
  const limit =
    matching.rowDuals[row] + matching.columnDuals[row] + (WEAK_BITS << STEP_BITS) - DIAGONAL_BONUS;
  for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
    if (Ints.at(matching.matrix.colIdx)[entry] == row && matching.costs[entry] < limit) return false;
  return true;
}

/**
 * Groups neighbours along the matching's cycles whose diagonal entries are both weak, so that the two can make a 2 × 2
 * pivot (Duff and Pralet, 2005). A weak one beside a strong one needs no help. Returns the number of groups.
 */
export function groupPairs(matching: Matching, groupOf: Ints): i32 {
  groupOf.fillWithNone(matching.size);
  let groups = 0;
  for (let start = 0; start < matching.size; start++) {
    for (let row = start; groupOf[row] == NONE; row = matching.columnOfRow[row]) {
      groupOf[row] = groups++;
      const next = matching.columnOfRow[row];
      if (groupOf[next] != NONE || !hasWeakDiagonal(matching, row) || !hasWeakDiagonal(matching, next))
        continue;
      groupOf[next] = groupOf[row];
      row = next;
    }
  }
  return groups;
}
