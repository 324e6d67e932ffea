// Dense linear algebra by the textbook, on arrays of rows.

export const transposeDense = (rows) => rows[0].map((_, column) => rows.map((row) => row[column]));

export const oneNorm = (rows) =>
  Math.max(...transposeDense(rows).map((column) => column.reduce((sum, value) => sum + Math.abs(value), 0)));

/** Gauss-Jordan with row pivoting. det = sign·exp(log). */
export function invertDense(rows) {
  const n = rows.length;
  const system = rows.map((row, i) => Float64Array.of(...row, ...row.map((_, j) => Number(i === j))));
  let [sign, log] = [1, 0];
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k; i < n; i++) if (Math.abs(system[i][k]) > Math.abs(system[best][k])) best = i;
    [system[k], system[best]] = [system[best], system[k]];
    const pivot = system[k][k];
    sign *= Math.sign(pivot) * (best === k ? 1 : -1);
    log += Math.log(Math.abs(pivot));
    system[k] = system[k].map((value) => value / pivot);
    for (let i = 0; i < n; i++) {
      const factor = i === k ? 0 : system[i][k];
      for (let j = k; factor !== 0 && j < 2 * n; j++) system[i][j] -= factor * system[k][j];
    }
  }
  return { inverse: system.map((row) => [...row.subarray(n)]), sign, log };
}
