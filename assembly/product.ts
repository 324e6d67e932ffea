// Stage one on the CPU: one chunk of y = A·x.

import { Carry, Matrix, NO_ROW } from "./records";
import { Simd } from "./simd";

class Row {
  @inline static sum<T>(colIdx: usize, values: usize, x: usize, from: u32, to: u32): T {
    let columns = Simd.at<u32>(colIdx, from);
    let numbers = Simd.at<T>(values, from);
    let left = to - from;
    let sum: T = 0;
    if (left >= 2 * Simd.lanes<T>()) {
      let even = v128.splat<T>(0);
      let odd = even;
      do {
        even = Simd.multiplyAdd<T>(even, v128.load(numbers), Simd.gather<T, u32>(x, columns));
        odd = Simd.multiplyAdd<T>(
          odd,
          v128.load(numbers, 16),
          Simd.gather<T, u32>(x, columns + 4 * Simd.lanes<T>()),
        );
        columns += 8 * Simd.lanes<T>();
        numbers += 32;
        left -= 2 * Simd.lanes<T>();
      } while (left >= 2 * Simd.lanes<T>());
      sum = Simd.total<T>(v128.add<T>(even, odd));
    }
    for (; left; left--, columns += 4, numbers += sizeof<T>()) {
      sum += load<T>(numbers) * load<T>(Simd.at<T>(x, load<u32>(columns)));
    }
    return sum;
  }
}

export function multiplyChunk<T>(matrix: Matrix, index: u32, x: usize, y: usize): void {
  const chunk = matrix.chunk(index);
  const endRow = chunk.next.row;
  const colIdx = matrix.colIdx;
  const values = matrix.values;
  const rowPtr = matrix.rowPtr;
  let from = chunk.entry;
  for (let row = chunk.row; row < endRow; row++) {
    const to = load<u32>(Simd.at<u32>(rowPtr, row), 4);
    store<T>(Simd.at<T>(y, row), Row.sum<T>(colIdx, values, x, from, to));
    from = to;
  }
  const carry = changetype<Carry<T>>(matrix.synchronizer + index * offsetof<Carry<T>>());
  carry.row = from < chunk.next.entry ? endRow : NO_ROW;
  carry.value = Row.sum<T>(colIdx, values, x, from, chunk.next.entry);
}
