// QR by fronts, with Givens rotations (George and Heath, 1980; Liu, 1986). R has the pattern of the Cholesky factor of Bᵀ·B, so
// the fronts are those of that matrix, which is never computed. A front is a triangle of rows of R, into which the rows of B and
// of its children's contributions are rotated one by one. Unlike reflections, rotations need no order among heavy and light rows.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Matrix } from "../common/records";
import { Simd } from "../common/simd";
import { ActiveFront } from "./active-front";
import { Factors, Front, Packed } from "./factors";
import { FrontTree } from "./front-tree";

/**
 * A column of length about 1 that is nearer than this to the earlier ones depends on them. It is above the rounding of some
 * 100,000 rotations, and below the distance that a condition of 1e13 leaves.
 */
export const DEPENDENT: f64 = 5e-14;
/** The square of a smaller element could underflow. */
const NEGLIGIBLE: f64 = 1e-150;

/** The first position among a row's columns, or the tree's size for an empty row. */
function leadingPosition(tree: FrontTree, matrix: Matrix, row: i32): i32 {
  let least = tree.size;
  for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++)
    least = min(least, tree.columnPositions[Ints.at(matrix.colIdx)[entry]]);
  return least;
}

/** Sorts the rows of B by that position, since it names the front that takes them. `starts` has room for size + 3 words. */
export function sortRows(factors: Factors, matrix: Matrix, count: i32, starts: Ints, rows: Ints): void {
  const tree = factors.tree;
  // One place further on, so that advancing each start leaves the final starts behind.
  const next = starts.from(1);
  starts.clear(tree.size + 3);
  for (let row = 0; row < count; row++) next.bump(leadingPosition(tree, matrix, row));
  next.accumulate(tree.size + 1);
  for (let row = 0; row < count; row++) rows[next.bump(leadingPosition(tree, matrix, row))] = row;
  factors.leadingStarts = starts;
  factors.leadingRows = rows;
}

/** Rotates a row into the triangle, from column `first` on, and leaves it all zeros. */
function rotateIn(active: ActiveFront, row: Doubles, first: i32): void {
  const size = active.size;
  for (let pivot = first; pivot < size; pivot++) {
    const lead = row[pivot];
    row[pivot] = 0;
    if (abs(lead) < NEGLIGIBLE) continue;
    const kept = active.lower(pivot);
    const diagonal = kept[pivot];
    const length = sqrt(diagonal * diagonal + lead * lead);
    const cosine = diagonal / length;
    const sine = lead / length;
    const cosines = f64x2.splat(cosine);
    const sines = f64x2.splat(sine);
    kept[pivot] = length;
    let column = pivot + 1;
    for (; column + 2 <= size; column += 2) {
      const upper = kept.pair(column);
      const lower = row.pair(column);
      kept.setPair(column, Simd.multiplyAdd<f64>(f64x2.mul(cosines, upper), sines, lower));
      row.setPair(column, Simd.multiplySubtract(f64x2.mul(cosines, lower), sines, upper));
    }
    if (column < size) {
      const upper = kept[column];
      kept[column] = cosine * upper + sine * row[column];
      row[column] = cosine * row[column] - sine * upper;
    }
    // An empty row of the triangle has taken all of it.
    if (diagonal == 0) return;
  }
}

/** The front's column for a position. The border ascends. */
function columnOf(front: Front, position: i32): i32 {
  if (position < front.firstPivot + front.pivots) return position - front.firstPivot;
  let low = 0;
  for (let high = front.borderSize - 1; low < high;) {
    const middle = (low + high) >> 1;
    if (front.border[middle] < position) low = middle + 1;
    else high = middle;
  }
  return front.pivots + low;
}

function rotateChildren(active: ActiveFront, row: Doubles): void {
  const factors = active.factors;
  for (let below = active.index - 1; below >= active.front.firstDescendant;) {
    const child = factors.front(below);
    const size = child.borderSize;
    for (let line = 0; line < size; line++) {
      const source = Packed.column(child.contribution, size, line);
      if (source[line] == 0) continue;
      for (let column = line; column < size; column++) row[child.rowsInParent[column]] = source[column];
      rotateIn(active, row, child.rowsInParent[line]);
    }
    below = child.firstDescendant - 1;
  }
}

function rotateOwnRows(active: ActiveFront, row: Doubles): void {
  const factors = active.factors;
  const front = active.front;
  const matrix = factors.matrix;
  for (let pivot = 0; pivot < front.pivots; pivot++) {
    const starts = factors.leadingStarts.from(front.firstPivot + pivot);
    for (let index = starts[0]; index < starts[1]; index++) {
      const own = factors.leadingRows[index];
      for (let entry = matrix.start(own), end = matrix.start(own + 1); entry < end; entry++) {
        const position = factors.tree.columnPositions[Ints.at(matrix.colIdx)[entry]];
        row[columnOf(front, position)] += factors.values[entry] * factors.columnScales[position];
      }
      rotateIn(active, row, pivot);
    }
  }
}

/** Leaves the rows of R divided by their diagonal elements r, with D⁻¹ = 1 / r² in their place. */
export function factorByRotations(active: ActiveFront): void {
  const front = active.front;
  const size = active.size;
  const row = active.first;
  memory.fill(front.lower, 0, <usize>Packed.bytes(size, front.pivots));
  memory.fill(front.contribution, 0, <usize>Packed.bytes(front.borderSize, front.borderSize));
  memory.fill(changetype<usize>(row), 0, 8 * size);
  rotateChildren(active, row);
  rotateOwnRows(active, row);
  for (let pivot = 0; pivot < front.pivots; pivot++) {
    const kept = active.lower(pivot);
    const inverse = kept[pivot] > DEPENDENT ? 1 / kept[pivot] : 0;
    for (let column = pivot + 1; column < size; column++) {
      // The row of a dependent column still says something about the later ones (Heath, 1982).
      if (inverse == 0) row[column] = kept[column];
      kept[column] *= inverse;
    }
    if (inverse == 0 && kept[pivot] != 0) rotateIn(active, row, pivot + 1);
    kept[pivot] = inverse * inverse;
  }
  front.eliminated = front.pivots;
}

/** ‖B·v‖² over the rows that start in a range of positions, with v by position. */
export function squaredImage(factors: Factors, v: Doubles, first: i32, end: i32): f64 {
  const matrix = factors.matrix;
  let squares: f64 = 0;
  for (let index = factors.leadingStarts[first]; index < factors.leadingStarts[end]; index++) {
    const row = factors.leadingRows[index];
    let sum: f64 = 0;
    for (let entry = matrix.start(row), stop = matrix.start(row + 1); entry < stop; entry++) {
      const position = factors.tree.columnPositions[Ints.at(matrix.colIdx)[entry]];
      sum += factors.values[entry] * factors.columnScales[position] * v[position];
    }
    squares += sum * sum;
  }
  return squares;
}
