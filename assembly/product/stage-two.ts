// Stage two: put right what stage one guessed wrong, and add up the rows that it had to cut.

import { Carry, NO_ROW } from "../common/records";
import { Simd } from "../common/simd";

/** Moves each dirty tile's compact sums to their rows. A speculator entry is a tile's first and end row. */
export function scatter<T>(rowPtr: usize, y: usize, speculator: usize, count: u32): void {
  for (let slot: u32 = 0; slot < count; slot++) {
    const first = load<u32>(speculator + 8 * slot);
    const end = load<u32>(speculator + 8 * slot, 4);
    let source = first;
    for (let row = first; row < end; row++) source += <u32>hasEntries(rowPtr, row);

    // Backward, since a sum only ever moves to a later row.
    for (let row = end; row-- > first;) {
      store<T>(Simd.at<T>(y, row), hasEntries(rowPtr, row) ? load<T>(Simd.at<T>(y, --source)) : 0);
    }
  }
}

function hasEntries(rowPtr: usize, row: u32): bool {
  const at = Simd.at<u32>(rowPtr, row);
  return load<u32>(at) != load<u32>(at, 4);
}

/** Adds the carries to their rows, in order. Those of one row add up in f64, as there may be very many. */
export function synchronize<T>(y: usize, carries: usize, count: u32): void {
  let row = NO_ROW;
  let sum: f64 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const carry = changetype<Carry<T>>(carries + index * offsetof<Carry<T>>());
    if (carry.row == NO_ROW) continue;
    if (carry.row != row) {
      row = carry.row;
      sum = load<T>(Simd.at<T>(y, row));
    }
    sum += carry.value;
    store<T>(Simd.at<T>(y, row), <T>sum);
  }
}
