/** In a matrix whose entries are scaled to 1 at most, no larger pivot is what rounding has left of a zero. */
export const SUSPECT: f64 = 1e-5;

/** What both kinds of factors start with: `Factors` and `RowLu`. */
@unmanaged
export class Numeric {
  hasFronts: bool;
  size: i32;
}
