/** What both kinds of factors start with: `Factors` and `RowLu`. */
@unmanaged
export class Numeric {
  hasFronts: bool;
  size: i32;
}
