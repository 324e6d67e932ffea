// Linear systems, and their residuals by a plain loop.

import { fromRows, plainProduct } from "./matrices.js";

export function norm(vector) {
  const largest = vector.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest && largest * Math.sqrt(vector.reduce((sum, value) => sum + (value / largest) ** 2, 0));
}

export const residualVector = (matrix, x, b) => plainProduct(matrix, x).map((value, row) => b[row] - value);
export const residualOf = (matrix, x, b) => norm(residualVector(matrix, x, b)) / norm(b);

export const dense = (rows) =>
  fromRows(
    rows.map((row) => row.flatMap((value, column) => (value === 0 ? [] : [[column, value]]))),
    rows[0].length,
  );

export function tridiagonal(n, below, diagonal, above) {
  const row = (i) =>
    [
      [i - 1, below],
      [i, diagonal.call ? diagonal(i) : diagonal],
      [i + 1, above],
    ].filter(([column]) => column >= 0 && column < n);
  return fromRows(Array.from({ length: n }, (_, i) => row(i)));
}

/** Finite volumes on a grid with Dirichlet edges. `conductance(cell, neighbour, axis)` must be symmetric. */
export function grid(sizes, conductance = () => 1, shift = 0) {
  const n = sizes.reduce((count, size) => count * size);
  const strides = sizes.map((_, axis) => sizes.slice(0, axis).reduce((count, size) => count * size, 1));
  const rowPtr = new Uint32Array(n + 1);
  const colIdx = new Uint32Array(n * (2 * sizes.length + 1));
  const values = new Float64Array(colIdx.length);
  let entry = 0;
  for (let cell = 0; cell < n; cell++) {
    const diagonal = entry++;
    [colIdx[diagonal], values[diagonal]] = [cell, shift];
    for (let side = 0; side < 2 * sizes.length; side++) {
      const [axis, step] = [side >> 1, side & 1 ? 1 : -1];
      const place = (Math.floor(cell / strides[axis]) % sizes[axis]) + step;
      const neighbour = place < 0 || place >= sizes[axis] ? cell : cell + step * strides[axis];
      const weight = conductance(cell, neighbour, axis);
      values[diagonal] += weight;
      if (neighbour !== cell) [colIdx[entry], values[entry++]] = [neighbour, -weight];
    }
    rowPtr[cell + 1] = entry;
  }
  return { rows: n, cols: n, rowPtr, colIdx: colIdx.slice(0, entry), values: values.slice(0, entry) };
}

/** Gaussian elimination with row pivoting, on copies. */
export function solveDense(rows, b) {
  const system = rows.map((row, index) => Float64Array.of(...row, b[index]));
  const n = system.length;
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k; i < n; i++) if (Math.abs(system[i][k]) > Math.abs(system[best][k])) best = i;
    [system[k], system[best]] = [system[best], system[k]];
    for (let i = 0; i < n; i++) {
      const [row, pivot] = [system[i], system[k]];
      const factor = i === k ? 0 : row[k] / pivot[k];
      for (let j = k; factor !== 0 && j <= n; j++) row[j] -= factor * pivot[j];
    }
  }
  return system.map((row, index) => row[n] / row[index]);
}

/** How many iterations the textbook CG with Jacobi takes to reduce the residual by `rtol`. */
export function jacobiCgIterations(matrix, b, rtol) {
  const diagonal = new Float64Array(matrix.rows);
  for (let row = 0; row < matrix.rows; row++) {
    for (let entry = matrix.rowPtr[row]; entry < matrix.rowPtr[row + 1]; entry++)
      if (matrix.colIdx[entry] === row) diagonal[row] += matrix.values[entry];
  }
  const dot = (u, v) => u.reduce((sum, value, row) => sum + value * v[row], 0);
  let residual = Float64Array.from(b);
  let direction = new Float64Array(matrix.rows);
  let iterations = 0;
  for (let previous = 1; norm(residual) > rtol * norm(b); iterations++) {
    const scaled = residual.map((value, row) => value / diagonal[row]);
    const rho = dot(residual, scaled);
    direction = direction.map((value, row) => scaled[row] + (rho / previous) * value);
    const image = plainProduct(matrix, direction);
    const step = rho / dot(direction, image);
    residual = residual.map((value, row) => value - step * image[row]);
    previous = rho;
  }
  return iterations;
}

/** The triplets of a graph's Laplacian. */
export function laplacianOf(edges, weight = () => 1) {
  const n = edges.reduce((most, edge) => Math.max(most, ...edge), 0) + 1;
  const triplets = { rows: n, cols: n, rowIdx: [], colIdx: [], values: [] };
  for (const [i, j] of edges) {
    const w = weight();
    triplets.rowIdx.push(i, j, i, j);
    triplets.colIdx.push(i, j, j, i);
    triplets.values.push(w, w, -w, -w);
  }
  return triplets;
}

/** A copy in which the chosen rows have `penalty` on their diagonal. */
export function withPenalty(matrix, isChosen, penalty) {
  const values = Float64Array.from(matrix.values);
  for (let row = 0; row < matrix.rows; row++)
    for (let entry = matrix.rowPtr[row]; entry < matrix.rowPtr[row + 1]; entry++)
      if (matrix.colIdx[entry] === row && isChosen(row)) values[entry] = penalty;
  return { ...matrix, values };
}
