import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { multiplyPlainly } from "../../../cpu/sparse-product.js";
import type { Task } from "../../../pending.js";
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

/** The vectors of the Lanczos process on W·A·W, where W is the root of |D⁻¹|. */
class Lanczos {
  readonly diagonal: number[] = [];
  readonly beside: number[] = [];
  /** With the signs of the diagonal, which may differ between parts of the matrix that do not touch. */
  private readonly signedWeights: Float64Array;
  private v: Float64Array;
  private previous: Float64Array;

  constructor(inverses: Float64Array) {
    const { length } = inverses;
    const random = seededRandom(length);
    [this.signedWeights, this.v, this.previous] = [0, 1, 2].map(() => new Float64Array(length));
    for (let i = 0; i < length; i++) {
      this.signedWeights[i] = Math.sign(inverses[i]) * Math.sqrt(Math.abs(inverses[i]));
      this.v[i] = (random() < 0.5 ? -1 : 1) / Math.sqrt(length);
    }
  }

  /** Normalizes v, and writes the vector that A is to multiply. */
  prepare(x: Float64Array): void {
    const { signedWeights, v } = this;
    const factor = 1 / (this.beside.at(-1) ?? 1);
    for (let i = 0; i < v.length; i++) x[i] = Math.abs(signedWeights[i]) * (v[i] *= factor);
  }

  /** Takes that product, and returns whether there is more to find. */
  advance(y: Float64Array): boolean {
    const { signedWeights, v, previous } = this;
    const beta = this.beside.at(-1) ?? 0;
    let alpha = 0;
    let square = 0;
    for (let i = 0; i < v.length; i++)
      alpha += v[i] * (previous[i] = signedWeights[i] * y[i] - beta * previous[i]);
    for (let i = 0; i < v.length; i++) square += (previous[i] -= alpha * v[i]) * previous[i];
    this.diagonal.push(alpha);
    this.beside.push(Math.sqrt(square));
    [this.v, this.previous] = [previous, v];
    return square > 1e-16 && this.diagonal.length < STEPS;
  }
}

/** Estimates from above of the least and the largest eigenvalue of D⁻¹·A, for a symmetric A. `bound` is one on its radius. */
export function* spectrumOf(
  algebra: Algebra,
  matrix: HeapMatrix,
  inverses: Float64Array,
  bound: number,
): Task<{ low: number; high: number }> {
  const lanczos = new Lanczos(inverses);
  const [input, output] = [algebra.vector(matrix.rows), algebra.vector(matrix.rows)];
  do {
    lanczos.prepare(input.view);
    yield* multiplyPlainly(algebra.executor, matrix, input, output);
  } while (lanczos.advance(output.view));
  algebra.arena.drop(input, output);
  const { diagonal, beside } = lanczos;
  return {
    low:
      bound -
      largestEigenvalue(
        diagonal.map((value) => bound - value),
        beside,
        bound,
      ),
    high: Math.min(bound, Math.max(1, SAFETY * largestEigenvalue(diagonal, beside, bound))),
  };
}
