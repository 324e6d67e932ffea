// The sizes of a matrix's rows, by which an eigenpair's residual is judged, so that huge rows do not excuse the rest.

import { lengthOf } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import { seededRandom } from "../statistics.js";

/** Relative to the sizes of the rows: the residual that counts as rounding, which matters for an eigenvalue near 0. */
const ROUNDING = 1e-13;
/** Rows that differ by more than this factor are uneven. */
const UNEVEN = 1e4;
const PROBES = 4;

export class RowScales {
  readonly rows: number;
  readonly isUneven: boolean;
  private readonly largestWeight: number;

  /** `weights` holds 1 over each row's size. */
  constructor(private readonly weights: Float64Array) {
    this.rows = weights.length;
    this.largestWeight = weights.reduce((most, weight) => Math.max(most, weight), 0);
    this.isUneven = weights.some((weight) => weight < this.largestWeight / UNEVEN);
  }

  /** Estimates them from products with random vectors. */
  static *probe(rows: number, multiply: (x: Float64Array) => Task<Float64Array>): Task<RowScales> {
    const random = seededRandom(2);
    const sizes = new Float64Array(rows);
    for (let probe = 0; probe < PROBES; probe++) {
      const product = yield* multiply(sizes.map(() => (1 + random()) * (random() < 0.5 ? -0.5 : 0.5)));
      product.forEach((value, row) => (sizes[row] = Math.max(sizes[row], Math.abs(value))));
    }
    const least = sizes.reduce(
      (smallest, size) => (size > 0 ? Math.min(smallest, size) : smallest),
      Number.MAX_VALUE,
    );
    return new RowScales(sizes.map((size) => Math.min(1 / (size || least), Number.MAX_VALUE)));
  }

  isRounding(residual: Float64Array, value: number, vector: Float64Array): boolean {
    const length = lengthOf(residual, this.weights);
    if (length <= ROUNDING) return true;
    const level = ROUNDING * Math.abs(value);
    return length <= level * this.largestWeight && length <= level * lengthOf(vector, this.weights);
  }

  /**
   * Factors that shrink the elements in huge rows, as those of an eigenvector near 0 are. At least `spared` rows keep
   * a factor of 1. Undefined if all do.
   */
  dampingOfHugeRows(spared: number): Float64Array | undefined {
    if (!this.isUneven) return undefined;
    const sorted = this.weights.slice().sort();
    const ordinary = sorted[Math.max(this.rows - spared, 0)];
    return sorted[0] < ordinary / UNEVEN
      ? this.weights.map((weight) => Math.min(weight / ordinary, 1))
      : undefined;
  }
}
