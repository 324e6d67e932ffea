/** In a matrix whose entries are scaled to 1 at most, no larger pivot is what rounding has left of a zero. */
export const SUSPECT: f64 = 1e-5;

/** What both kinds of factors start with: `Factors` and `RowLu`. */
@unmanaged
export class Numeric {
  hasFronts: bool;
  size: i32;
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
