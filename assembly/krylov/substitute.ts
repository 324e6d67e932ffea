import { Matrix } from "../common/records";
import { Simd } from "../common/simd";

/**
 * Solves with a triangular factor that is stored without its diagonal. Without `inverseDiagonal` it is a unit lower
 * one; with it, an upper one.
 */
export function substitute<T>(factor: Matrix, inverseDiagonal: usize, x: usize, y: usize, rows: u32): void {
  const colIdx = factor.colIdx;
  const values = factor.values;
  for (let step: u32 = 0; step < rows; step++) {
    const row = inverseDiagonal ? rows - 1 - step : step;
    let sum = load<T>(Simd.at<T>(x, row));
    for (let entry = factor.start(row), end = factor.start(row + 1); entry < end; entry++) {
      sum -= Simd.product<T, u32>(y, Simd.at<u32>(colIdx, entry), Simd.at<T>(values, entry), 0);
    }
    store<T>(Simd.at<T>(y, row), inverseDiagonal ? sum * load<T>(Simd.at<T>(inverseDiagonal, row)) : sum);
  }
}
