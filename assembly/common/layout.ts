// Places a record's arrays behind it, in one block. TypeScript calls a `layOut` kernel twice: on its scratch area, to
// learn the size, and then on a block of that size. So such a kernel writes to the record alone, never to the arrays.

import { Doubles } from "./doubles";
import { Ints } from "./ints";

let base: usize = 0;
/** Wide, so that a size beyond the memory is reported rather than wrapped. */
let used: u64 = 0;

export function beginLayout<T>(record: T): void {
  base = changetype<usize>(record);
  used = 0;
  memory.fill(takeBytes(offsetof<T>()), 0, offsetof<T>());
}

export function takeBytes(bytes: u64): usize {
  const address = base + <usize>used;
  used += (bytes + 15) & ~15;
  return address;
}

export function takeInts(count: i32): Ints {
  return Ints.at(takeBytes(4 * <u64>(<u32>count)));
}

export function takeDoubles(count: i32): Doubles {
  return Doubles.at(takeBytes(8 * <u64>(<u32>count)));
}

export function endLayout(): f64 {
  return <f64>used;
}
