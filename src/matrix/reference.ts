// A plain loop, against which the tools check a product before they report its time.

import type { Csr } from "./csr.js";
import { newFloats, type Floats, type Precision } from "./floats.js";

/** In each row, relative to |A|·|x|. */
export const TOLERANCE: Record<Precision, number> = { f32: 1e-5, f64: 1e-12 };

export function probeVector(precision: Precision, length: number): Floats {
  return newFloats(precision, length).map((_, index) => 1 + (index % 7) / 8);
}

/** The largest error of y in any row, relative to that row's |A|·|x|. Infinite where only one side is finite. */
export function productError({ rows, rowPtr, colIdx, values }: Csr, x: Floats, y: Floats): number {
  // Below its smallest normal number, a precision keeps fewer digits, and a GPU none.
  const floor = y instanceof Float32Array ? 2 ** -100 : 2 ** -1000;
  let worst = 0;
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    let lost = 0;
    let scale = floor;
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const product = values[entry] * x[colIdx[entry]];
      const next = sum + product;
      // Compensated, or this loop would be the less accurate one on a very long row.
      lost += Math.abs(sum) >= Math.abs(product) ? sum - next + product : product - next + sum;
      sum = next;
      scale += Math.abs(product);
    }
    const error = Number.isFinite(sum)
      ? Math.abs(y[row] - sum - lost) / scale
      : Number(Number.isFinite(y[row])) && Infinity;
    worst = Math.max(worst, Number.isNaN(error) ? Infinity : error);
  }
  return worst;
}
