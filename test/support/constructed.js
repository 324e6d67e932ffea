// Seeded least-squares problems and singular systems whose answers are known from the way that they are made.

import { shuffled } from "./factorable.js";
import { fromRows, plainProduct, random, repeat } from "./matrices.js";
import { norm } from "./systems.js";

export const list = (length, element) => Array.from({ length }, (_, index) => element(index));
export const dotOf = (u, v) => u.reduce((sum, value, index) => sum + value * v[index], 0);
export const largestOf = (vector) => vector.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** `vector` less its parts along orthonormal ones. */
export function without(vector, basis) {
  return [...basis, ...basis].reduce((rest, other) => {
    const share = dotOf(rest, other);
    return rest.map((value, index) => value - share * other[index]);
  }, vector);
}

export function orthonormal(vectors) {
  return vectors.reduce((basis, vector) => {
    const rest = without(vector, basis);
    const length = norm(rest);
    return [...basis, rest.map((value) => value / length)];
  }, []);
}

/**
 * Each line is there twice, once with its reading raised by `noiseOf(row)` and once lowered. So the noise is orthogonal to
 * every column, and x has the least residual.
 */
function readTwice(lines, x, noiseOf) {
  const matrix = fromRows(
    lines.flatMap((line) => [line, line]),
    x.length,
  );
  const noise = lines.flatMap((_, row) => [1, -1].map((sign) => sign * noiseOf(row)));
  return { matrix, x, noise, b: plainProduct(matrix, x).map((value, row) => value + noise[row]) };
}

/** U·Σ·Vᵀ with singular values from 1 down to 1 / condition, and then `dependent` columns that are sums of two others. */
export function conditioned({ seed, rows, cols, condition, dependent, noise }) {
  const next = random(seed);
  const [U, V] = [Math.max(rows, cols), cols].map((length) =>
    orthonormal(list(cols, () => list(length, () => next() - 0.5))),
  );
  const sigmas = list(cols, (k) => condition ** -(k === 0 ? 0 : k === 1 ? 1 : next()));
  const pairs = list(dependent, () => list(2, () => Math.floor(cols * next())));
  const lines = U[0].map((_, i) => {
    const line = list(cols, (j) => sigmas.reduce((sum, sigma, k) => sum + U[k][i] * sigma * V[k][j], 0));
    return [...line, ...pairs.map(([j, k]) => line[j] + line[k])].map((value, column) => [column, value]);
  });
  const size = cols + dependent;
  const nullVectors = pairs.map(([j, k], index) =>
    list(size, (column) => (column === j) + (column === k) - (column === cols + index)),
  );
  const x = without(
    list(size, () => 1 + next()),
    orthonormal(nullVectors),
  );
  const sizes = lines.map(() => (noise * next()) / Math.sqrt(lines.length));
  return { ...readTwice(lines, x, (row) => sizes[row]), nullity: dependent };
}

/** Height differences on `parts` grids, a share of them with a weight. With `isHeld`, each grid has one known height. */
export function network({ seed, width, length, parts, weight, share, isHeld, noise }) {
  const next = random(seed);
  const size = width * length;
  const lines = [];
  for (let point = 0; point < parts * size; point++) {
    const place = point % size;
    if (isHeld && place === 0) lines.push([[point, 1]]);
    for (const step of [place % width < width - 1 ? 1 : 0, place + width < size ? width : 0]) {
      const own = next() < share ? weight : 1;
      if (step)
        lines.push([
          [point, own],
          [point + step, -own],
        ]);
    }
  }
  const heights = list(parts * size, () => Math.ceil(99 * next()));
  const means = list(parts, (part) =>
    isHeld ? 0 : heights.slice(part * size, (part + 1) * size).reduce((a, b) => a + b) / size,
  );
  const x = heights.map((height, point) => height - means[Math.floor(point / size)]);
  return { ...readTwice(lines, x, (row) => noise * (1 + (row % 3))), nullity: isHeld ? 0 : parts };
}

/** With unit length, and without overflow. */
function geometric(length, ratio) {
  return orthonormal([
    list(length, (index) => ratio ** (Math.abs(ratio) > 1 ? index - length + 1 : index)),
  ])[0];
}

/**
 * Blocks of the form Bᵀ·W·C, where B and C take differences such as x[i + 1] - ratio·x[i]. So each block has one null vector
 * on either side, and these are geometric sequences. With `isShuffled` the rows and the columns each get an order of their own.
 */
export function graded({ seed, size, parts, leftRatio, rightRatio, isShuffled }) {
  const next = random(seed);
  const total = size * parts;
  const [rowAt, columnAt] = [0, 1].map(() =>
    isShuffled ? shuffled(total, next) : list(total, (index) => index),
  );
  const lines = list(total, () => new Map());
  const add = (row, column, value) =>
    lines[rowAt[row]].set(columnAt[column], (lines[rowAt[row]].get(columnAt[column]) ?? 0) + value);
  for (let index = 0; index < total; index++) {
    if (index % size === size - 1) continue;
    const weight = 0.5 + next();
    for (const [row, left] of [
      [index, -leftRatio],
      [index + 1, 1],
    ])
      for (const [column, right] of [
        [index, -rightRatio],
        [index + 1, 1],
      ])
        add(row, column, weight * left * right);
  }
  const basisOf = (ratio, at) =>
    list(parts, (part) => {
      const vector = repeat(total, 0);
      geometric(size, ratio).forEach((value, index) => (vector[at[part * size + index]] = value));
      return vector;
    });
  return {
    matrix: fromRows(lines.map((line) => [...line])),
    left: basisOf(leftRatio, rowAt),
    right: basisOf(rightRatio, columnAt),
  };
}

/** A chain with the given row, a last row and a last column. Either of those is a function of the unknown, which may give 0. */
export function bordered(size, stencil, row, column, corner = 0) {
  const reach = stencil.length >> 1;
  const lines = list(size, (i) =>
    [
      ...stencil.map((value, k) => [i + k - reach, value]).filter(([j]) => j >= 0 && j < size),
      [size, column(i)],
    ].filter(([, value]) => value),
  );
  return fromRows([
    ...lines,
    [...list(size, (j) => [j, row(j)]), [size, corner]].filter(([, value]) => value),
  ]);
}
