// The loops over the groups of groups.ts.

import { FOUR, Group, GroupKind } from "./groups";
import { touchLines } from "../common/prefetch";
import { Row } from "../product/row";
import { Simd } from "../common/simd";

class Sum {
  @inline static put<T>(y: usize, row: u32, sum: T, adds: bool): void {
    const at = Simd.at<T>(y, row);
    store<T>(at, adds ? load<T>(at) + sum : sum);
  }

  /** One after the other, since a slice may hold several pieces of one row. */
  @inline static putFour<T>(y: usize, rows: usize, low: v128, high: v128, adds: bool): void {
    const isF64 = sizeof<T>() == 8;
    Sum.put<T>(y, load<u16>(rows), v128.extract_lane<T>(low, 0), adds);
    Sum.put<T>(y, load<u16>(rows, 2), v128.extract_lane<T>(low, 1), adds);
    Sum.put<T>(
      y,
      load<u16>(rows, 4),
      isF64 ? <T>f64x2.extract_lane(high, 0) : <T>f32x4.extract_lane(low, 2),
      adds,
    );
    Sum.put<T>(
      y,
      load<u16>(rows, 6),
      isF64 ? <T>f64x2.extract_lane(high, 1) : <T>f32x4.extract_lane(low, 3),
      adds,
    );
  }
}

// Each loop is flat, so that its loads keep one stride from row to row. The processor's prefetcher depends on that.
// Those of slices and quads go through both halves of a group at once, which keeps more loads in flight and halves
// the branches. With an odd count, both halves have the one in the middle.

function slices<T, I>(group: Group, values: usize, x: usize, y: usize): void {
  const half: usize = group.count / (2 * FOUR);
  const step = <usize>group.length * FOUR * sizeof<I>();
  const stride: usize = group.repeats ? 0 : FOUR * sizeof<T>();
  const valuesApart = half * group.length * stride;
  const indicesApart = half * step;
  const rowsApart = half * 2 * FOUR;
  let rows = group.rows;
  let indices = group.indices;
  let end = indices + step;
  let low = v128.splat<T>(0);
  let high = low;
  let farLow = low;
  let farHigh = low;
  for (let left = group.count / FOUR; ;) {
    const farIndices = indices + indicesApart;
    const farValues = values + valuesApart;
    low = v128.add<T>(low, Simd.products<T, I>(x, indices, values, 0));
    if (sizeof<T>() == 8) high = v128.add<T>(high, Simd.products<T, I>(x, indices, values, 1));
    farLow = v128.add<T>(farLow, Simd.products<T, I>(x, farIndices, farValues, 0));
    if (sizeof<T>() == 8) farHigh = v128.add<T>(farHigh, Simd.products<T, I>(x, farIndices, farValues, 1));
    values += stride;
    if ((indices += FOUR * sizeof<I>()) < end) continue;

    if (!group.adds) {
      Sum.putFour<T>(y, rows, low, high, false);
      Sum.putFour<T>(y, rows + rowsApart, farLow, farHigh, false);
    } else {
      if (left > 1) Sum.putFour<T>(y, rows, low, high, true);
      Sum.putFour<T>(y, rows + rowsApart, farLow, farHigh, true);
    }
    if (left <= 2) return;
    left -= 2;
    rows += 2 * FOUR;
    end += step;
    low = high = farLow = farHigh = v128.splat<T>(0);
  }
}

function singleRows<T, I>(group: Group, values: usize, x: usize, y: usize): void {
  const length = group.length;
  let indices = group.indices;
  for (let rows = group.rows, stop = rows + 2 * group.count; rows < stop; rows += 2) {
    Sum.put<T>(y, load<u16>(rows), Row.any<T, I>(x, indices, values, length), group.adds);
    indices = Simd.at<I>(indices, length);
    values = Simd.at<T>(values, length);
  }
}

class Quad {
  @inline static products<T, I>(x: usize, index: usize, values: usize): v128 {
    const run = Simd.at<T>(x, load<I>(index));
    const low = v128.mul<T>(v128.load(values), v128.load(run));
    return sizeof<T>() == 8 ? Simd.multiplyAdd<T>(low, v128.load(values, 16), v128.load(run, 16)) : low;
  }
}

function quads<T, I>(group: Group, values: usize, x: usize, y: usize): void {
  const half: usize = group.count >> 1;
  const step = <usize>group.length * sizeof<I>();
  const stride: usize = group.repeats ? 0 : FOUR * sizeof<T>();
  const valuesApart = half * group.length * stride;
  const indicesApart = half * step;
  const middle = group.rows + 2 * half;
  const stop = group.rows + 2 * (group.count - half);
  let rows = group.rows;
  let indices = group.indices;
  let end = indices + step;
  let near = v128.splat<T>(0);
  let far = near;
  while (true) {
    near = v128.add<T>(near, Quad.products<T, I>(x, indices, values));
    far = v128.add<T>(far, Quad.products<T, I>(x, indices + indicesApart, values + valuesApart));
    values += stride;
    if ((indices += sizeof<I>()) < end) continue;

    if (rows != middle) Sum.put<T>(y, load<u16>(rows), Simd.total<T>(near), true);
    Sum.put<T>(y, load<u16>(rows + 2 * half), Simd.total<T>(far), true);
    if ((rows += 2) == stop) return;
    end += step;
    near = far = v128.splat<T>(0);
  }
}

