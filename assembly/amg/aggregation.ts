// The set-up of smoothed aggregation (Vaněk, Mandel and Brezina), on f64 matrices.

import { Doubles } from "../common/doubles";
import { Range } from "../common/ranges";
import { Matrix } from "../common/records";
import { Words } from "../common/words";

/** The aggregate of a node that has none. */
export const NONE: u32 = 0xffffffff;
const TOUCHED: u32 = NONE - 1;
/** The most entries in the row of a node whose star is completed. */
const LONGEST_STAR: u32 = 7;
/** Marks a node that joined an aggregate late, so that no other joins through it. */
const LATE: u32 = 0x80000000;
/** A diagonal entry below this share of its scale is what rounding has left of a zero. */
const NEGLIGIBLE: f64 = 1e-12;
/** A row whose other entries add up to less than this share of its diagonal is solved by the smoother alone. */
const DOMINANT: f64 = 0.1;

/**
 * Writes 1 / diagonal, or 0 where that is negligible. On the finest level, it first sets each row's scale.
 * Returns Gershgorin's bound on the spectral radius of D⁻¹·A.
 */
export function invertDiagonal(
  matrix: Matrix,
  scales: Doubles,
  finest: bool,
  inverses: Doubles,
  first: u32,
  last: u32,
): f64 {
  if (Range.isLong(first, last))
    return max(
      invertDiagonal(matrix, scales, finest, inverses, first, Range.middle(first, last)),
      invertDiagonal(matrix, scales, finest, inverses, Range.middle(first, last), last),
    );
  let bound: f64 = 0;
  for (let row = first; row < last; row++) {
    let diagonal: f64 = 0;
    let size: f64 = 0;
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      const value = Doubles.at(matrix.values)[entry];
      if (Words.at(matrix.colIdx)[entry] == row) diagonal += value;
      else size += abs(value);
    }
    if (finest) scales[row] = abs(diagonal);
    const inverse = abs(diagonal) > NEGLIGIBLE * scales[row] ? 1 / diagonal : 0;
    inverses[row] = inverse;
    if (1 + size * abs(inverse) > bound) bound = 1 + size * abs(inverse);
  }
  return bound;
}

/** A coarse row's scale is what its diagonal would be if nothing had cancelled. */
export function restrictScales(
  restriction: Matrix,
  fine: Doubles,
  coarse: Doubles,
  first: u32,
  last: u32,
): void {
  if (Range.isLong(first, last)) {
    restrictScales(restriction, fine, coarse, first, Range.middle(first, last));
    return restrictScales(restriction, fine, coarse, Range.middle(first, last), last);
  }
  for (let row = first; row < last; row++) {
    let sum: f64 = 0;
    for (let entry = restriction.start(row), end = restriction.start(row + 1); entry < end; entry++) {
      const weight = Doubles.at(restriction.values)[entry];
      sum += weight * weight * fine[Words.at(restriction.colIdx)[entry]];
    }
    coarse[row] = sum;
  }
}

/** The graph between nodes of several unknowns: the norms of the blocks of the diagonally scaled matrix. */
export function condense(
  matrix: Matrix,
  inverses: Doubles,
  nodePtr: Words,
  nodeOf: Words,
  nodes: u32,
  marks: Words,
  graph: Matrix,
): void {
  const norms = Doubles.at(graph.values);
  let next: u32 = 0;
  marks.fill(0xff, nodes);
  for (let node: u32 = 0; node < nodes; node++) {
    const start = next;
    Words.at(graph.rowPtr)[node] = start;
    for (let row = nodePtr[node]; row < nodePtr[node + 1]; row++) {
      for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
        const column = Words.at(matrix.colIdx)[entry];
        const other = nodeOf[column];
        if (marks[other] - start >= next - start) {
          marks[other] = next;
          Words.at(graph.colIdx)[next] = other;
          norms[next++] = 0;
        }
        const value = Doubles.at(matrix.values)[entry];
        norms[marks[other]] = norms[marks[other]] + abs(value * inverses[row] * (value * inverses[column]));
      }
    }
    for (let entry = start; entry < next; entry++) norms[entry] = sqrt(norms[entry]);
  }
  Words.at(graph.rowPtr)[nodes] = next;
}

