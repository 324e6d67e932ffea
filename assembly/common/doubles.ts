/** An array of f64 at an address; see `Words`. */
@unmanaged
export class Doubles {
  @inline static at(address: usize): Doubles {
    return changetype<Doubles>(address);
  }

  @inline @operator("[]") get(index: i32): f64 {
    return load<f64>(changetype<usize>(this) + ((<usize>index) << 3));
  }

  @inline @operator("[]=") set(index: i32, value: f64): void {
    store<f64>(changetype<usize>(this) + ((<usize>index) << 3), value);
  }

  /** The same array without its first `count` elements. */
  @inline from(count: i32): Doubles {
    return Doubles.at(changetype<usize>(this) + ((<usize>count) << 3));
  }

  /** An element and the next. */
  @inline pair(index: i32): v128 {
    return v128.load(changetype<usize>(this) + ((<usize>index) << 3));
  }

  @inline setPair(index: i32, values: v128): void {
    v128.store(changetype<usize>(this) + ((<usize>index) << 3), values);
  }
}
