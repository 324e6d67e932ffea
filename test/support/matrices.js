// Small matrices and plain loops. Nothing here uses the code under test.

export const floatsOf = (precision) => (precision === "f32" ? Float32Array : Float64Array);

export function random(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** A matrix with the given row lengths. By default its products are small whole numbers, and so exact in any order. */
export function withLengths(lengths, { cols = 11, precision = "f32", column, value } = {}) {
  const rowPtr = new Uint32Array(lengths.length + 1);
  lengths.forEach((length, row) => (rowPtr[row + 1] = rowPtr[row] + length));
  const colIdx = new Uint32Array(rowPtr[lengths.length]);
  const values = new (floatsOf(precision))(colIdx.length);
  lengths.forEach((_, row) => {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      colIdx[entry] = column ? column(entry, row, entry - rowPtr[row]) : (entry * 7) % cols;
      values[entry] = value ? value(entry, row) : (entry % 5) + 1;
    }
  });
  return { rows: lengths.length, cols, rowPtr, colIdx, values };
}

export const lengthsOf = (rowPtr) => rowPtr.slice(1).map((end, row) => end - rowPtr[row]);
export const repeat = (count, value) => new Array(count).fill(value);
export const ramp = (length) => Array.from({ length }, (_, index) => (index % 4) + 1);

export function plainProduct({ rows, rowPtr, colIdx, values }, x, transform = (term) => term) {
  const y = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      y[row] += transform(values[entry] * x[colIdx[entry]]);
  }
  return y;
}

/** What each row may be off by. */
export function allowance(matrix, x, precision) {
  return plainProduct(matrix, x, Math.abs).map((scale) => scale * (precision === "f32" ? 1e-5 : 1e-12));
}

export function toDense({ rows, cols, rowPtr, colIdx, values }) {
  const dense = Array.from({ length: rows }, () => repeat(cols, 0));
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      dense[row][colIdx[entry]] += values[entry];
  }
  return dense;
}

/** Each row is a list of [column, value]. */
export function fromRows(lines, cols = lines.length) {
  const flat = lines.flat();
  return withLengths(
    lines.map((line) => line.length),
    { cols, precision: "f64", column: (entry) => flat[entry][0], value: (entry) => flat[entry][1] },
  );
}
