// Block Lanczos on (K - σ·M)⁻¹·M, with full reorthogonalization and thick restarts (Wu and Simon). The eigenvalues θ of
// that operator are largest where λ is nearest to σ.

import type { F64Vector } from "../../cpu/heap-vector.js";
import type { Columns } from "../../cpu/vector-block.js";
import type { Task } from "../../pending.js";
import { unitOf } from "../../matrix/floats.js";
import { Basis, type Orthonormalized } from "../basis.js";
import { inner } from "../dense/columns.js";
import { tridiagonalEigen } from "../dense/tridiagonal.js";
import type { Problem } from "../problem.js";
import type { Pair } from "../types.js";
import type { Pencil } from "./pencil.js";

export interface RitzPair {
  /** The estimate of λ. */
  value: number;
  /** θ, as a share of the largest in size. */
  share: number;
  /** The residual of the operator, as a share of θ. */
  error: number;
  coordinates: Float64Array;
  /** Of the residual, in the pending vectors. */
  couplings: Float64Array;
  theta: number;
}

/** Vectors in the basis beyond twice the count. */
const SPARE = 60;
export const WIDEST_BLOCK = 16;

/** The basis holds the locked vectors, then `size` whose images are known, and then the pending ones. */
export class Lanczos {
  readonly basis: Basis;
  size = 0;
  pending = 0;
  substitutions = 0;
  private locked = 0;
  private width = 0;
  /** The operator is multiplied by this power of two, so that its squares stay within f64. */
  private unit = 1;
  /** The coordinates of each image, behind the locked vectors. */
  private images: Columns = [];
  private readonly capacity: number;

  constructor(
    private readonly problem: Problem,
    private readonly pencil: Pencil,
    private readonly count: number,
  ) {
    this.capacity = Math.min(2 * count + SPARE, problem.mass?.rank ?? problem.rows);
    this.basis = new Basis(
      problem,
      Math.max(this.capacity, Math.min(2 * count, problem.rows)) + 2 * WIDEST_BLOCK + 2,
    );
  }

  get isFull(): boolean {
    const used = this.locked + this.size + this.pending;
    return this.pending > 0 && used > this.capacity;
  }

  /** Starts from a block of random vectors, at the pencil's present shift and orthogonal to some pairs. */
  *start(locked: Pair[], width: number): Task {
    const { pencil, basis } = this;
    const nearest = locked.reduce((most, { value }) => Math.max(most, Math.abs(value - pencil.shift)), 0);
    this.unit = unitOf(
      Math.max(pencil.measures.least, Math.abs(pencil.shift), Math.min(nearest, pencil.measures.median)),
    );
    [this.locked, this.width, this.size, this.pending, this.images] = [locked.length, width, 0, 0, []];
    basis.load(locked);
    yield* this.fillBlock();
  }

  /** Takes the images of the pending vectors. What is new in them is pending next. */
  *step(): Task {
    const { locked, pending } = this;
    const first = locked + this.size;
    yield* this.transform(first, first + pending, pending);
    const { kept, coordinates } = yield* this.orthonormalize(first + pending, pending);
    this.images.push(...coordinates.map((column) => column.subarray(locked)));
    this.size += pending;
    this.pending = kept;
    if (kept < pending) yield* this.fillBlock();
  }

  ritzPairs(): RitzPair[] {
    const { size, pending, images, unit, pencil } = this;
    const largest = images.reduce(
      (most, image, j) => Math.max(most, Math.abs(image[j]), Math.abs(image[j + 1] ?? 0)),
      0,
    );
    const scale = unitOf(largest || 1);
    // An image has no part in the vectors that came after its own block.
    const rowOf = (row: number, length: number): Float64Array => {
      const elements = new Float64Array(length);
      for (let j = 0; j < length; j++) if (row < images[j].length) elements[j] = images[j][row] / scale;
      return elements;
    };
    const { values, vectors } = tridiagonalEigen(images.map((_, row) => rowOf(row, row + 1)));
    const lastRows = Array.from({ length: pending }, (_, index) => rowOf(size + index, size));
    const radius = Math.max(-values[0], values[size - 1]);
    return vectors.map((coordinates, index) => {
      const couplings = Float64Array.from(lastRows, (row) => scale * inner(row, coordinates));
      const theta = scale * values[index];
      const [value, share] = [pencil.shift + unit / theta, values[index] / radius];
      return {
        value,
        share,
        error: Math.hypot(...couplings) / Math.abs(theta),
        coordinates,
        couplings,
        theta,
      };
    });
  }

