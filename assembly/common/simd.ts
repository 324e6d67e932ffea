/** Helpers over a vector of two f64 or four f32. */
export class Simd {
  @inline static lanes<T>(): u32 {
    return 16 / sizeof<T>();
  }

  /** The address of element `index` of an array of T. */
  @inline static at<T>(array: usize, index: u32): usize {
    return array + ((<usize>index) << alignof<T>());
  }

  /** The element of x that index number `position`, of type I, points at. The position must be a constant. */
  @inline static target<T, I>(x: usize, indices: usize, position: u32): usize {
    return Simd.at<T>(x, load<I>(indices + position * sizeof<I>()));
  }

  /** The elements of x for vector number `vector` of the indices. Loads are what limits it, so one fetches several indices. */
  @inline static gather<T, I>(x: usize, indices: usize, vector: u32): v128 {
    const at = indices + vector * Simd.lanes<T>() * sizeof<I>();
    const pair: u64 = sizeof<I>() == 4 ? load<u64>(at) : load<u32>(at);
    const first = Simd.at<T>(x, <I>pair);
    const second = Simd.at<T>(x, <u32>(pair >> (8 * sizeof<I>())));
    if (sizeof<T>() == 8) return v128.load64_lane(second, v128.load64_zero(first), 1);
    const next: u64 = sizeof<I>() == 4 ? load<u64>(at, 8) : load<u32>(at, 4);
    const half = v128.load32_lane(second, v128.load32_zero(first), 1);
    const most = v128.load32_lane(Simd.at<T>(x, <I>next), half, 2);
    return v128.load32_lane(Simd.at<T>(x, <u32>(next >> (8 * sizeof<I>()))), most, 3);
  }

  /** Vector number `vector` of the products of values and gathered x. */
  @inline static products<T, I>(x: usize, indices: usize, values: usize, vector: u32): v128 {
    return v128.mul<T>(v128.load(values + 16 * vector), Simd.gather<T, I>(x, indices, vector));
  }

  @inline static product<T, I>(x: usize, indices: usize, values: usize, position: u32): T {
    return load<T>(values + position * sizeof<T>()) * load<T>(Simd.target<T, I>(x, indices, position));
  }

  /** With relaxed SIMD, these two round once where the CPU can fuse them. */
  @inline static multiplyAdd<T>(sum: v128, a: v128, b: v128): v128 {
    if (ASC_FEATURE_RELAXED_SIMD) return v128.relaxed_madd<T>(a, b, sum);
    return v128.add<T>(sum, v128.mul<T>(a, b));
  }

  @inline static multiplySubtract(sum: v128, a: v128, b: v128): v128 {
    if (ASC_FEATURE_RELAXED_SIMD) return f64x2.relaxed_nmadd(a, b, sum);
    return f64x2.sub(sum, f64x2.mul(a, b));
  }

  @inline static total<T>(lanes: v128): T {
    const folded = v128.add<T>(lanes, v128.shuffle<u64>(lanes, lanes, 1, 1));
    if (sizeof<T>() == 8) return v128.extract_lane<T>(folded, 0);
    return v128.extract_lane<T>(v128.add<T>(folded, v128.shuffle<u32>(folded, folded, 1, 1, 1, 1)), 0);
  }
}
