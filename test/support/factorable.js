// Seeded matrices whose rank and inertia are known from the way that they are made.

import { fromRows, random, repeat } from "./matrices.js";

export function shuffled(length, next) {
  const order = [...Array(length).keys()];
  for (let index = length - 1; index > 0; index--) {
    const other = Math.floor(next() * (index + 1));
    [order[index], order[other]] = [order[other], order[index]];
  }
  return order;
}

/** Unit lower triangular and well-conditioned. Rows of different parts never meet, and the last `denseRows` are full. */
function triangle({ size, rowLength, parts, denseRows }, next) {
  return Array.from({ length: size }, (_, row) => {
    const line = repeat(size, 0);
    const length = row >= size - denseRows ? row : Math.min(row, Math.floor(next() * (rowLength + 1)));
    for (const column of shuffled(row, next).slice(0, length))
      if ((row - column) % parts === 0) line[column] = (next() - 0.5) * (1.6 / length);
    return line.with(row, 1);
  });
}

/** The middle factor, as [row, column, value]. Its 2 × 2 blocks have a zero diagonal, and so force delayed pivots. */
function middle({ size, kind, nullity, pairShare }, next) {
  const sign = next() < 0.5 ? 1 : -1;
  const inertia = { positive: 0, negative: 0, zero: Math.min(nullity, size) };
  const open = shuffled(size, next).slice(inertia.zero);
  const entries = [];
  while (open.length > 0) {
    const [first, value] = [open.pop(), 0.5 + next()];
    if (kind !== "cholesky" && open.length > 0 && next() < pairShare) {
      const second = open.pop();
      entries.push([first, second, value], [second, first, value]);
      inertia.positive++;
      inertia.negative++;
    } else {
      const own = kind === "cholesky" ? sign : Math.sign(next() - 0.5);
      entries.push([first, first, own * value]);
      inertia[own > 0 ? "positive" : "negative"]++;
    }
  }
  return { entries, inertia };
}

/**
 * L·D·Uᵀ with its rows and columns shuffled, as an array of rows and as CSR. For the symmetric kinds U is L. With
 * `splits`, the CSR's rows are unsorted and hold some columns twice.
 */
export function factorable(recipe) {
  const { seed, size, kind, splits } = recipe;
  const next = random(seed);
  const L = triangle(recipe, next);
  const U = kind === "lu" ? triangle(recipe, next) : L;
  const { entries, inertia } = middle(recipe, next);
  const rowOrder = shuffled(size, next);
  const columnOrder = kind === "lu" && next() < 0.5 ? shuffled(size, next) : rowOrder;
  const rows = L.map(() => repeat(size, 0));
  for (const [p, q, value] of entries) {
    const users = [...U.keys()].filter((j) => U[j][q] !== 0);
    for (let i = p; i < size; i++)
      if (L[i][p] !== 0)
        for (const j of users) rows[rowOrder[i]][columnOrder[j]] += value * (L[i][p] * U[j][q]);
  }
  const lines = rows.map((row) => row.flatMap((value, column) => (value === 0 ? [] : [[column, value]])));
  const split = (line) =>
    line
      .flatMap(([column, value]) => (next() < 0.3 ? repeat(2, [column, value / 2]) : [[column, value]]))
      .reverse();
  return { rows, matrix: fromRows(splits ? lines.map(split) : lines), inertia };
}

/** diag(left)·A·diag(right) */
export function scaled(matrix, left, right = repeat(matrix.cols, 1)) {
  const values = Float64Array.from(matrix.values);
  for (let row = 0; row < matrix.rows; row++)
    for (let entry = matrix.rowPtr[row]; entry < matrix.rowPtr[row + 1]; entry++)
      values[entry] *= left[row] * right[matrix.colIdx[entry]];
  return { ...matrix, values };
}
