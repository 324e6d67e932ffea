// Fast scans of a matrix that is already in memory. They only say whether it is bad; TypeScript finds out where.

import { Simd } from "./simd";

/** With `flip` all ones, this finds the complement of the least index. */
function extreme(indices: usize, count: u32, flip: u32): u32 {
  const flips = i32x4.splat(flip);
  let even = i32x4.splat(0);
  let odd = even;
  let index: u32 = 0;
  for (; index + 8 <= count; index += 8) {
    even = i32x4.max_u(even, v128.xor(flips, v128.load(Simd.at<u32>(indices, index))));
    odd = i32x4.max_u(odd, v128.xor(flips, v128.load(Simd.at<u32>(indices, index), 16)));
  }
  even = i32x4.max_u(even, odd);
  even = i32x4.max_u(even, v128.shuffle<u32>(even, even, 2, 3, 0, 1));
  let largest = max<u32>(i32x4.extract_lane(even, 0), i32x4.extract_lane(even, 1));
  for (; index < count; index++) largest = max(largest, flip ^ load<u32>(Simd.at<u32>(indices, index)));
  return largest;
}

export function largestIndex(indices: usize, count: u32): u32 {
  return extreme(indices, count, 0);
}

export function leastIndex(indices: usize, count: u32): u32 {
  return ~extreme(indices, count, 0xffffffff);
}

export function neverFalls(rowPtr: usize, rows: u32): bool {
  let falls = i32x4.splat(0);
  for (; rows >= 4; rows -= 4, rowPtr += 16)
    falls = v128.or(falls, i32x4.gt_u(v128.load(rowPtr), v128.load(rowPtr, 4)));
  for (; rows; rows--, rowPtr += 4) if (load<u32>(rowPtr) > load<u32>(rowPtr, 4)) return false;
  return !v128.any_true(falls);
}

/** By the exponent bits, which lie in the last word of a value. `exponent` is their mask. */
export function allFinite(values: usize, bytes: u32, size: u32, exponent: u32): bool {
  const mask = size == 8 ? i64x2.splat((<u64>exponent) << 32) : i32x4.splat(exponent);
  const ones = i32x4.splat(exponent);
  let found = i32x4.splat(0);
  for (; bytes >= 16; bytes -= 16, values += 16)
    found = v128.or(found, i32x4.eq(v128.and(v128.load(values), mask), ones));
  for (; bytes; bytes -= size, values += size)
    if ((load<u32>(values + size - 4) & exponent) == exponent) return false;
  return !v128.any_true(found);
}
