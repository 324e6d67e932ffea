// The loops over unconverted CSR. Each takes `count` whole rows, with rowPtr and y at the first of them.
// They may read up to PADDING entries past the last one, and mask them away.

import { SCRATCH_BYTES } from "../protocol";
import { Row, rowSum } from "./row";
import { Simd } from "../common/simd";

/** The segmented sum takes this many rows at a time, so that one byte names a row. */
export const WINDOW: u32 = 256;

/**
 * Takes eight entries a step, across the ends of rows, and divides a step's products by masks where rows end in it.
 * Its loads keep one stride, which the processor's prefetcher needs, and stay useful after a mispredicted branch.
 */
export function longRows<T>(
  rowPtr: usize,
  colIdx: usize,
  values: usize,
  x: usize,
  y: usize,
  count: u32,
): void {
  if (!count) return;
  const stop = Simd.at<T>(y, count);
  const start = load<u32>(rowPtr);
  let indices = Simd.at<u32>(colIdx, start);
  let numbers = Simd.at<T>(values, start);
  let left = load<u32>(rowPtr, 4) - start;
  let sum = v128.splat<T>(0);
  for (; ; indices += 32, numbers += 8 * sizeof<T>(), left -= 8) {
    let a = Simd.products<T, u32>(x, indices, numbers, 0);
    let b = Simd.products<T, u32>(x, indices, numbers, 1);
    let c = sizeof<T>() == 8 ? Simd.products<T, u32>(x, indices, numbers, 2) : a;
    let d = sizeof<T>() == 8 ? Simd.products<T, u32>(x, indices, numbers, 3) : a;
    while (left <= 8) {
      const mask = Row.firstOf<T>(left);
      sum = v128.add<T>(sum, v128.add<T>(v128.and(a, v128.load(mask)), v128.and(b, v128.load(mask, 16))));
      a = v128.andnot(a, v128.load(mask));
      b = v128.andnot(b, v128.load(mask, 16));
      if (sizeof<T>() == 8) {
        sum = v128.add<T>(
          sum,
          v128.add<T>(v128.and(c, v128.load(mask, 32)), v128.and(d, v128.load(mask, 48))),
        );
        c = v128.andnot(c, v128.load(mask, 32));
        d = v128.andnot(d, v128.load(mask, 48));
      }
      store<T>(y, Simd.total<T>(sum));
      y += sizeof<T>();
      if (y == stop) return;
      sum = v128.splat<T>(0);
      rowPtr += 4;
      left += load<u32>(rowPtr, 4) - load<u32>(rowPtr);
    }
    const half = v128.add<T>(a, b);
    sum = v128.add<T>(sum, sizeof<T>() == 8 ? v128.add<T>(half, v128.add<T>(c, d)) : half);
  }
}

/** For long f64 rows whose every entry misses the cache. Scalar code keeps more of those misses in flight. */
export function farRows(rowPtr: usize, colIdx: usize, values: usize, x: usize, y: usize, count: u32): void {
  for (const stop = Simd.at<f64>(y, count); y < stop; y += 8, rowPtr += 4) {
    let indices = Simd.at<u32>(colIdx, load<u32>(rowPtr));
    let numbers = Simd.at<f64>(values, load<u32>(rowPtr));
    const end = Simd.at<u32>(colIdx, load<u32>(rowPtr, 4));
    let even: f64 = 0;
    let odd: f64 = 0;
    for (; indices + 16 <= end; indices += 16, numbers += 32) {
      even += Simd.product<f64, u32>(x, indices, numbers, 0);
      odd += Simd.product<f64, u32>(x, indices, numbers, 1);
      even += Simd.product<f64, u32>(x, indices, numbers, 2);
      odd += Simd.product<f64, u32>(x, indices, numbers, 3);
    }
    for (; indices < end; indices += 4, numbers += 8) even += Simd.product<f64, u32>(x, indices, numbers, 0);
    store<f64>(y, even + odd);
  }
}

class Even {
  /** Stops at the first row that is longer than the constant `width`, and returns its place in y. */
  @inline static upTo<T>(
    width: u32,
    rowPtr: usize,
    colIdx: usize,
    values: usize,
    x: usize,
    y: usize,
    stop: usize,
  ): usize {
    for (let start = load<u32>(rowPtr); y < stop; y += sizeof<T>(), rowPtr += 4) {
      const end = load<u32>(rowPtr, 4);
      if (end - start > width) break;
      const mask = Row.firstOf<T>(end - start);
      store<T>(
        y,
        Simd.total<T>(
          Row.masked<T, u32>(x, Simd.at<u32>(colIdx, start), Simd.at<T>(values, start), mask, width),
        ),
      );
      start = end;
    }
    return y;
  }
}

function evenStretch<T>(
  rowPtr: usize,
  colIdx: usize,
  values: usize,
  x: usize,
  y: usize,
  stop: usize,
  width: u32,
): usize {
  if (sizeof<T>() == 8 && width == 2) return Even.upTo<T>(2, rowPtr, colIdx, values, x, y, stop);
  if (width <= 4) return Even.upTo<T>(4, rowPtr, colIdx, values, x, y, stop);
  if (sizeof<T>() == 8 && width == 6) return Even.upTo<T>(6, rowPtr, colIdx, values, x, y, stop);
  return Even.upTo<T>(8, rowPtr, colIdx, values, x, y, stop);
}

