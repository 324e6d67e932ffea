// What the forms of factors have in common.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";

/** In a matrix whose entries are scaled to 1 at most, no larger pivot is what rounding has left of a zero. */
export const SUSPECT: f64 = 1e-5;

export enum Form {
  /** `Factors` */
  Fronts,
  /** `RowLu` */
  Rows,
  /** `Refactorization` */
  Operations,
}

/** What all forms of factors start with. */
@unmanaged
export class Numeric {
  form: Form;
  size: i32;
}

/** Factors with single pivots, taken one after another. A step is a pivot's place in that order. */
@unmanaged
export class Stepwise extends Numeric {
  /** By step. For the ceilings, see `OldPivot`. */
  rowAt: Ints;
  columnAt: Ints;
  inverses: Doubles;
  ceilings: Doubles;
  /** By row and by column of the matrix. */
  rowScales: Doubles;
  columnScales: Doubles;
}

/** x = factor·R·b by step, where R scales the rows of A, or of Aᵀ. */
export function enterSteps(factors: Stepwise, transposed: bool, b: Doubles, factor: f64, x: Doubles): void {
  const rowAt = transposed ? factors.columnAt : factors.rowAt;
  const scales = transposed ? factors.columnScales : factors.rowScales;
  for (let step = 0, size = factors.size; step < size; step++) {
    const row = rowAt[step];
    x[step] = factor * b[row] * scales[row];
  }
}

/** out = factor·C·x by unknown, where C scales the columns of A, or of Aᵀ. */
export function leaveSteps(factors: Stepwise, transposed: bool, x: Doubles, factor: f64, out: Doubles): void {
  const columnAt = transposed ? factors.rowAt : factors.columnAt;
  const scales = transposed ? factors.rowScales : factors.columnScales;
  for (let step = 0, size = factors.size; step < size; step++) {
    const column = columnAt[step];
    out[column] = x[step] * scales[column] * factor;
  }
}

/** A smaller pivot may always be a zero, whatever it was for other values. */
export const TINY: f64 = 1e-11;
/** A small pivot that was examined and is no zero may shrink by this factor before it is examined again. */
const SHRINKING: f64 = 16;

/** The test of a pivot that is kept for new values. It uses the old scaling, so a pivot is held against its row. */
export class OldPivot {
  /** The bound on |1 / pivot| times its row's largest entry, given the inverse that it had when it was chosen. */
  @inline static ceiling(inverse: f64): f64 {
    return min(max(SHRINKING * abs(inverse), 1 / SUSPECT), 1 / TINY);
  }

  /** NaN fails. So does a row whose products could overflow or underflow in that scaling. */
  @inline static passes(inverse: f64, rowSize: f64, ceiling: f64): bool {
    return inverse != 0 && abs(inverse) * rowSize <= ceiling && rowSize > 1e-100 && rowSize < 1e100;
  }
}
