// Knyazev's LOBPCG, with an orthonormal basis [X P W] as Hetmaniuk and Lehoucq keep it.

import type { F64Vector } from "../../cpu/heap-vector.js";
import { weightedNorm } from "../../cpu/residual.js";
import type { Task } from "../../pending.js";
import { Basis } from "../basis.js";
import { complement } from "../dense/columns.js";
import type { Problem } from "../problem.js";
import type { Pair } from "../types.js";

/** More pairs than these are found in batches, since the dense work grows with the cube of the block. */
export const BATCH = 32;

/** A few more than are wanted keep a cluster at the edge from slowing the last ones down. */
export function blockSizeFor(count: number): number {
  const wanted = Math.min(count, BATCH);
  return wanted + Math.max(2, wanted >> 1);
}

function normalize(vector: F64Vector): void {
  const [length, { view }] = [weightedNorm(vector) || 1, vector];
  for (let row = 0; row < view.length; row++) view[row] /= length;
}

/** Finds the smallest eigenpairs of sign·K, a block at a time. The basis starts with the vectors of earlier batches. */
export class Lobpcg {
  readonly basis: Basis;
  /** The vectors of earlier batches. */
  locked = 0;
  /** Of sign·K, ascending: one for each vector of X. */
  private values: number[] = [];
  /** The vectors of P. */
  private directions = 0;
  private readonly size: number;

  constructor(
    private readonly problem: Problem,
    count: number,
    private readonly sign: number,
  ) {
    this.size = Math.min(blockSizeFor(count), problem.rows);
    this.basis = new Basis(problem, BATCH * Math.floor((count - 1) / BATCH) + 3 * this.size);
  }

  /** The number of vectors of X. It is less than the block's size where the space has no more. */
  get width(): number {
    return this.values.length;
  }

  /** Fills X up with random vectors, with each element times its factor. */
  *start(factors?: Float64Array): Task {
    const missing = this.size - this.width;
    this.directions = 0;
    for (let index = 0; index < missing; index++) this.problem.fillAtRandom(this.fresh(index), factors);
    yield* this.improve(missing, false);
  }

  /** Judges each pair by a fresh residual, which it leaves in W. `reach` is a lower bound of the spectrum's radius. */
  *judge(): Task<(Omit<Pair, "vector"> & { reach: number })[]> {
    const { problem, basis, locked, sign, width } = this;
    const weights: number[] = [];
    for (const [index, value] of this.values.entries())
      weights.push(yield* problem.residual(sign * value, basis.vector(locked + index), this.fresh(index)));
    yield* basis.deflate(locked, locked + width + this.directions, width);
    const verdicts = [];
    for (const [index, value] of this.values.entries()) {
      const x = basis.vector(locked + index);
      const verdict = yield* problem.judge(sign * value, x, this.fresh(index), weights[index]);
      verdicts.push({ ...verdict, reach: Math.hypot(value, verdict.residual / weights[index]) });
    }
    return verdicts;
  }

  /** One iteration, on some of the residuals just judged. `guide` turns a residual into a direction, in place. */
  *step(active: number[], guide?: (r: F64Vector) => Task): Task {
    for (const [place, index] of active.entries()) {
      const w = this.fresh(place);
      if (place !== index) w.view.set(this.fresh(index).view);
      // Their squares must stay within f64, whatever the scale of the matrix.
      normalize(w);
      if (!guide) continue;
      yield* guide(w);
      normalize(w);
    }
    yield* this.improve(active.length, true);
  }

  /** Ends a batch with the first vectors of X. */
  lock(count: number): void {
    this.locked += count;
    this.values = this.values.slice(count);
  }

  private fresh(index: number): F64Vector {
    return this.basis.vector(this.locked + this.width + this.directions + index);
  }

  /** Makes W orthonormal to the rest, and takes the best X in the span of all three. */
  private *improve(count: number, keepsDirections: boolean): Task {
    const { basis, locked, width, size } = this;
    const known = width + this.directions;
    const { kept } = yield* basis.orthonormalize(locked + known, count);
    const { values, vectors } = yield* basis.project(locked, known + kept, this.sign);
    const best = vectors.slice(0, size);
    const moves = complement(
      best,
      keepsDirections ? best.map((column) => column.slice().fill(0, 0, width)) : [],
    );
    yield* basis.combine(locked, [...best, ...moves]);
    this.values = values.slice(0, size);
    this.directions = moves.length;
  }
}
