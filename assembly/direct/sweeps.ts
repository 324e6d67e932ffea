// Substitution with multifrontal factors. Each front gathers its part of a vector, works on it densely, and puts it back.
// Several vectors lie one after another. They go through each few columns together, so the factors are read once.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { touchLines } from "../common/prefetch";
import { Simd } from "../common/simd";
import { Factors, Front, Packed } from "./factors";
import { Numeric } from "./numeric";

/** work -= L·work, for four columns from `first` on. */
function forwardFour(triangle: usize, size: i32, first: i32, work: Doubles): void {
  const a = Packed.column(triangle, size, first);
  const b = Packed.column(triangle, size, first + 1);
  const c = Packed.column(triangle, size, first + 2);
  const d = Packed.column(triangle, size, first + 3);
  const x0 = work[first];
  const x1 = work[first + 1] - a[first + 1] * x0;
  const x2 = work[first + 2] - a[first + 2] * x0 - b[first + 2] * x1;
  const x3 = work[first + 3] - a[first + 3] * x0 - b[first + 3] * x1 - c[first + 3] * x2;
  work[first + 1] = x1;
  work[first + 2] = x2;
  work[first + 3] = x3;
  let row = first + 4;
  const splat0 = f64x2.splat(x0);
  const splat1 = f64x2.splat(x1);
  const splat2 = f64x2.splat(x2);
  const splat3 = f64x2.splat(x3);
  for (; row + 2 <= size; row += 2) {
    const early = Simd.multiplyAdd<f64>(f64x2.mul(a.pair(row), splat0), b.pair(row), splat1);
    const late = Simd.multiplyAdd<f64>(f64x2.mul(c.pair(row), splat2), d.pair(row), splat3);
    work.setPair(row, f64x2.sub(work.pair(row), f64x2.add(early, late)));
  }
  if (row < size) work[row] -= a[row] * x0 + b[row] * x1 + (c[row] * x2 + d[row] * x3);
}

function forwardOne(triangle: usize, size: i32, index: i32, work: Doubles): void {
  const column = Packed.column(triangle, size, index);
  const x = work[index];
  for (let row = index + 1; row < size; row++) work[row] -= column[row] * x;
}

/** work -= Lᵀ·work, for four columns from `first` on. */
function backwardFour(triangle: usize, size: i32, first: i32, work: Doubles): void {
  const a = Packed.column(triangle, size, first);
  const b = Packed.column(triangle, size, first + 1);
  const c = Packed.column(triangle, size, first + 2);
  const d = Packed.column(triangle, size, first + 3);
  let sum0 = f64x2.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let row = first + 4;
  for (; row + 2 <= size; row += 2) {
    const x = work.pair(row);
    sum0 = Simd.multiplyAdd<f64>(sum0, a.pair(row), x);
    sum1 = Simd.multiplyAdd<f64>(sum1, b.pair(row), x);
    sum2 = Simd.multiplyAdd<f64>(sum2, c.pair(row), x);
    sum3 = Simd.multiplyAdd<f64>(sum3, d.pair(row), x);
  }
  let x0 = work[first] - Simd.total<f64>(sum0);
  let x1 = work[first + 1] - Simd.total<f64>(sum1);
  let x2 = work[first + 2] - Simd.total<f64>(sum2);
  let x3 = work[first + 3] - Simd.total<f64>(sum3);
  if (row < size) {
    const x = work[row];
    x0 -= a[row] * x;
    x1 -= b[row] * x;
    x2 -= c[row] * x;
    x3 -= d[row] * x;
  }
  x2 -= c[first + 3] * x3;
  x1 -= b[first + 3] * x3 + b[first + 2] * x2;
  work[first] = x0 - (a[first + 3] * x3 + a[first + 2] * x2 + a[first + 1] * x1);
  work[first + 1] = x1;
  work[first + 2] = x2;
  work[first + 3] = x3;
}

function backwardOne(triangle: usize, size: i32, index: i32, work: Doubles): void {
  const column = Packed.column(triangle, size, index);
  let sum: f64 = 0;
  for (let row = size - 1; row > index; row--) sum += column[row] * work[row];
  work[index] -= sum;
}

