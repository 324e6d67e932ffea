// An engine first runs Wasm through a quick, poor compiler, and brings in the good one's code only at the next call of a
// function. So a kernel that is called once for a long range halves it, and calls itself.

const SHORT_RANGE: u32 = 2048;

export class Range {
  @inline static isLong(first: u32, end: u32): bool {
    return end - first > SHORT_RANGE;
  }

  @inline static middle(first: u32, end: u32): u32 {
    return (first + end) >> 1;
  }
}
