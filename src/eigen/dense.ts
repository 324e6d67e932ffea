// Small dense matrices, as lists of columns.

export type Columns = number[][];

export function inner(first: number[], second: number[]): number {
  return first.reduce((sum, value, index) => sum + value * second[index], 0);
}

/** Jacobi's method, which is short and accurate. The values come out ascending. */
export function symmetricEigen(matrix: Columns): { values: number[]; vectors: Columns } {
  const n = matrix.length;
  const a = matrix.map((column) => Float64Array.from(column));
  const vectors = matrix.map((_, column) => new Float64Array(n).fill(1, column, column + 1));
  const rotate = (first: Float64Array, second: Float64Array, c: number, s: number): void => {
    for (let k = 0; k < n; k++) {
      const old = first[k];
      first[k] = c * old - s * second[k];
      second[k] = s * old + c * second[k];
    }
  };
  for (let sweep = 0, rotated = true; rotated && sweep < 60; sweep++) {
    rotated = false;
    for (let p = 0; p < n; p++) {
      for (let q = p + 1; q < n; q++) {
        const [off, first, second] = [a[p][q], a[p][p], a[q][q]];
        // Against the geometric mean, so that a huge value does not cost the small ones their digits.
        if (!(Math.abs(off) > 1e-17 * Math.sqrt(Math.abs(first)) * Math.sqrt(Math.abs(second)))) continue;
        rotated = true;
        const half = second / 2 - first / 2;
        const t = (half < 0 ? -off : off) / (Math.abs(half) + Math.hypot(half, off));
        const c = 1 / Math.hypot(t, 1);
        rotate(a[p], a[q], c, t * c);
        rotate(vectors[p], vectors[q], c, t * c);
        [a[p][p], a[q][q], a[p][q], a[q][p]] = [first - t * off, second + t * off, 0, 0];
        for (let k = 0; k < n; k++) {
          a[k][p] = a[p][k];
          a[k][q] = a[q][k];
        }
      }
    }
  }
  const order = [...a.keys()].sort((first, second) => a[first][first] - a[second][second]);
  return {
    values: order.map((index) => a[index][index]),
    vectors: order.map((index) => Array.from(vectors[index])),
  };
}

/**
 * Coefficients that make vectors orthonormal, from their Gram matrix (Stathopoulos and Wu's SVQB).
 * Directions that the vectors hardly span are left out, so there may be fewer columns than vectors.
 */
export function orthonormalizer(gram: Columns): Columns {
  const scales = gram.map((column, index) => (column[index] > 1e-290 ? 1 / Math.sqrt(column[index]) : 0));
  const { values, vectors } = symmetricEigen(
    gram.map((column, j) => column.map((value, i) => value * scales[i] * scales[j])),
  );
  return vectors.flatMap((vector, k) =>
    values[k] > 1e-12 ? [vector.map((value, i) => (value * scales[i]) / Math.sqrt(values[k]))] : [],
  );
}

/** The part of each candidate that is orthogonal to the basis and to the candidates before it, where there is one. */
export function complement(basis: Columns, candidates: Columns): Columns {
  const found: Columns = [];
  for (let vector of candidates) {
    const size = Math.sqrt(inner(vector, vector));
    for (const other of [...basis, ...found, ...basis, ...found]) {
      const projection = inner(vector, other);
      vector = vector.map((value, index) => value - projection * other[index]);
    }
    const rest = Math.sqrt(inner(vector, vector));
    if (rest > 1e-10 * size && rest > 1e-150) found.push(vector.map((value) => value / rest));
  }
  return found;
}
