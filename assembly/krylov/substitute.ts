import { beginPass, Pass, PassKind } from "../common/pass";
import { Matrix } from "../common/records";
import { Simd } from "../common/simd";
import { Words } from "../common/words";

/** Each chunk is every other block of rows: see assembly/amg/incomplete.ts. */
@unmanaged
export class SubstitutePass extends Pass {
  factor: Matrix;
  inverseDiagonal: usize;
  x: usize;
  y: usize;
  /** From the first of those blocks on. */
  cuts: Words;
}

export function describeSubstitute(
  pass: SubstitutePass,
  factor: Matrix,
  inverseDiagonal: usize,
  x: usize,
  y: usize,
  cuts: Words,
  blocks: u32,
): void {
  beginPass(pass, PassKind.Substitute, factor.isF64, blocks);
  pass.factor = factor;
  pass.inverseDiagonal = inverseDiagonal;
  pass.x = x;
  pass.y = y;
  pass.cuts = cuts;
}

/**
 * Solves with a triangular factor that is stored without its diagonal. Without `inverseDiagonal` it is a unit lower
 * one; with it, an upper one. The entry nearest the diagonal comes last, as it waits for the row just before.
 */
export function substitute<T>(pass: SubstitutePass, chunk: u32): void {
  const factor = pass.factor;
  const inverseDiagonal = pass.inverseDiagonal;
  const x = pass.x;
  const y = pass.y;
  const first = pass.cuts[2 * chunk];
  const last = pass.cuts[2 * chunk + 1];
  const colIdx = factor.colIdx;
  const values = factor.values;
  if (!inverseDiagonal) {
    for (let row = first, entry = factor.start(first); row < last; row++) {
      let sum = load<T>(Simd.at<T>(x, row));
      for (const end = factor.start(row + 1); entry < end; entry++)
        sum -= Simd.product<T, u32>(y, Simd.at<u32>(colIdx, entry), Simd.at<T>(values, entry), 0);
      store<T>(Simd.at<T>(y, row), sum);
    }
    return;
  }
  for (let row = last, entry = factor.start(last); row-- > first;) {
    let sum = load<T>(Simd.at<T>(x, row));
    for (const start = factor.start(row); entry > start;) {
      entry--;
      sum -= Simd.product<T, u32>(y, Simd.at<u32>(colIdx, entry), Simd.at<T>(values, entry), 0);
    }
    store<T>(Simd.at<T>(y, row), sum * load<T>(Simd.at<T>(inverseDiagonal, row)));
  }
}
