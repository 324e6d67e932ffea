// Chooses the unknowns that a singular matrix leaves at 0, its pins, and the equations that it drops.
//
// A factorization pins whichever unknown comes last. Where the null vector v is tiny there, all other solutions are a huge
// multiple of v away, and where the left null vector u is tiny, the dropped equation is far from implied by the others. Then
// the last pivot need not even be small. So this finds v and u, and pins where they are largest.
//
// Sizes are compared in the units of an equilibration, since a matching's scales can flatten any vector. To pin is to set
// the row's and the column's scale in that equilibration to 0. Factored with those scales, the two make a zero pivot.
// Each root of the tree is a system of its own, and gets at most one new pin at a time.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { Matrix } from "../common/records";
import { weightedNorm } from "../common/residual";
import { irregular } from "./irregular";
import { bilinearForm } from "./null-pivots";
import { allowedGrowth, FactorKind } from "./protocol";
import { DEPENDENT, squaredImage } from "./rotations";
import { backwardFront, forwardFront, Sweep } from "./sweeps";

/** A sweep scales its vectors down when they pass this, so that a null vector may span any number of decades. */
const HUGE: f64 = 1e150;
const SHRINKING: f64 = 1e-100;

/** The rows or the columns of one root's system. */
@unmanaged
class Side {
  /** By position. */
  indexAt: Ints;
  scales: Doubles;
  /** Of the equilibration, by index. */
  units: Doubles;
  isLeft: bool;

  /** Takes an element of a null vector of this side from the scale of the factors to that of the equilibration. */
  @inline ratio(position: i32): f64 {
    return this.scales[position] == 0 ? 0 : this.scales[position] / this.units[this.indexAt[position]];
  }
}

@unmanaged
export class PinSearch {
  sweep: Sweep;
  rows: Side;
  columns: Side;
  /** Room for a vector. */
  kept: Doubles;
  /** The system in hand: its fronts from the first to the root, and its positions. */
  firstFront: i32;
  root: i32;
  first: i32;
  end: i32;
}

/** `room` is another record, and `sweep` has room for one vector. For a symmetric matrix the two lists of units are one. */
export function describePinSearch(
  search: PinSearch,
  room: usize,
  sweep: Sweep,
  kept: Doubles,
  rowUnits: Doubles,
  columnUnits: Doubles,
): void {
  const factors = sweep.factors;
  sweep.count = 1;
  search.sweep = sweep;
  search.kept = kept;
  search.rows = changetype<Side>(room);
  search.columns = changetype<Side>(room + offsetof<Side>());
  describeSide(search.rows, factors.tree.rowAt, factors.rowScales, rowUnits, true);
  describeSide(search.columns, factors.tree.columnAt, factors.columnScales, columnUnits, false);
}

function describeSide(side: Side, indexAt: Ints, scales: Doubles, units: Doubles, isLeft: bool): void {
  side.indexAt = indexAt;
  side.scales = scales;
  side.units = units;
  side.isLeft = isLeft;
}

function multiply(search: PinSearch, vector: Doubles, factor: f64): void {
  for (let position = search.first; position < search.end; position++) vector[position] *= factor;
}

/** Called after a front has written its pivots' elements of x. */
function keepInRange(search: PinSearch, index: i32, transposed: bool): void {
  const sweep = search.sweep;
  const front = sweep.factors.front(index);
  const positions = transposed ? front.rows : front.columns;
  let largest: f64 = 0;
  for (let pivot = 0; pivot < front.eliminated; pivot++)
    largest = max(largest, abs(sweep.x[positions[pivot]]));
  for (; largest > HUGE && largest < Infinity; largest *= SHRINKING) {
    multiply(search, sweep.x, SHRINKING);
    multiply(search, sweep.y, SHRINKING);
  }
}

/** x = a multiple of U⁻¹·x, or of L⁻ᵀ·x. */
function sweepBack(search: PinSearch, transposed: bool): void {
  const sweep = search.sweep;
  for (let index = search.root; index >= search.firstFront; index--) {
    backwardFront(sweep, sweep.factors.front(index), transposed, sweep.x);
    keepInRange(search, index, transposed);
  }
}

/** The position of the largest element of x, in the units of the equilibration. NONE if it has none, or has overflowed. */
function largestOf(search: PinSearch, side: Side): i32 {
  let best = NONE;
  let largest: f64 = 0;
  for (let position = search.first; position < search.end; position++) {
    const size = abs(search.sweep.x[position]) * side.ratio(position);
    if (!isFinite(size)) return NONE;
    if (size <= largest) continue;
    largest = size;
    best = position;
  }
  return best;
}

/** x = a multiple of A⁻¹·y, or of A⁻ᵀ·y, whose largest element is 1. Returns the position of that. */
function solveForDirection(search: PinSearch, side: Side): i32 {
  const sweep = search.sweep;
  for (let index = search.firstFront; index <= search.root; index++) {
    forwardFront(sweep, sweep.factors.front(index), side.isLeft);
    keepInRange(search, index, side.isLeft);
  }
  sweepBack(search, side.isLeft);
  const best = largestOf(search, side);
  if (best != NONE) multiply(search, sweep.x, 1 / (sweep.x[best] * side.ratio(best)));
  return best;
}