/** So many columns stay in the second-level cache. */
const PANEL = 32;

/** Memory delivers one long stream half as fast again as the short ones of four columns. */
function fetchPanel(triangle: usize, size: i32, first: i32, end: i32): void {
  touchLines(triangle + <usize>Packed.bytes(size, first), triangle + <usize>Packed.bytes(size, end));
}

/** The vectors of one substitution, by position. */
@unmanaged
export class Sweep {
  numeric: Numeric;
  count: i32;
  /** The right-hand sides, which the forward sweep overwrites, and the solutions. */
  y: Doubles;
  x: Doubles;
  /** Room for the rows of the largest front, for each vector. */
  work: Doubles;

  @inline get factors(): Factors {
    return changetype<Factors>(this.numeric);
  }
}

function divideByPivots(front: Front, columns: Ints, work: Doubles, x: Doubles): void {
  const size = front.size;
  const couplings = front.couplings;
  for (
    let index = 0, end = front.eliminated, diagonal = front.lower;
    index < end;
    diagonal += 8 * (size - index++)
  )
    x[columns[index]] = load<f64>(diagonal) * work[index];
  for (let index = 0, end = changetype<usize>(couplings) ? front.eliminated : 0; index < end; index++) {
    if (couplings[index] == 0) continue;
    x[columns[index]] += couplings[index] * work[index + 1];
    x[columns[index + 1]] += couplings[index] * work[index];
  }
}

/** A front with fewer pivots than this, and nothing delayed, works on the vectors in place. */
const FEW_PIVOTS = 4;

function hasFewPivots(front: Front): bool {
  return (
    front.candidates < FEW_PIVOTS &&
    front.eliminated == front.candidates &&
    (!changetype<usize>(front.couplings) || front.candidates == 1)
  );
}

function forwardFew(front: Front, transposed: bool, y: Doubles, x: Doubles): void {
  const pivots = front.candidates;
  const size = front.size;
  const rows = select(front.columns, front.rows, transposed);
  const columns = select(front.rows, front.columns, transposed);
  const border = front.border.from(-pivots);
  const a = Doubles.at(select(front.upper, front.lower, transposed));
  const x0 = y[rows[0]];
  x[columns[0]] = a[0] * x0;
  if (pivots == 1) {
    for (let row = 1; row < size; row++) y[border[row]] -= a[row] * x0;
    return;
  }
  const b = a.from(size - 1);
  const x1 = y[rows[1]] - a[1] * x0;
  x[columns[1]] = b[1] * x1;
  if (pivots == 2) {
    for (let row = 2; row < size; row++) y[border[row]] -= a[row] * x0 + b[row] * x1;
    return;
  }
  const c = b.from(size - 2);
  const x2 = y[rows[2]] - a[2] * x0 - b[2] * x1;
  x[columns[2]] = c[2] * x2;
  for (let row = 3; row < size; row++) y[border[row]] -= a[row] * x0 + b[row] * x1 + c[row] * x2;
}

function backwardFew(front: Front, transposed: bool, x: Doubles): void {
  const pivots = front.candidates;
  const size = front.size;
  const columns = select(front.rows, front.columns, transposed);
  const border = front.border.from(-pivots);
  const a = Doubles.at(select(front.lower, front.upper, transposed));
  let x0 = x[columns[0]];
  if (pivots == 1) {
    for (let row = size - 1; row >= 1; row--) x0 -= a[row] * x[border[row]];
    x[columns[0]] = x0;
    return;
  }
  // With two pivots, the third column is the second again, and its sum goes unused.
  const b = a.from(size - 1);
  const c = pivots == 2 ? b : b.from(size - 2);
  let x1 = x[columns[1]];
  let x2 = x[columns[pivots - 1]];
  for (let row = size - 1; row >= pivots; row--) {
    const known = x[border[row]];
    x0 -= a[row] * known;
    x1 -= b[row] * known;
    x2 -= c[row] * known;
  }
  if (pivots == 3) {
    x[columns[2]] = x2;
    x0 -= a[2] * x2;
    x1 -= b[2] * x2;
  }
  x[columns[1]] = x1;
  x[columns[0]] = x0 - a[1] * x1;
}

