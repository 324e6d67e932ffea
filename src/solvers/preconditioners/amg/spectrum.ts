import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { multiplyPlainly } from "../../../cpu/sparse-product.js";
import { seededRandom } from "../../../statistics.js";
import type { Algebra } from "./algebra.js";

const STEPS = 10;
/** Lanczos approaches the largest eigenvalue from below, and a smoother that misses it makes the cycle indefinite. */
const SAFETY = 1.1;

/** The largest eigenvalue of a tridiagonal matrix, by bisection on the signs of its pivots. */
function largestEigenvalue(diagonal: number[], beside: number[], bound: number): number {
  let [low, high] = [0, bound];
  for (let step = 0; step < 20; step++) {
    const middle = (low + high) / 2;
    let pivot = 1;
    if (
      diagonal.every(
        (value, index) => (pivot = middle - value - (index && beside[index - 1] ** 2 / pivot)) > 0,
      )
    )
      high = middle;
    else low = middle;
  }
  return high;
}

/** An estimate from above of the spectral radius of D⁻¹·A for a symmetric A, and at most `bound`. */
export function spectralRadius(
  algebra: Algebra,
  matrix: HeapMatrix,
  inverses: Float64Array,
  bound: number,
): number {
  const n = matrix.rows;
  const weights = inverses.map((inverse) => Math.sqrt(Math.abs(inverse)));
  const sign = Math.sign(inverses.find(Boolean) ?? 1);
  const random = seededRandom(n);
  let v = new Float64Array(n).map(() => (random() < 0.5 ? -1 : 1) / Math.sqrt(n));
  let previous = new Float64Array(n);
  const diagonal: number[] = [];
  const beside: number[] = [];

  const [input, output] = [algebra.vector(n), algebra.vector(n)];
  const [x, y] = [input.view, output.view];
  for (let beta = 0; diagonal.length < STEPS; beside.push(beta)) {
    for (let i = 0; i < n; i++) x[i] = weights[i] * v[i];
    multiplyPlainly(matrix, input, output);
    let alpha = 0;
    for (let i = 0; i < n; i++) alpha += v[i] * (previous[i] = sign * weights[i] * y[i] - beta * previous[i]);
    let square = 0;
    for (let i = 0; i < n; i++) square += (previous[i] -= alpha * v[i]) * previous[i];
    diagonal.push(alpha);
    if (!((beta = Math.sqrt(square)) > 1e-8)) break;
    for (let i = 0; i < n; i++) previous[i] /= beta;
    [v, previous] = [previous, v];
  }
  algebra.arena.drop(input, output);
  return Math.min(bound, Math.max(1, SAFETY * largestEigenvalue(diagonal, beside, bound)));
}