/**
 * A connection is strong if it is at least `threshold` after diagonal scaling. Where neither end has any so large, as in a
 * wide stencil, half of their largest is enough. This sets each node's own bar, squared, which saves the roots.
 */
export function setStrengthBars(
  graph: Matrix,
  inverses: Doubles,
  threshold: f64,
  bars: Doubles,
  first: u32,
  last: u32,
): void {
  if (Range.isLong(first, last)) {
    setStrengthBars(graph, inverses, threshold, bars, first, Range.middle(first, last));
    return setStrengthBars(graph, inverses, threshold, bars, Range.middle(first, last), last);
  }
  const columns = Words.at(graph.colIdx);
  const values = Doubles.at(graph.values);
  for (let node = first; node < last; node++) {
    let most: f64 = 0;
    for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++) {
      const strength = abs(values[entry] * inverses[node] * (values[entry] * inverses[columns[entry]]));
      if (columns[entry] != node && strength > most) most = strength;
    }
    bars[node] = min(most / 4, threshold * threshold);
  }
}

/** Sets a byte for each connection that clears the bars of both its ends. */
export function markStrong(
  graph: Matrix,
  inverses: Doubles,
  bars: Doubles,
  strong: usize,
  first: u32,
  last: u32,
): void {
  if (Range.isLong(first, last)) {
    markStrong(graph, inverses, bars, strong, first, Range.middle(first, last));
    return markStrong(graph, inverses, bars, strong, Range.middle(first, last), last);
  }
  const columns = Words.at(graph.colIdx);
  const values = Doubles.at(graph.values);
  for (let node = first; node < last; node++) {
    const inverse = inverses[node];
    const bar = bars[node];
    for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++) {
      const other = columns[entry];
      const strength = abs(values[entry] * inverse * (values[entry] * inverses[other]));
      store<u8>(
        strong + entry,
        (<u8>(other != node)) & (<u8>(strength > bar)) & (<u8>(strength > bars[other])),
      );
    }
  }
}

export function isDominant(graph: Matrix, node: u32, inverses: Doubles): bool {
  let size: f64 = 0;
  for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++)
    size += abs(Doubles.at(graph.values)[entry]);
  return size * abs(inverses[node]) < 1 + DOMINANT;
}

/**
 * On a grid with no diagonal connections, a node and its neighbours make a thin star, and such stars a dense coarse matrix.
 * So a free node that touches two arms joins too, which makes squares or cubes. The node itself has no id yet.
 */
function completeSquares(graph: Matrix, strong: usize, ids: Words, node: u32, id: u32): void {
  const columns = Words.at(graph.colIdx);
  // The first round looks for arms that touch each other, the second counts, and the third tidies up.
  for (let round = 0; round < 3; round++) {
    for (let arm = graph.start(node), last = graph.start(node + 1); arm < last; arm++) {
      if (!load<u8>(strong + arm)) continue;
      for (let entry = graph.start(columns[arm]), end = graph.start(columns[arm] + 1); entry < end; entry++) {
        if (!load<u8>(strong + entry)) continue;
        const other = columns[entry];
        if (round == 0 && ids[other] == id) return;
        if (round > 0 && ids[other] == TOUCHED) ids[other] = round == 1 ? id : NONE;
        else if (round == 1 && ids[other] == NONE) ids[other] = TOUCHED;
      }
    }
  }
}

