// Householder's reduction and the implicit QL method. They are ten times as fast as Jacobi's on a large matrix, but their
// errors are relative to its largest eigenvalue.

import type { Columns } from "../../cpu/vector-block.js";
import { addMultiple, ascending, inner, rotate, unitVector, type Decomposition } from "./columns.js";

const MOST_STEPS = 60;

interface Tridiagonal {
  diagonal: Float64Array;
  /** Element i joins i and i + 1. */
  beside: Float64Array;
  vectors: Columns;
}

/** A = H·A·H on the leading block, where H = I - u·uᵀ. Only the upper triangle is read and written. */
function reflectBothSides(a: Columns, u: Float64Array): void {
  const p = new Float64Array(u.length);
  for (let j = 0; j < u.length; j++) {
    const column = a[j];
    const own = u[j];
    let sum = column[j] * own;
    for (let i = 0; i < j; i++) {
      sum += column[i] * u[i];
      p[i] += column[i] * own;
    }
    p[j] = sum;
  }
  addMultiple(p, -inner(p, u) / 2, u);
  for (let j = 0; j < u.length; j++) {
    const column = a[j];
    const first = p[j];
    const second = u[j];
    for (let i = 0; i <= j; i++) column[i] -= first * u[i] + second * p[i];
  }
}

function reduce(a: Columns): Tridiagonal {
  const n = a.length;
  const beside = new Float64Array(n);
  const reflections: Columns = [];
  for (let last = n - 1; last > 0; last--) {
    const u = a[last].subarray(0, last);
    const length = Math.sqrt(inner(u, u));
    if (!(length > 1e-100)) continue;
    beside[last - 1] = u[last - 1] > 0 ? -length : length;
    u[last - 1] -= beside[last - 1];
    const factor = 1 / Math.sqrt(length * Math.abs(u[last - 1]));
    for (let i = 0; i < last; i++) u[i] *= factor;
    reflectBothSides(a, u);
    reflections.push(u);
  }
  const vectors = a.map((_, index) => unitVector(n, index));
  for (const u of reflections.reverse())
    for (let j = 0; j < u.length; j++) addMultiple(vectors[j], -inner(u, vectors[j]), u);
  return { diagonal: Float64Array.from(a, (column, index) => column[index]), beside, vectors };
}

/** One step with Wilkinson's shift on the block from `first` to `last`, which chases a bulge from its end to its start. */
function step({ diagonal, beside, vectors }: Tridiagonal, first: number, last: number): void {
  const half = (diagonal[first + 1] - diagonal[first]) / 2;
  const root = Math.hypot(half, beside[first]);
  const shift = diagonal[first] - beside[first] ** 2 / (half + (half < 0 ? -root : root));
  let pivot = diagonal[last] - shift;
  let bulge = beside[last - 1];
  for (let i = last - 1; i >= first; i--) {
    const length = Math.sqrt(pivot * pivot + bulge * bulge);
    if (length === 0) return;
    const cosine = pivot / length;
    const sine = bulge / length;
    if (i < last - 1) beside[i + 1] = length;
    const mixed = sine * (diagonal[i] - diagonal[i + 1]) + 2 * cosine * beside[i];
    diagonal[i] -= sine * mixed;
    diagonal[i + 1] += sine * mixed;
    pivot = beside[i] = cosine * mixed - beside[i];
    rotate(vectors[i], vectors[i + 1], cosine, sine);
    if (i === first) return;
    bulge = sine * beside[i - 1];
    beside[i - 1] *= cosine;
  }
}

/** It reads the upper triangle, whose largest element should be near 1, and overwrites the matrix. */
export function tridiagonalEigen(a: Columns): Decomposition {
  const matrix = reduce(a);
  const { diagonal, beside } = matrix;
  for (let first = 0; first < a.length; first++) {
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      let last = first;
      while (
        Math.abs(beside[last]) >
        1e-17 * (Math.abs(diagonal[last]) + Math.abs(diagonal[last + 1])) + 1e-30
      )
        last++;
      if (last === first) break;
      step(matrix, first, last);
    }
  }
  return ascending(diagonal, matrix.vectors);
}
