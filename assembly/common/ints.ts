/** No vertex, no column, no parent. */
export const NONE: i32 = -1;

/** An array of i32 at an address; see `Words`. */
@unmanaged
export class Ints {
  @inline static at(address: usize): Ints {
    return changetype<Ints>(address);
  }

  @inline get address(): usize {
    return changetype<usize>(this);
  }

  @inline @operator("[]") get(index: i32): i32 {
    return load<i32>(this.address + ((<usize>index) << 2));
  }

  @inline @operator("[]=") set(index: i32, value: i32): void {
    store<i32>(this.address + ((<usize>index) << 2), value);
  }

  /** The same array without its first `count` elements. */
  @inline from(count: i32): Ints {
    return Ints.at(this.address + ((<usize>count) << 2));
  }

  /** Adds 1 to an element, and returns what it was. */
  @inline bump(index: i32): i32 {
    const old = this.get(index);
    this.set(index, old + 1);
    return old;
  }

  @inline swap(first: i32, second: i32): void {
    const old = this.get(first);
    this.set(first, this.get(second));
    this.set(second, old);
  }

  @inline clear(count: i32): void {
    memory.fill(this.address, 0, (<usize>count) << 2);
  }

  @inline fillWithNone(count: i32): void {
    memory.fill(this.address, 0xff, (<usize>count) << 2);
  }

  @inline copyFrom(source: Ints, count: i32): void {
    memory.copy(this.address, source.address, (<usize>count) << 2);
  }

  /** Turns counts into start positions, and returns their total. */
  accumulate(count: i32): i32 {
    let total = 0;
    for (let index = 0; index < count; index++) {
      const next = total + this.get(index);
      this.set(index, total);
      total = next;
    }
    return total;
  }
}
