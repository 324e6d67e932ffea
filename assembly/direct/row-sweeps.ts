// Substitution with sparse rows, in place on a vector by step.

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

/** Block by block, each as (L + D)·(I + U). */
export function solveRowLu(lu: RowLu, x: Doubles): void {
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
}

/** With the transpose, the blocks go from the last to the first, each as (I + Uᵀ)·(Lᵀ + D). */
export function solveRowLuTransposed(lu: RowLu, x: Doubles): void {
  for (let end = lu.size; end > 0; end = lu.blockStarts[end - 1]) {
    const first = lu.blockStarts[end - 1];
    for (let step = first; step < end; step++) subtractRow(lu.upper, step, x[step], x);
    for (let step = end - 1; step >= first; step--) {
      x[step] *= lu.inverses[step];
      subtractRow(lu.lower, step, x[step], x);
    }
  }
}
