import { Simd } from "../common/simd";
import { MASK_END, MASK_START } from "../common/tables";

/** Sums of one row, whose indices have the type I. Each `width` is a constant, and 8 at most. */
export class Row {
  /** The products of the next eight entries, added up to one vector. */
  @inline static eight<T, I>(x: usize, indices: usize, values: usize): v128 {
    const half = v128.add<T>(
      Simd.products<T, I>(x, indices, values, 0),
      Simd.products<T, I>(x, indices, values, 1),
    );
    if (sizeof<T>() == 4) return half;
    return v128.add<T>(
      half,
      v128.add<T>(Simd.products<T, I>(x, indices, values, 2), Simd.products<T, I>(x, indices, values, 3)),
    );
  }

  /** The same for `width` entries under a mask. A mask, unlike a factor of 0, also removes an Inf or a NaN. */
  @inline static masked<T, I>(x: usize, indices: usize, values: usize, mask: usize, width: u32): v128 {
    let sum = v128.and(Simd.products<T, I>(x, indices, values, 0), v128.load(mask));
    if (width * sizeof<T>() > 16)
      sum = v128.add<T>(sum, v128.and(Simd.products<T, I>(x, indices, values, 1), v128.load(mask, 16)));
    if (width * sizeof<T>() > 32)
      sum = v128.add<T>(sum, v128.and(Simd.products<T, I>(x, indices, values, 2), v128.load(mask, 32)));
    if (width * sizeof<T>() > 48)
      sum = v128.add<T>(sum, v128.and(Simd.products<T, I>(x, indices, values, 3), v128.load(mask, 48)));
    return sum;
  }

  /** A mask for the first `length` elements. */
  @inline static firstOf<T>(length: u32): usize {
    return MASK_END - length * sizeof<T>();
  }

  /** For 8 entries or more. The last step overlaps the one before, so the only branch to mispredict is the loop's end. */
  @inline static long<T, I>(x: usize, indices: usize, values: usize, length: u32): T {
    const lastIndices = Simd.at<I>(indices, length - 8);
    const lastValues = Simd.at<T>(values, length - 8);
    let sum = v128.splat<T>(0);
    for (; indices < lastIndices; indices += 8 * sizeof<I>(), values += 8 * sizeof<T>()) {
      sum = v128.add<T>(sum, Row.eight<T, I>(x, indices, values));
    }
    const mask = MASK_START - (-length & 7) * sizeof<T>();
    return Simd.total<T>(v128.add<T>(sum, Row.masked<T, I>(x, lastIndices, lastValues, mask, 8)));
  }

  @inline static any<T, I>(x: usize, indices: usize, values: usize, length: u32): T {
    if (length >= 8) return Row.long<T, I>(x, indices, values, length);
    let sum: T = 0;
    for (; length; length--, indices += sizeof<I>(), values += sizeof<T>())
      sum += Simd.product<T, I>(x, indices, values, 0);
    return sum;
  }
}

/** The same as a call, for where it is rare. */
export function rowSum<T, I>(x: usize, indices: usize, values: usize, length: u32): T {
  return Row.any<T, I>(x, indices, values, length);
}
