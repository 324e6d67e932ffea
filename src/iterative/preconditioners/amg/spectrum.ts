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
  private readonly weights: Float64Array;
  private readonly sign: number;
  private v: Float64Array;
  private previous: Float64Array;

  constructor(inverses: Float64Array) {
    const { length } = inverses;
    const random = seededRandom(length);
    [this.weights, this.v, this.previous] = [0, 1, 2].map(() => new Float64Array(length));
    this.sign = Math.sign(inverses.find(Boolean) ?? 1);
    for (let i = 0; i < length; i++) {
      this.weights[i] = Math.sqrt(Math.abs(inverses[i]));
      this.v[i] = (random() < 0.5 ? -1 : 1) / Math.sqrt(length);
    }
  }

  /** Normalizes v, and writes the vector that A is to multiply. */
  prepare(x: Float64Array): void {
    const { weights, v } = this;
    const factor = 1 / (this.beside.at(-1) ?? 1);
    for (let i = 0; i < v.length; i++) x[i] = weights[i] * (v[i] *= factor);
  }

  /** Takes that product, and returns whether there is more to find. */
  advance(y: Float64Array): boolean {
    const { weights, v, previous, sign } = this;
    const beta = this.beside.at(-1) ?? 0;
    let alpha = 0;
    let square = 0;
    for (let i = 0; i < v.length; i++)
      alpha += v[i] * (previous[i] = sign * weights[i] * y[i] - beta * previous[i]);
    for (let i = 0; i < v.length; i++) square += (previous[i] -= alpha * v[i]) * previous[i];
    this.diagonal.push(alpha);
    this.beside.push(Math.sqrt(square));
    [this.v, this.previous] = [previous, v];
    return square > 1e-16 && this.diagonal.length < STEPS;
  }
}

/** An estimate from above of the spectral radius of D⁻¹·A for a symmetric A, and at most `bound`. */
export function* spectralRadius(
  algebra: Algebra,
  matrix: HeapMatrix,
  inverses: Float64Array,
  bound: number,
): Task<number> {
  const lanczos = new Lanczos(inverses);
  const [input, output] = [algebra.vector(matrix.rows), algebra.vector(matrix.rows)];
  do {
    lanczos.prepare(input.view);
    yield* multiplyPlainly(algebra.executor, matrix, input, output);
  } while (lanczos.advance(output.view));
  algebra.arena.drop(input, output);
  return Math.min(bound, Math.max(1, SAFETY * largestEigenvalue(lanczos.diagonal, lanczos.beside, bound)));
}
