// Substitution with sparse rows. `unit` is a power of two near the size of b, which is taken out meanwhile, and x is room
// for a vector.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { RowLu, subtractRow } from "./row-lu";

class Sparse {
  /** value - row·x. The entries come in pairs, so that a long row does not wait for one sum. */
  @inline static subtractDot(
    value: f64,
    indices: Ints,
    values: Doubles,
    entry: i32,
    end: i32,
    x: Doubles,
  ): f64 {
    let other: f64 = 0;
    for (; entry + 1 < end; entry += 2) {
      value -= values[entry] * x[indices[entry]];
      other += values[entry + 1] * x[indices[entry + 1]];
    }
    if (entry < end) other += values[entry] * x[indices[entry]];
    return value - other;
  }
}

/** out = A⁻¹·b */
export function solveRowLu(lu: RowLu, b: Doubles, unit: f64, x: Doubles, out: Doubles): void {
  const inverseUnit = 1 / unit;
  for (let step = 0; step < lu.size; step++)
    x[step] = inverseUnit * b[lu.rowAt[step]] * lu.rowScales[lu.rowAt[step]];
  for (let first = 0, end = 0; first < lu.size; first = end) {
    let starts = lu.lower.starts;
    let indices = lu.lower.indices;
    let values = lu.lower.values;
    for (const blockStarts = lu.blockStarts, inverses = lu.inverses; blockStarts[end] == first; end++)
      x[end] = inverses[end] * Sparse.subtractDot(x[end], indices, values, starts[end], starts[end + 1], x);
    starts = lu.upper.starts;
    indices = lu.upper.indices;
    values = lu.upper.values;
    for (let step = end - 2; step >= first; step--)
      x[step] = Sparse.subtractDot(x[step], indices, values, starts[step], starts[step + 1], x);
  }
  for (let step = 0; step < lu.size; step++)
    out[lu.columnAt[step]] = x[step] * lu.columnScales[lu.columnAt[step]] * unit;
}

/** out = A⁻ᵀ·b. The blocks go from the last to the first, each as (I + Uᵀ)·(Lᵀ + D). */
export function solveRowLuTransposed(lu: RowLu, b: Doubles, unit: f64, x: Doubles, out: Doubles): void {
  const inverseUnit = 1 / unit;
  for (let step = 0; step < lu.size; step++)
    x[step] = inverseUnit * b[lu.columnAt[step]] * lu.columnScales[lu.columnAt[step]];
  for (let end = lu.size; end > 0; end = lu.blockStarts[end - 1]) {
    const first = lu.blockStarts[end - 1];
    for (let step = first; step < end; step++) subtractRow(lu.upper, step, x[step], x);
    for (let step = end - 1; step >= first; step--) {
      x[step] *= lu.inverses[step];
      subtractRow(lu.lower, step, x[step], x);
    }
  }
  for (let step = 0; step < lu.size; step++)
    out[lu.rowAt[step]] = x[step] * lu.rowScales[lu.rowAt[step]] * unit;
}