/** Solves with a front's part of L and D. With `transposed` it takes Uᵀ for L. Either way y keeps what was before D. */
export function forwardFront(sweep: Sweep, front: Front, transposed: bool): void {
  const triangle = transposed ? front.upper : front.lower;
  const positions = transposed ? front.columns : front.rows;
  const length = sweep.numeric.size;
  const count = sweep.count;
  const size = front.size;
  const candidates = front.candidates;
  const border = front.border.from(-candidates);
  for (let vector = 0; vector < count; vector++)
    gather(front, positions, sweep.y.from(vector * length), sweep.work.from(vector * size));
  let column = 0;
  for (; column + 4 <= front.eliminated; column += 4) {
    if (column % PANEL == 0) fetchPanel(triangle, size, column, min(column + PANEL, front.eliminated));
    for (let vector = 0; vector < count; vector++)
      forwardFour(triangle, size, column, sweep.work.from(vector * size));
  }
  for (let vector = 0; vector < count; vector++) {
    const y = sweep.y.from(vector * length);
    const work = sweep.work.from(vector * size);
    for (let rest = column; rest < front.eliminated; rest++) forwardOne(triangle, size, rest, work);
    for (let row = 0; row < candidates; row++) y[positions[row]] = work[row];
    for (let row = candidates; row < size; row++) y[border[row]] = work[row];
    divideByPivots(front, transposed ? front.rows : front.columns, work, sweep.x.from(vector * length));
  }
}

function gather(front: Front, positions: Ints, from: Doubles, work: Doubles): void {
  const candidates = front.candidates;
  const border = front.border.from(-candidates);
  for (let row = 0; row < candidates; row++) work[row] = from[positions[row]];
  for (let row = candidates, size = front.size; row < size; row++) work[row] = from[border[row]];
}

/** Solves with a front's part of U, in place. With `transposed` it takes Lᵀ for U. */
export function backwardFront(sweep: Sweep, front: Front, transposed: bool, vectors: Doubles): void {
  const triangle = transposed ? front.lower : front.upper;
  const positions = transposed ? front.rows : front.columns;
  const length = sweep.numeric.size;
  const count = sweep.count;
  const size = front.size;
  const eliminated = front.eliminated;
  for (let vector = 0; vector < count; vector++) {
    const work = sweep.work.from(vector * size);
    gather(front, positions, vectors.from(vector * length), work);
    for (let column = eliminated - 1; column >= (eliminated & ~3); column--)
      backwardOne(triangle, size, column, work);
  }
  for (let end = eliminated & ~3, column = end - 4; column >= 0; column -= 4) {
    if ((end - 4 - column) % PANEL == 0) fetchPanel(triangle, size, max(column + 4 - PANEL, 0), column + 4);
    for (let vector = 0; vector < count; vector++)
      backwardFour(triangle, size, column, sweep.work.from(vector * size));
  }
  for (let vector = 0; vector < count; vector++) {
    const x = vectors.from(vector * length);
    const work = sweep.work.from(vector * size);
    for (let row = 0; row < eliminated; row++) x[positions[row]] = work[row];
  }
}

/** The same two for a substitution, which needs nothing of y afterwards, and has its solutions in x. */
export function substituteForward(sweep: Sweep, front: Front, transposed: bool): void {
  if (!hasFewPivots(front)) return forwardFront(sweep, front, transposed);
  for (let start = 0, size = sweep.numeric.size, end = sweep.count * size; start < end; start += size)
    forwardFew(front, transposed, sweep.y.from(start), sweep.x.from(start));
}

export function substituteBackward(sweep: Sweep, front: Front, transposed: bool): void {
  if (!hasFewPivots(front)) return backwardFront(sweep, front, transposed, sweep.x);
  for (let start = 0, size = sweep.numeric.size, end = sweep.count * size; start < end; start += size)
    backwardFew(front, transposed, sweep.x.from(start));
}
