import { beginPass, Pass, PassKind } from "../common/pass";
import { Matrix } from "../common/records";
import { Simd } from "../common/simd";

@unmanaged
export class SubstitutePass extends Pass {
  factor: Matrix;
  inverseDiagonal: usize;
  x: usize;
  y: usize;
  rows: u32;
}

export function describeSubstitute(
  pass: SubstitutePass,
  factor: Matrix,
  inverseDiagonal: usize,
  x: usize,
  y: usize,
  rows: u32,
): void {
  beginPass(pass, PassKind.Substitute, factor.isF64, 0);
  pass.factor = factor;
  pass.inverseDiagonal = inverseDiagonal;
  pass.x = x;
  pass.y = y;
  pass.rows = rows;
}

/**
 * Solves with a triangular factor that is stored without its diagonal. Without `inverseDiagonal` it is a unit lower
 * one; with it, an upper one.
 */
export function substitute<T>(pass: SubstitutePass): void {
  const factor = pass.factor;
  const inverseDiagonal = pass.inverseDiagonal;
  const x = pass.x;
  const y = pass.y;
  const rows = pass.rows;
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
