/** Helpers over a vector of two f64 or four f32. */
export class Simd {
  @inline static lanes<T>(): u32 {
    return 16 / sizeof<T>();
  }

  /** The address of element `index` of an array of T. */
  @inline static at<T>(array: usize, index: u32): usize {
    return array + ((<usize>index) << alignof<T>());
  }

  /** The elements of x that the next indices, of type I, point at. */
  @inline static gather<T, I>(x: usize, indices: usize): v128 {
    let lanes = v128.load_zero<T>(Simd.at<T>(x, load<I>(indices)));
    lanes = v128.load_lane<T>(Simd.at<T>(x, load<I>(indices, sizeof<I>())), lanes, 1);
    if (sizeof<T>() == 4) {
      lanes = v128.load32_lane(Simd.at<T>(x, load<I>(indices, 2 * sizeof<I>())), lanes, 2);
      lanes = v128.load32_lane(Simd.at<T>(x, load<I>(indices, 3 * sizeof<I>())), lanes, 3);
    }
    return lanes;
  }

  @inline static multiplyAdd<T>(sum: v128, a: v128, b: v128): v128 {
    return v128.add<T>(sum, v128.mul<T>(a, b));
  }

  @inline static total<T>(lanes: v128): T {
    const folded = v128.add<T>(lanes, v128.shuffle<u64>(lanes, lanes, 1, 1));
    if (sizeof<T>() == 8) return v128.extract_lane<T>(folded, 0);
    return v128.extract_lane<T>(v128.add<T>(folded, v128.shuffle<u32>(folded, folded, 1, 1, 1, 1)), 0);
  }
}
