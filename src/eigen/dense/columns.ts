// Small dense vectors.

import type { Columns } from "../../cpu/vector-block.js";

/** The eigenvalues of a symmetric matrix, ascending, and their orthonormal vectors. */
export interface Decomposition {
  values: number[];
  vectors: Columns;
}

/** Over the length of the first. */
export function inner(first: Float64Array, second: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < first.length; index++) sum += first[index] * second[index];
  return sum;
}

/** target += factor·source, over the length of the source. */
export function addMultiple(target: Float64Array, factor: number, source: Float64Array): void {
  for (let index = 0; index < source.length; index++) target[index] += factor * source[index];
}

export function unitVector(length: number, index: number): Float64Array {
  const vector = new Float64Array(length);
  vector[index] = 1;
  return vector;
}

/** A plane rotation of two vectors. */
export function rotate(first: Float64Array, second: Float64Array, cosine: number, sine: number): void {
  for (let index = 0; index < first.length; index++) {
    const one = first[index];
    const other = second[index];
    first[index] = cosine * one - sine * other;
    second[index] = sine * one + cosine * other;
  }
}

export function ascending(values: ArrayLike<number>, vectors: Columns): Decomposition {
  const order = [...vectors.keys()].sort((first, second) => values[first] - values[second]);
  return { values: order.map((index) => values[index]), vectors: order.map((index) => vectors[index]) };
}

/** The part of each candidate that is orthogonal to the basis and to the candidates before it, where there is one. */
export function complement(basis: Columns, candidates: Columns): Columns {
  const found: Columns = [];
  for (const candidate of candidates) {
    const vector = candidate.slice();
    const size = Math.sqrt(inner(vector, vector));
    for (const other of [...basis, ...found, ...basis, ...found])
      addMultiple(vector, -inner(vector, other), other);
    const rest = Math.sqrt(inner(vector, vector));
    if (rest > 1e-10 * size && rest > 1e-150) found.push(vector.map((value) => value / rest));
  }
  return found;
}
