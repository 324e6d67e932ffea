/** An array of u32 at an address, for set-up code in which indexing reads better than pointers. */
@unmanaged
export class Words {
  @inline static at(address: usize): Words {
    return changetype<Words>(address);
  }

  @inline get address(): usize {
    return changetype<usize>(this);
  }

  @inline @operator("[]") get(index: u32): u32 {
    return load<u32>(this.address + 4 * index);
  }

  @inline @operator("[]=") set(index: u32, value: u32): void {
    store<u32>(this.address + 4 * index, value);
  }

  /** The same array without its first `count` elements. */
  @inline from(count: u32): Words {
    return Words.at(this.address + 4 * count);
  }

  /** Adds 1 to an element, and returns what it was. */
  @inline bump(index: u32): u32 {
    const old = this.get(index);
    this.set(index, old + 1);
    return old;
  }

  @inline fill(byte: u8, count: u32): void {
    memory.fill(this.address, byte, 4 * count);
  }

  /** Turns counts into start positions, and returns their total. */
  accumulate(count: u32): u32 {
    let total: u32 = 0;
    for (let index: u32 = 0; index < count; index++) {
      const next = total + this.get(index);
      this.set(index, total);
      total = next;
    }
    return total;
  }
}