/** Sets x to a null vector that is about 1 at each pin which the factorization has chosen. Returns how many those are. */
function findNullVector(search: PinSearch, side: Side): i32 {
  const sweep = search.sweep;
  let pins = 0;
  memory.fill(changetype<usize>(sweep.x.from(search.first)), 0, 8 * (search.end - search.first));
  for (let index = search.firstFront; index <= search.root; index++) {
    const front = sweep.factors.front(index);
    for (let pivot = 0; pivot < front.eliminated; pivot++) {
      const position = side.isLeft ? front.rows[pivot] : front.columns[pivot];
      if (front.couplingAt(pivot) != 0) pivot++;
      else if (front.inverseAt(pivot) == 0 && side.ratio(position) != 0) {
        sweep.x[position] = irregular(position) / side.ratio(position);
        pins++;
      }
    }
  }
  if (pins) sweepBack(search, side.isLeft);
  return pins;
}

function pin(search: PinSearch, row: i32, column: i32): bool {
  if (row == NONE || column == NONE) return false;
  search.rows.units[search.rows.indexAt[row]] = 0;
  search.columns.units[search.columns.indexAt[column]] = 0;
  return true;
}

function sizeAt(search: PinSearch, side: Side, position: i32): f64 {
  return position == NONE ? 0 : abs(search.sweep.x[position]) * side.ratio(position);
}

function mendLopsided(search: PinSearch): bool {
  const pins = <f64>findNullVector(search, search.columns);
  if (pins == 0) return false;
  const column = largestOf(search, search.columns);
  let growth = sizeAt(search, search.columns, column);
  let row = column;
  if (search.sweep.factors.kind == FactorKind.Lu) {
    findNullVector(search, search.rows);
    row = largestOf(search, search.rows);
    growth = max(growth, sizeAt(search, search.rows, row));
  }
  return growth > allowedGrowth(pins) && pin(search, row, column);
}

/** For QR: whether ‖B·x‖ is no larger a share of ‖x‖ than a dependent column leaves. */
function isDependent(search: PinSearch): bool {
  const x = search.sweep.x;
  const length = weightedNorm(x.from(search.first), Doubles.at(0), search.end - search.first);
  return sqrt(squaredImage(search.sweep.factors, x, search.first, search.end)) < DEPENDENT * length;
}

/**
 * One step of inverse iteration on each side gives v and u, if the factors hide a null vector. As for a pivot, the matrix is
 * singular if changing its entries in their last bit could make uᵀ·A·v vanish.
 */
function mendHidden(search: PinSearch): bool {
  const sweep = search.sweep;
  const v = search.kept;
  for (let position = search.first; position < search.end; position++)
    sweep.y[position] = irregular(position) * search.rows.ratio(position);
  const column = solveForDirection(search, search.columns);
  if (sweep.factors.kind == FactorKind.Qr) return isDependent(search) && pin(search, column, column);
  for (let position = search.first; position < search.end; position++) {
    const ratio = search.columns.ratio(position);
    v[position] = sweep.x[position];
    sweep.y[position] = v[position] * ratio * ratio;
  }
  const row = solveForDirection(search, search.rows);
  const form = bilinearForm(sweep.factors, sweep.x, v, search.first, search.end);
  // Both are 0 where u has underflowed wherever v has not.
  const isNull = abs(f64x2.extract_lane(form, 0)) <= f64.EPSILON * f64x2.extract_lane(form, 1);
  return isNull && pin(search, sweep.factors.kind == FactorKind.Lu ? row : column, column);
}

/** Adds pins where those that there are are badly placed, and with `seeksHidden` where one is missing. Returns how many. */
export function addPins(search: PinSearch, matrix: Matrix, seeksHidden: bool): i32 {
  const factors = search.sweep.factors;
  let added = 0;
  factors.matrix = matrix;
  factors.values = Doubles.at(matrix.values);
  for (let root = factors.tree.count - 1; root >= 0; root = search.firstFront - 1) {
    const front = factors.front(root);
    search.root = root;
    search.firstFront = front.firstDescendant;
    search.first = factors.front(front.firstDescendant).firstPivot;
    search.end = front.firstPivot + front.pivots;
    added += <i32>(mendLopsided(search) || (seeksHidden && mendHidden(search)));
  }
  return added;
}

/** Pins the rows and columns that a matching has left over: those whose matched entry is absent or 0. */
export function pinUnmatched(
  matrix: Matrix,
  size: i32,
  rowOfColumn: Ints,
  rowScales: Doubles,
  columnScales: Doubles,
): void {
  for (let column = 0; column < size; column++) {
    const row = rowOfColumn[column];
    let isMatched = false;
    for (
      let entry = <i32>matrix.start(row), end = <i32>matrix.start(row + 1);
      entry < end && !isMatched;
      entry++
    )
      isMatched = Ints.at(matrix.colIdx)[entry] == column && Doubles.at(matrix.values)[entry] != 0;
    if (isMatched) continue;
    rowScales[row] = 0;
    columnScales[column] = 0;
  }
}
