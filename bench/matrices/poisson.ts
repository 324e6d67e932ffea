import type { Csr } from "segsum";

/** The 5- or 7-point Laplacian on a grid of side^dimensions points, with sorted columns. */
export function poisson(side: number, dimensions: 2 | 3): Csr {
  const rows = side ** dimensions;
  const strides = [side * side, side, 1].slice(3 - dimensions);
  const steps = [...strides.map((stride) => -stride), 0, ...strides.toReversed()];
  const rowPtr = new Uint32Array(rows + 1);
  const colIdx = new Uint32Array(rows * steps.length - (2 * dimensions * rows) / side);
  const values = new Float64Array(colIdx.length);
  let entry = 0;
  for (let row = 0; row < rows; row++) {
    for (const step of steps) {
      const place = step && (Math.floor(row / Math.abs(step)) % side) + Math.sign(step);
      if (place < 0 || place >= side) continue;
      colIdx[entry] = row + step;
      values[entry++] = step ? -1 : 2 * dimensions;
    }
    rowPtr[row + 1] = entry;
  }
  return { rows, cols: rows, rowPtr, colIdx, values };
}
