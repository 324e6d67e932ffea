/** An array of f64 at an address; see `Words`. */
@unmanaged
export class Doubles {
  @inline static at(address: usize): Doubles {
    return changetype<Doubles>(address);
  }

  @inline @operator("[]") get(index: u32): f64 {
    return load<f64>(changetype<usize>(this) + 8 * index);
  }

  @inline @operator("[]=") set(index: u32, value: f64): void {
    store<f64>(changetype<usize>(this) + 8 * index, value);
  }
}
