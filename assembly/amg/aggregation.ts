// The set-up of smoothed aggregation (Vaněk, Mandel and Brezina), on f64 matrices.

import { Doubles } from "../common/doubles";
import { Matrix } from "../common/records";
import { Words } from "../common/words";

/** The aggregate of a node that has none. */
const NONE: u32 = 0xffffffff;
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
  rows: u32,
  scales: Doubles,
  finest: bool,
  inverses: Doubles,
): f64 {
  let bound: f64 = 0;
  for (let row: u32 = 0; row < rows; row++) {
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
export function restrictScales(restriction: Matrix, rows: u32, fine: Doubles, coarse: Doubles): void {
  for (let row: u32 = 0; row < rows; row++) {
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
 * Sets a byte for each strong connection: one of at least `threshold` after diagonal scaling. Where neither end has
 * any so large, as in a wide stencil, half of their largest is enough. `largest` is room for a number for each node.
 */
export function markStrong(
  graph: Matrix,
  nodes: u32,
  inverses: Doubles,
  threshold: f64,
  largest: Doubles,
  strong: usize,
): void {
  const columns = Words.at(graph.colIdx);
  const values = Doubles.at(graph.values);
  // All in squares, which saves the roots.
  for (let node: u32 = 0; node < nodes; node++) {
    let most: f64 = 0;
    for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++) {
      const strength = abs(values[entry] * inverses[node] * (values[entry] * inverses[columns[entry]]));
      if (columns[entry] != node && strength > most) most = strength;
    }
    largest[node] = min(most / 4, threshold * threshold);
  }
  for (let node: u32 = 0; node < nodes; node++) {
    for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++) {
      const other = columns[entry];
      const strength = abs(values[entry] * inverses[node] * (values[entry] * inverses[other]));
      store<u8>(
        strong + entry,
        (<u8>(other != node)) & (<u8>(strength > largest[node])) & (<u8>(strength > largest[other])),
      );
    }
  }
}

function isDominant(graph: Matrix, node: u32, inverses: Doubles): bool {
  let size: f64 = 0;
  for (let entry = graph.start(node), end = graph.start(node + 1); entry < end; entry++)
    size += abs(Doubles.at(graph.values)[entry]);
  return size * abs(inverses[node]) < 1 + DOMINANT;
}

/** Gives each node an aggregate, or none. Returns their number. */
export function aggregate(graph: Matrix, nodes: u32, inverses: Doubles, strong: usize, ids: Words): u32 {
  const columns = Words.at(graph.colIdx);
  let count: u32 = 0;
  ids.fill(0xff, nodes);
  // A node whose strong neighbours are all free makes an aggregate with them.
  for (let node: u32 = 0; node < nodes; node++) {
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
    ids[node] = count++;
  }
  // The others join the one that they are tied to most, by a strong connection if they have one.
  for (let node: u32 = 0; node < nodes; node++) {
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
 * The values of I - omega·D⁻¹·A, on the pattern of A. With `strong`, weak connections are moved to the diagonal first,
 * so that the prolongation does not spread along them and still keeps constants.
 */
export function writeSmoother(
  matrix: Matrix,
  rows: u32,
  inverses: Doubles,
  strong: usize,
  omega: f64,
  out: Doubles,
): void {
  const values = Doubles.at(matrix.values);
  for (let row: u32 = 0; row < rows; row++) {
    const start = matrix.start(row);
    const end = matrix.start(row + 1);
    let diagonal: f64 = 0;
    let size: f64 = 0;
    let place = end;
    for (let entry = start; entry < end; entry++) {
      const own = Words.at(matrix.colIdx)[entry] == row;
      const kept = strong ? load<u8>(strong + entry) != 0 : !own;
      if (own) place = entry;
      if (kept) size += abs(values[entry]);
      else diagonal += values[entry];
      out[entry] = kept ? values[entry] : 0;
    }
    // Lumping may leave too little on the diagonal to divide by.
    let inverse = inverses[row];
    if (strong && inverse != 0)
      inverse = size > 0 ? copysign<f64>(1 / max(abs(diagonal), size / 2), inverse) : 0;
    for (let entry = start; entry < end; entry++) out[entry] = -omega * inverse * out[entry];
    if (place < end) out[place] = 1 - omega * inverse * diagonal;
  }
}