/** For rows that nearly all have `width` entries or a few less: the same straight code for each, under a mask. */
export function evenRows<T>(
  rowPtr: usize,
  colIdx: usize,
  values: usize,
  x: usize,
  y: usize,
  count: u32,
  width: u32,
): void {
  const stop = Simd.at<T>(y, count);
  for (let row: u32 = 0; ; row++) {
    row =
      <u32>(
        (evenStretch<T>(Simd.at<u32>(rowPtr, row), colIdx, values, x, Simd.at<T>(y, row), stop, width) - y)
      ) / sizeof<T>();
    if (row == count) return;
    const start = load<u32>(Simd.at<u32>(rowPtr, row));
    const length = load<u32>(Simd.at<u32>(rowPtr, row), 4) - start;
    store<T>(
      Simd.at<T>(y, row),
      rowSum<T, u32>(x, Simd.at<u32>(colIdx, start), Simd.at<T>(values, start), length),
    );
  }
}

function formProducts<T>(indices: usize, values: usize, x: usize, out: usize, count: u32): void {
  for (
    const stop = Simd.at<T>(out, count);
    out < stop;
    out += 64, values += 64, indices += 16 * Simd.lanes<T>()
  ) {
    v128.store(out, Simd.products<T, u32>(x, indices, values, 0));
    v128.store(out, Simd.products<T, u32>(x, indices, values, 1), 16);
    v128.store(out, Simd.products<T, u32>(x, indices, values, 2), 32);
    v128.store(out, Simd.products<T, u32>(x, indices, values, 3), 48);
  }
}

class Segment {
  /** The first `length` of the next `width` products, added up to one vector. */
  @inline static masked<T>(at: usize, length: u32, width: u32): v128 {
    const mask = Row.firstOf<T>(length);
    let sum = v128.and(v128.load(at), v128.load(mask));
    if (width * sizeof<T>() > 16) sum = v128.add<T>(sum, v128.and(v128.load(at, 16), v128.load(mask, 16)));
    if (width * sizeof<T>() <= 32) return sum;
    return v128.add<T>(
      sum,
      v128.add<T>(
        v128.and(v128.load(at, 32), v128.load(mask, 32)),
        v128.and(v128.load(at, 48), v128.load(mask, 48)),
      ),
    );
  }

  /** Sums rows in the given order for as long as they have at most the constant `width` entries. */
  @inline static upTo<T>(
    width: u32,
    rowPtr: usize,
    products: usize,
    y: usize,
    order: usize,
    stop: usize,
  ): usize {
    for (; order < stop; order++) {
      const row = load<u8>(order);
      const start = load<u32>(Simd.at<u32>(rowPtr, row));
      const length = load<u32>(Simd.at<u32>(rowPtr, row), 4) - start;
      if (length > width) break;
      store<T>(
        Simd.at<T>(y, row),
        Simd.total<T>(Segment.masked<T>(Simd.at<T>(products, start), length, width)),
      );
    }
    return order;
  }
}

/** `products` is where entry 0 of the matrix would be. */
function sumSegments<T>(rowPtr: usize, products: usize, y: usize, count: u32, order: usize): void {
  const stop = order + count;
  if (sizeof<T>() == 8) order = Segment.upTo<T>(2, rowPtr, products, y, order, stop);
  order = Segment.upTo<T>(4, rowPtr, products, y, order, stop);
  for (; order < stop; order++) {
    const row = load<u8>(order);
    const start = load<u32>(Simd.at<u32>(rowPtr, row));
    let length = load<u32>(Simd.at<u32>(rowPtr, row), 4) - start;
    let at = Simd.at<T>(products, start);
    let sum = v128.splat<T>(0);
    for (; length > 8; length -= 8, at += 8 * sizeof<T>()) {
      let eight = v128.add<T>(v128.load(at), v128.load(at, 16));
      if (sizeof<T>() == 8) eight = v128.add<T>(eight, v128.add<T>(v128.load(at, 32), v128.load(at, 48)));
      sum = v128.add<T>(sum, eight);
    }
    store<T>(Simd.at<T>(y, row), Simd.total<T>(v128.add<T>(sum, Segment.masked<T>(at, length, 8))));
  }
}

/**
 * One window of short, irregular rows. It forms all products in one stream with no branch, and then sums each row
 * under a mask. Where `order` sorts the rows by length, the few branches that remain are predictable.
 */
export function segmentedRows<T>(
  rowPtr: usize,
  colIdx: usize,
  values: usize,
  x: usize,
  y: usize,
  count: u32,
  order: usize,
  scratch: usize,
): void {
  const first = load<u32>(rowPtr);
  const entries = load<u32>(Simd.at<u32>(rowPtr, count)) - first;
  if (entries > <u32>(SCRATCH_BYTES - 64) / sizeof<T>())
    return longRows<T>(rowPtr, colIdx, values, x, y, count);
  formProducts<T>(Simd.at<u32>(colIdx, first), Simd.at<T>(values, first), x, scratch, entries);
  sumSegments<T>(rowPtr, scratch - first * sizeof<T>(), y, count, order);
}
