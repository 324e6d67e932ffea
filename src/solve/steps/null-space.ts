// Takes the share of a singular matrix's null vectors out of a vector. That turns any solution into the one nearest to x0, and
// on the other side any b into the nearest one that has a solution.
//
// Given its elements y at the pins, a null vector is N·y = y - G·A·y, where G solves with the pins at 0.

import { addTo, dot, lengthOf } from "../../matrix/floats.js";
import type { Task } from "../../pending.js";

/** Up to so many get a basis, which takes a solve and a vector's memory for each, and then serves all right-hand sides. */
const FEW = 24;
/** Among more, an iteration finds the share. It gives up after so many steps of two solves each. */
const MOST_STEPS = 500;
/** ‖Nᵀ·z‖ bounds the share that is left in z, since N has the identity among its rows. */
const TOLERANCE = 1e-12;

/** A singular matrix with its factors. */
export interface Singular {
  readonly pins: readonly number[];
  multiply(x: Float64Array, transposed: boolean): Float64Array;
  solve(b: Float64Array, transposed: boolean): Task<Float64Array>;
}

/** Twice is enough. */
function orthogonalize(vector: Float64Array, basis: Float64Array[]): Float64Array {
  for (const other of [...basis, ...basis]) addTo(vector, other, -dot(vector, other));
  return vector;
}

export class NullSpace {
  private readonly basis: Float64Array[] = [];

  /** With `isLeft` it is that of the transpose, and the pins are the dropped equations. */
  constructor(
    private readonly matrix: Singular,
    private readonly isLeft: boolean,
  ) {}

  get isSmall(): boolean {
    return this.matrix.pins.length <= FEW;
  }

  /** Works in place. Returns whether no share is left. */
  *removeFrom(vector: Float64Array): Task<boolean> {
    const { basis, matrix } = this;
    if (!this.isSmall) return yield* this.iterate(vector);
    for (const pin of matrix.pins.slice(basis.length)) {
      const next = orthogonalize(
        yield* this.extend(new Float64Array(vector.length).fill(1, pin, pin + 1)),
        basis,
      );
      const length = lengthOf(next);
      basis.push(next.map((value) => value / length));
    }
    orthogonalize(vector, basis);
    return true;
  }

  /** N·y */
  private *extend(y: Float64Array): Task<Float64Array> {
    const { matrix, isLeft } = this;
    return addTo(y.slice(), yield* matrix.solve(matrix.multiply(y, isLeft), isLeft), -1);
  }

  /** Nᵀ·z = z - Aᵀ·Gᵀ·z, which is 0 but at the pins. */
  private *restrict(z: Float64Array): Task<Float64Array> {
    const { matrix, isLeft } = this;
    const image = matrix.multiply(yield* matrix.solve(z, !isLeft), !isLeft);
    const y = new Float64Array(z.length);
    for (const pin of matrix.pins) y[pin] = z[pin] - image[pin];
    return y;
  }

  /** Conjugate gradients for the least ‖z - N·y‖. */
  private *iterate(z: Float64Array): Task<boolean> {
    const size = lengthOf(z);
    let direction: Float64Array = new Float64Array(z.length);
    for (let step = 0, lastSlope = Infinity; step < MOST_STEPS; step++) {
      const gradient = yield* this.restrict(z);
      const slope = lengthOf(gradient);
      if (!(slope > TOLERANCE * size)) return slope >= 0;
      direction = addTo(gradient, direction, (slope / lastSlope) ** 2);
      const image = yield* this.extend(direction);
      const length = lengthOf(image);
      const unit = image.map((value) => value / length);
      const share = dot(z, unit);
      addTo(z, unit, -share);
      // Without rounding errors, zᵀ·N·direction = slope². Where the two differ by much, the slope is nothing but such errors.
      if (Math.abs((share * length) / slope ** 2 - 1) > 0.5) return true;
      lastSlope = slope;
    }
    return false;
  }
}