  /** Shrinks the basis to the best Ritz vectors and the pending ones, from which the iteration goes on. */
  *restart(ranked: RitzPair[]): Task {
    const { basis, locked, size, pending } = this;
    const kept = ranked.slice(0, (Math.max(this.count - locked, 0) + this.capacity - locked - pending) >> 1);
    yield* basis.combine(
      locked,
      kept.map(({ coordinates }) => coordinates),
    );
    for (let index = 0; index < pending; index++)
      basis.vector(locked + kept.length + index).view.set(basis.vector(locked + size + index).view);
    this.size = kept.length;
    this.images = kept.map(({ theta, couplings }, index) => {
      const image = new Float64Array(kept.length + pending);
      image[index] = theta;
      image.set(couplings, kept.length);
      return image;
    });
  }

  /**
   * Ends a run. The vectors of some Ritz pairs come to stand behind the locked ones, after one more application of the
   * operator, which restores what M cannot see.
   */
  *finish(taken: RitzPair[]): Task {
    const { basis, locked } = this;
    const scaled = taken.map(({ coordinates, theta }) => coordinates.map((value) => value / theta));
    yield* basis.combine(locked, scaled);
    for (let done = 0; done < taken.length; done += WIDEST_BLOCK)
      yield* this.transformInPlace(locked + done, Math.min(WIDEST_BLOCK, taken.length - done));
  }

  /** One step of inverse iteration on a vector of the basis, as a correction, which also undoes the errors of the factors. */
  *correct(index: number, value: number): Task {
    const { problem, basis } = this;
    const [x, r] = [basis.vector(index), this.spares[0]];
    yield* problem.residual(value, x, r);
    yield* this.substitute([r]);
    yield* problem.ops.combine(x, 1, x, -1, r);
  }

  private *fillBlock(): Task {
    const { problem, basis } = this;
    const first = this.locked + this.size + this.pending;
    const missing = this.width - this.pending;
    for (let index = 0; index < missing; index++) problem.fillAtRandom(basis.vector(first + index));
    // Otherwise the operator could magnify the locked vectors until nothing else is left.
    const { kept } = yield* this.orthonormalize(first, missing);
    yield* this.transformInPlace(first, kept);
    this.pending += (yield* this.orthonormalize(first, kept)).kept;
  }

  /** Null vectors of M play no part in the iteration, which cannot see them. Left alone, they would grow without bound. */
  private orthonormalize(first: number, count: number): Task<Orthonormalized> {
    const { mass, executor, ops } = this.problem;
    const clear = mass?.isSingular
      ? (x: F64Vector) => mass.clearNullSpace(executor, ops, x, this.spares)
      : undefined;
    return this.basis.orthonormalize(first, count, clear);
  }

  private get spares(): F64Vector[] {
    return [1, 2].map((place) => this.basis.vector(this.basis.vectors.count - place));
  }

  private *transformInPlace(first: number, count: number): Task {
    const { basis } = this;
    const room = basis.vectors.count - count;
    yield* this.transform(first, room, count);
    for (let index = 0; index < count; index++)
      basis.vector(first + index).view.set(basis.vector(room + index).view);
  }

  private *transform(from: number, to: number, count: number): Task {
    const { problem, basis } = this;
    const images = Array.from({ length: count }, (_, index) => basis.vector(to + index));
    for (const [index, image] of images.entries()) {
      yield* problem.timesMass(basis.vector(from + index), image);
      yield* problem.ops.combine(image, this.unit, image);
    }
    yield* this.substitute(images);
  }

  private *substitute(vectors: F64Vector[]): Task {
    if (vectors.length === 0) return;
    this.substitutions += vectors.length;
    const sides = vectors.map((b) => ({ b, out: b }));
    yield* this.pencil.factors.substitute(this.problem.executor, sides);
  }
}