/** Eight rows at a time, which are two slabs of four. They share the loads of the indices. */
function diagonals<T>(group: Group, values: usize, x: usize, y: usize): void {
  const first = group.indices;
  const end = Simd.at<u32>(first, group.length);
  const four: usize = FOUR * sizeof<T>();
  const slab: usize = group.repeats ? 0 : four * group.length;
  let out = Simd.at<T>(y, group.base);
  for (const last = Simd.at<T>(out, group.count) - 2 * four; ;) {
    let low = v128.splat<T>(0);
    let high = low;
    let nextLow = low;
    let nextHigh = low;
    let indices = first;
    let numbers = values;
    do {
      const run = Simd.at<T>(x, load<u32>(indices));
      low = Simd.multiplyAdd<T>(low, v128.load(numbers), v128.load(run));
      nextLow = Simd.multiplyAdd<T>(nextLow, v128.load(numbers + slab), v128.load(run + four));
      if (sizeof<T>() == 8) {
        high = Simd.multiplyAdd<T>(high, v128.load(numbers, 16), v128.load(run, 16));
        nextHigh = Simd.multiplyAdd<T>(nextHigh, v128.load(numbers + slab, 16), v128.load(run, 48));
      }
      numbers += four;
    } while ((indices += 4) < end);
    v128.store(out, low);
    v128.store(out + four, nextLow);
    if (sizeof<T>() == 8) {
      v128.store(out, high, 16);
      v128.store(out, nextHigh, 48);
    }
    if (out == last) return;
    // With an odd number of slabs, the last step takes one of them again.
    const slabs: usize = out + four == last ? 1 : 2;
    out += slabs * four;
    x += slabs * four;
    values += slabs * slab;
  }
}

/** One element of x serves all the rows. With three of them, the fourth lane goes unused. */
function twins<T>(group: Group, values: usize, x: usize, y: usize): void {
  const step: usize = group.count * sizeof<T>();
  let indices = group.indices;
  const end = Simd.at<u16>(indices, group.length);
  let low = v128.splat<T>(0);
  let high = low;
  let nextLow = low;
  let nextHigh = low;
  if (group.length & 1) {
    const factor = v128.load_splat<T>(Simd.target<T, u16>(x, indices, 0));
    low = v128.mul<T>(v128.load(values), factor);
    if (sizeof<T>() == 8) high = v128.mul<T>(v128.load(values, 16), factor);
    indices += 2;
    values += step;
  }
  do {
    const factor = v128.load_splat<T>(Simd.target<T, u16>(x, indices, 0));
    const nextFactor = v128.load_splat<T>(Simd.target<T, u16>(x, indices, 1));
    low = Simd.multiplyAdd<T>(low, v128.load(values), factor);
    if (sizeof<T>() == 8) high = Simd.multiplyAdd<T>(high, v128.load(values, 16), factor);
    values += step;
    nextLow = Simd.multiplyAdd<T>(nextLow, v128.load(values), nextFactor);
    if (sizeof<T>() == 8) nextHigh = Simd.multiplyAdd<T>(nextHigh, v128.load(values, 16), nextFactor);
    values += step;
  } while ((indices += 4) < end);
  low = v128.add<T>(low, nextLow);
  high = v128.add<T>(high, nextHigh);
  const out = Simd.at<T>(y, load<u16>(group.rows));
  if (sizeof<T>() == 8) {
    v128.store(out, low);
    if (group.count == FOUR) v128.store(out, high, 16);
    else v128.store64_lane(out, high, 0, 16);
  } else if (group.count == FOUR) {
    v128.store(out, low);
  } else {
    v128.store64_lane(out, low, 0);
    v128.store32_lane(out, low, 2, 8);
  }
}

function indexed<T, I>(group: Group, values: usize, x: usize, y: usize): void {
  if (group.kind == GroupKind.Slices) slices<T, I>(group, values, x, y);
  else if (group.kind == GroupKind.Rows) singleRows<T, I>(group, values, x, y);
  else quads<T, I>(group, values, x, y);
}

/** Runs a list of groups, with y at the row that they count from. Returns the list behind it. */
export function multiplyGroups<T>(group: Group, values: usize, x: usize, y: usize): Group {
  for (; group.kind != GroupKind.End; values = Simd.at<T>(values, group.entries), group = group.next) {
    if (group.kind == GroupKind.Clear) memory.fill(y, 0, group.count * sizeof<T>());
    else if (group.kind == GroupKind.Fetch)
      touchLines(Simd.at<T>(x, group.base), Simd.at<T>(x, group.base + group.count));
    else if (group.kind == GroupKind.Diagonals) diagonals<T>(group, values, x, y);
    else if (group.kind == GroupKind.Twins) twins<T>(group, values, Simd.at<T>(x, group.base), y);
    else if (group.narrow) indexed<T, u16>(group, values, Simd.at<T>(x, group.base), y);
    else indexed<T, u32>(group, values, x, y);
  }
  return group.next;
}
