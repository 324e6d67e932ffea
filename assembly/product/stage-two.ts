// Stage two: put right what stage one guessed wrong, and add up the rows that it had to cut.

import { beginPass, Pass, PassKind } from "../common/pass";
import { Carry, Matrix, NO_ROW } from "../common/records";
import { Simd } from "../common/simd";

@unmanaged
export class ScatterPass extends Pass {
  rowPtr: usize;
  y: usize;
  speculator: usize;
  count: u32;
}

@unmanaged
export class SynchronizePass extends Pass {
  y: usize;
  carries: usize;
  count: u32;
}

export function describeScatter(
  pass: ScatterPass,
  matrix: Matrix,
  y: usize,
  speculator: usize,
  count: u32,
): void {
  beginPass(pass, PassKind.Scatter, matrix.isF64, 0);
  pass.rowPtr = matrix.rowPtr;
  pass.y = y;
  pass.speculator = speculator;
  pass.count = count;
}

export function describeSynchronize(
  pass: SynchronizePass,
  isF64: bool,
  y: usize,
  carries: usize,
  count: u32,
): void {
  beginPass(pass, PassKind.Synchronize, isF64, 0);
  pass.y = y;
  pass.carries = carries;
  pass.count = count;
}

/** Moves each dirty tile's compact sums to their rows. A speculator entry is a tile's first and end row. */
export function scatter<T>(pass: ScatterPass): void {
  const rowPtr = pass.rowPtr;
  const y = pass.y;
  for (let slot: u32 = 0; slot < pass.count; slot++) {
    const first = load<u32>(pass.speculator + 8 * slot);
    const end = load<u32>(pass.speculator + 8 * slot, 4);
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
export function synchronize<T>(pass: SynchronizePass): void {
  const y = pass.y;
  let row = NO_ROW;
  let sum: f64 = 0;
  for (let index: u32 = 0; index < pass.count; index++) {
    const carry = changetype<Carry<T>>(pass.carries + index * offsetof<Carry<T>>());
    if (carry.row == NO_ROW) continue;
    if (carry.row != row) {
      row = carry.row;
      sum = load<T>(Simd.at<T>(y, row));
    }
    sum += carry.value;
    store<T>(Simd.at<T>(y, row), <T>sum);
  }
}
