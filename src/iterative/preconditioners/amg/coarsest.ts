// The solve on the coarsest level: by sparse factors, or by a dense inverse, which also serves a singular matrix and the GPU.

import type { F64Vector } from "../../../cpu/heap-vector.js";
import type { Arena } from "../../../cpu/heap.js";
import { Factorizer } from "../../../factor/factorizer.js";
import type { Csr } from "../../../matrix/csr.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import { wait, type Task } from "../../../pending.js";
import type { Placement, Program } from "../../../program/program.js";
import type { LinearMap } from "../../../program/recorder.js";
import { seededRandom } from "../../../statistics.js";
import type { Algebra } from "./algebra.js";

export type CoarseSolver = (program: Program, placement: Placement) => Task<LinearMap>;

/** A pivot below this share of its scale is what rounding has left of a zero. */
const NEGLIGIBLE = 1e-13;
/** Factors that magnify an arbitrary vector by more than this may hold such a pivot, which they could not know. */
const MOST_GROWTH = 1e10;

/**
 * A generalised inverse as a full CSR matrix, so that the direct solve is a product like any other. Gauss-Jordan
 * takes the largest diagonal pivot each time, and leaves out the unknowns whose pivots are negligible.
 */
export function generalisedInverse({ rows: n, rowPtr, colIdx, values }: Csr, scales: Float64Array): Csr {
  const dense = new Float64Array(n * n);
  for (let row = 0; row < n; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      dense[row * n + colIdx[entry]] += values[entry];

  const waiting = new Set(scales.keys());
  for (;;) {
    let [k, best] = [-1, NEGLIGIBLE];
    for (const candidate of waiting) {
      const size = Math.abs(dense[candidate * n + candidate]) / scales[candidate];
      if (size > best && size < Infinity) [k, best] = [candidate, size];
    }
    if (!waiting.delete(k)) break;
    const pivotRow = dense.subarray(k * n, k * n + n);
    const inverse = 1 / pivotRow[k];
    pivotRow[k] = 1;
    for (let column = 0; column < n; column++) pivotRow[column] *= inverse;
    for (let row = 0; row < n; row++) {
      const factor = dense[row * n + k];
      if (row === k || factor === 0) continue;
      dense[row * n + k] = 0;
      for (let column = 0; column < n; column++) dense[row * n + column] -= factor * pivotRow[column];
    }
  }
  for (const left of waiting)
    for (let other = 0; other < n; other++) dense[left * n + other] = dense[other * n + left] = 0;
  return {
    rows: n,
    cols: n,
    rowPtr: new Uint32Array(n + 1).map((_, row) => row * n),
    colIdx: new Uint32Array(n * n).map((_, entry) => entry % n),
    values: dense,
  };
}

export function byInverse(inverse: StoredMatrix): CoarseSolver {
  return (_, placement) => inverse.map(placement);
}

/** Undefined if the matrix is singular, or may be. `scales` are those of its rows, by which a cancellation shows. */
export function* byFactors(
  algebra: Algebra,
  arena: Arena,
  matrix: StoredMatrix,
  scales: F64Vector,
): Task<CoarseSolver | undefined> {
  const factorizer = arena.own(new Factorizer(arena.heap));
  factorizer.update(matrix);
  const numeric = yield* factorizer.factor(algebra.executor);
  if (numeric && !numeric.isSingular) {
    const [x, random] = [algebra.vector(matrix.rows), seededRandom(matrix.rows)];
    const roots = scales.view.map(Math.sqrt);
    x.view.set(roots.map((root) => root * (random() - 0.5)));
    yield* numeric.substitute(algebra.executor, [{ b: x, out: x }]);
    if (x.view.every((value, row) => Math.abs(value * roots[row]) < MOST_GROWTH))
      return (program, { precision }) => wait(numeric.asMap(program.arena, precision));
  }
  arena.drop(factorizer);
}