/** A node whose strong neighbours are all free makes an aggregate with them. Returns the number of aggregates so far. */
function seedAggregates(
  graph: Matrix,
  inverses: Doubles,
  strong: usize,
  ids: Words,
  count: u32,
  first: u32,
  last: u32,
): u32 {
  if (Range.isLong(first, last)) {
    count = seedAggregates(graph, inverses, strong, ids, count, first, Range.middle(first, last));
    return seedAggregates(graph, inverses, strong, ids, count, Range.middle(first, last), last);
  }
  const columns = Words.at(graph.colIdx);
  for (let node = first; node < last; node++) {
    const start = graph.start(node);
    const end = graph.start(node + 1);
    let free = ids[node] == NONE;
    let connected = false;
    for (let entry = start; entry < end && free; entry++) {
      if (!load<u8>(strong + entry)) continue;
      connected = true;
      free = ids[columns[entry]] == NONE;
    }
    if (!free || !connected || isDominant(graph, node, inverses)) continue;
    for (let entry = start; entry < end; entry++) if (load<u8>(strong + entry)) ids[columns[entry]] = count;
    if (end - start <= LONGEST_STAR) completeSquares(graph, strong, ids, node, count);
    ids[node] = count++;
  }
  return count;
}

/** The others join the one that they are tied to most, by a strong connection if they have one. */
function joinAggregates(
  graph: Matrix,
  inverses: Doubles,
  strong: usize,
  ids: Words,
  first: u32,
  last: u32,
): void {
  if (Range.isLong(first, last)) {
    joinAggregates(graph, inverses, strong, ids, first, Range.middle(first, last));
    return joinAggregates(graph, inverses, strong, ids, Range.middle(first, last), last);
  }
  const columns = Words.at(graph.colIdx);
  for (let node = first; node < last; node++) {
    if (ids[node] != NONE || isDominant(graph, node, inverses)) continue;
    let best: f64 = 0;
    for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++) {
      const tie =
        abs(Doubles.at(graph.values)[entry] * inverses[node]) * (load<u8>(strong + entry) ? 1e30 : 1);
      if (ids[columns[entry]] >= LATE || tie <= best) continue;
      best = tie;
      ids[node] = ids[columns[entry]] | LATE;
    }
  }
}

/** Gives each node an aggregate, or none. Returns their number. */
export function aggregate(graph: Matrix, nodes: u32, inverses: Doubles, strong: usize, ids: Words): u32 {
  ids.fill(0xff, nodes);
  const count = seedAggregates(graph, inverses, strong, ids, 0, 0, nodes);
  joinAggregates(graph, inverses, strong, ids, 0, nodes);
  for (let node: u32 = 0; node < nodes; node++) if (ids[node] != NONE) ids[node] = ids[node] & ~LATE;
  return count;
}

/** The tentative prolongation for a constant near-null space: a 1 for each node that has an aggregate. */
export function indicateAggregates(ids: Words, nodes: u32, result: Matrix): void {
  let next: u32 = 0;
  for (let node: u32 = 0; node < nodes; node++) {
    Words.at(result.rowPtr)[node] = next;
    if (ids[node] == NONE) continue;
    Words.at(result.colIdx)[next] = ids[node];
    Doubles.at(result.values)[next++] = 1;
  }
  Words.at(result.rowPtr)[nodes] = next;
}

/**
 * Lists a row of I - omega·D⁻¹·A, and returns its length. With `strong`, weak connections are moved to the diagonal first,
 * so that the prolongation does not spread along them and still keeps constants.
 */
export function smoothRow(
  matrix: Matrix,
  row: u32,
  inverse: f64,
  strong: usize,
  omega: f64,
  columns: Words,
  out: Doubles,
): u32 {
  let diagonal: f64 = 0;
  let size: f64 = 0;
  let length: u32 = 1;
  for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
    const column = Words.at(matrix.colIdx)[entry];
    const value = Doubles.at(matrix.values)[entry];
    if (strong ? !load<u8>(strong + entry) : column == row || value == 0) {
      diagonal += value;
      continue;
    }
    size += abs(value);
    columns[length] = column;
    out[length++] = value;
  }
  // Lumping may leave too little on the diagonal to divide by.
  if (strong && inverse != 0)
    inverse = size > 0 ? copysign<f64>(1 / max(abs(diagonal), size / 2), inverse) : 0;
  for (let place: u32 = 1; place < length; place++) out[place] = -omega * inverse * out[place];
  columns[0] = row;
  out[0] = 1 - omega * inverse * diagonal;
  return inverse == 0 ? 1 : length;
}
