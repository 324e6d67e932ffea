// Fast checks of a matrix that is already in memory. They only say whether; TypeScript finds out where.

import { Simd } from "./simd";

export function largestIndex(indices: usize, count: u32): u32 {
  let lanes = i32x4.splat(0);
  let index: u32 = 0;
  for (; index + 4 <= count; index += 4) lanes = i32x4.max_u(lanes, v128.load(Simd.at<u32>(indices, index)));
  lanes = i32x4.max_u(lanes, v128.shuffle<u32>(lanes, lanes, 2, 3, 0, 1));
  let largest = max<u32>(i32x4.extract_lane(lanes, 0), i32x4.extract_lane(lanes, 1));
  for (; index < count; index++) largest = max(largest, load<u32>(Simd.at<u32>(indices, index)));
  return largest;
}

export function neverFalls(rowPtr: usize, rows: u32): bool {
  let falls = false;
  for (let row: u32 = 0; row < rows; row++, rowPtr += 4) falls |= load<u32>(rowPtr) > load<u32>(rowPtr, 4);
  return !falls;
}
