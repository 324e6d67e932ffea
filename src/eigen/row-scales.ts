// The sizes of the rows of K and M, by which a residual is judged, so that huge rows do not excuse the rest.

import { lengthOf } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import { seededRandom } from "../statistics.js";

/** Rows that differ by more than this factor are uneven. */
const UNEVEN = 1e4;
const PROBES = 4;

/** Numbers from 0.5 to 1 in size, of either sign. */
export function randomFactors(length: number, random: () => number): Float64Array {
  const factors = new Float64Array(length);
  for (let row = 0; row < length; row++) {
    const number = random() - 0.5;
    factors[row] = number + (number < 0 ? -0.5 : 0.5);
  }
  return factors;
}

/** Estimates 1 over each row's size from products with random vectors. */
export function* probeWeights(
  rows: number,
  multiply: (x: Float64Array) => Task<Float64Array>,
): Task<Float64Array> {
  const random = seededRandom(2);
  const sizes = new Float64Array(rows);
  for (let probe = 0; probe < PROBES; probe++) {
    const product = yield* multiply(randomFactors(rows, random));
    product.forEach((value, row) => (sizes[row] = Math.max(sizes[row], Math.abs(value))));
  }
  const least = sizes.reduce((smallest, size) => (size > 0 ? Math.min(smallest, size) : smallest), Infinity);
  return sizes.map((size) => Math.min(1 / (size || (least < Infinity ? least : 1)), Number.MAX_VALUE));
}

export class RowScales {
  readonly isUneven: boolean;
  /** The least ratio of a row of K to its row of M. An eigenvalue is 0 to rounding if it is tiny even beside this. */
  readonly unit: number = Infinity;

  /** Both hold 1 over each row's size. */
  constructor(
    readonly weights: Float64Array,
    readonly massWeights: Float64Array,
  ) {
    let [least, most] = [Infinity, 0];
    for (let row = 0; row < weights.length; row++) {
      least = Math.min(least, weights[row]);
      most = Math.max(most, weights[row]);
      this.unit = Math.min(this.unit, massWeights[row] / weights[row]);
    }
    this.isUneven = least < most / UNEVEN;
  }

  /** The ratio of a residual to |K·x| + (|λ| + unit)·|M·x|, with the rows at one scale. It overwrites those two products. */
  shareOfSizes(residual: Float64Array, value: number, stiff: Float64Array, heavy: Float64Array): number {
    const { weights, massWeights } = this;
    const factor = Math.abs(value) + this.unit;
    for (let row = 0; row < weights.length; row++) {
      const size = 1 / weights[row] + factor / massWeights[row];
      stiff[row] = (Math.abs(stiff[row]) + factor * Math.abs(heavy[row])) / size;
      heavy[row] = residual[row] / size;
    }
    return lengthOf(heavy) / lengthOf(stiff);
  }

  /**
   * Factors that shrink the elements in huge rows, as those of an eigenvector near 0 are. At least `spared` rows keep
   * a factor of 1. Undefined if all do.
   */
  dampingOfHugeRows(spared: number): Float64Array | undefined {
    if (!this.isUneven) return undefined;
    const sorted = this.weights.slice().sort();
    const ordinary = sorted[Math.max(sorted.length - spared, 0)];
    return sorted[0] < ordinary / UNEVEN
      ? this.weights.map((weight) => Math.min(weight / ordinary, 1))
      : undefined;
  }
}
