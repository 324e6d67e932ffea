import type { Csr } from "segsum";

/** The 5- or 7-point Laplacian on a grid of side^dimensions points, with sorted columns. `conductance` is asked between two points. */
export function poisson(
  side: number,
  dimensions: 2 | 3,
  conductance?: (x: number, y: number, z: number) => number,
): Csr {
  const rows = side ** dimensions;
  const strides = [side * side, side, 1].slice(3 - dimensions);
  const steps = [...strides.map((stride) => -stride), 0, ...strides.toReversed()];
  const rowPtr = new Uint32Array(rows + 1);
  const colIdx = new Uint32Array(rows * steps.length - (2 * dimensions * rows) / side);
  const values = new Float64Array(colIdx.length);
  let entry = 0;
  for (let row = 0; row < rows; row++) {
    const [x, y, z] = [row % side, Math.floor(row / side) % side, Math.floor(row / side ** 2)];
    let [diagonal, total] = [0, 0];
    for (const step of steps) {
      const half = (stride: number): number => (Math.abs(step) === stride ? Math.sign(step) / 2 : 0);
      const weight = step && (conductance?.(x + half(1), y + half(side), z + half(side ** 2)) ?? 1);
      const place = step && (Math.floor(row / Math.abs(step)) % side) + Math.sign(step);
      total += weight;
      if (place < 0 || place >= side) continue;
      if (step === 0) diagonal = entry;
      colIdx[entry] = row + step;
      values[entry++] = -weight;
    }
    values[diagonal] = total;
    rowPtr[row + 1] = entry;
  }
  return { rows, cols: rows, rowPtr, colIdx, values };
}
