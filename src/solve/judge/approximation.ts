// The iterate of one right-hand side, its true residual, and the best iterate so far.

import type { F64Vector } from "../../cpu/heap-vector.js";
import { weightedNorm } from "../../cpu/residual.js";
import { SegsumError } from "../../errors.js";
import type { Task } from "../../pending.js";
import type { F64Ops } from "../../operator/f64-ops.js";
import type { SolverMatrix } from "../../operator/source.js";
import type { FixedRows } from "./fixed-rows.js";
import type { SideVectors } from "./workspace.js";

/** The size of a residual, relative to that of b: as it is, and with each row divided by its largest entry. */
export interface Residual {
  plain: number;
  scaled: number;
}

export const NO_RESIDUAL: Residual = { plain: NaN, scaled: NaN };

export function distanceOf({ plain, scaled }: Residual): number {
  return Math.max(plain, scaled);
}

/** Beyond this ratio of two residuals, rounding hides where the best point between them is. */
const FARTHEST_TO_INTERPOLATE = 1e6;

export class Approximation {
  /** Of x. */
  residual = NO_RESIDUAL;
  /** The two norms of b. */
  normB = 0;
  scaledB = 0;
  x0: Float64Array | undefined;

  private start = NO_RESIDUAL;
  /** Of the third vector, if that holds an iterate that is better than x. */
  private saved: Residual | undefined;
  /** Whether r is the residual of x. */
  private isCurrent = true;
  /** Undefined where the scaled residual is the plain one. */
  private weights: F64Vector | undefined;

  constructor(
    readonly matrix: SolverMatrix,
    readonly ops: F64Ops,
    readonly vectors: SideVectors,
  ) {}

  get x(): F64Vector {
    return this.vectors.xs[0];
  }

  /** Room for the next iterate. */
  get next(): F64Vector {
    return this.vectors.xs[1];
  }

  get best(): Residual {
    return this.saved ?? this.residual;
  }

  get isWorseThanStart(): boolean {
    return this.residual.plain > this.start.plain;
  }

  *begin(b: Float64Array, x0: Float64Array | undefined): Task {
    const { vectors } = this;
    const { stored } = this.matrix;
    vectors.b.view.set(b);
    this.normB = weightedNorm(vectors.b);
    this.scaledB = stored ? weightedNorm(vectors.b, stored.rowWeights) : 0;
    if (stored && stored.rowSpread > 1 && this.scaledB > 0 && this.scaledB < Infinity)
      this.weights = stored.rowWeights;
    if (x0 && this.normB > 0) {
      this.x.view.set((this.x0 = x0));
      this.residual = yield* this.measure(this.x);
    } else {
      yield* this.ops.combine(this.x, 0, this.x);
      this.residual = { plain: Math.sign(this.normB), scaled: Math.sign(this.normB) };
      this.isCurrent = false;
    }
    if (!Number.isFinite(this.normB) || !Number.isFinite(this.residual.plain * this.normB))
      throw new SegsumError(
        "not-finite",
        `the norm of ${Number.isFinite(this.normB) ? "b - A·x0" : "b"} is not finite; scale the system`,
      );
    this.start = this.residual;
  }

  /** Leaves b - A·x in r. */
  *measure(x: F64Vector): Task<Residual> {
    const { ops, weights } = this;
    const { b, r } = this.vectors;
    yield* ops.apply(this.matrix, x, r);
    yield* ops.combine(r, 1, b, -1, r);
    this.isCurrent = x === this.x;
    const plain = (yield* ops.norm(r)) / this.normB;
    return { plain, scaled: weights ? weightedNorm(r, weights) / this.scaledB : plain };
  }

  /** The same for the next iterate, after making it meet any fixed rows. */
  measureNext(fixed?: FixedRows): Task<Residual> {
    fixed?.meet(this.next, this.vectors.b);
    return this.measure(this.next);
  }

  /** Says that r has been overwritten. */
  forgetResidual(): void {
    this.isCurrent = false;
  }

  /** Makes r the residual of x again. */
  *refresh(): Task {
    if (this.isCurrent) return;
    if (this.residual === this.start && !this.x0) yield* this.ops.combine(this.vectors.r, 1, this.vectors.b);
    else this.residual = yield* this.measure(this.x);
    this.isCurrent = true;
  }

  /** Makes the next iterate x. `isMeasured` says that r is its residual. With `mayReturn`, a better x is kept in reserve. */
  advance(residual: Residual, isMeasured: boolean, mayReturn: boolean): void {
    const [x, next, spare] = this.vectors.xs;
    const saves = mayReturn && !this.saved && distanceOf(residual) > distanceOf(this.residual);
    this.vectors.xs = saves ? [next, spare, x] : [next, x, spare];
    if (saves) this.saved = this.residual;
    else if (this.saved && distanceOf(residual) <= distanceOf(this.saved)) this.saved = undefined;
    this.residual = residual;
    this.isCurrent = isMeasured;
  }

  returnToBest(): void {
    if (!this.saved) return;
    this.vectors.xs.reverse();
    [this.residual, this.saved, this.isCurrent] = [this.saved, undefined, false];
  }

  /** Starts from x0 again. The present x is kept in reserve. */
  returnToStart(): void {
    this.next.view.fill(0).set(this.x0 ?? []);
    this.advance(this.start, false, true);
  }

  /**
   * For a solve that was cut short. The last iterate is the one to go on from, but it must not be worse than the start.
   * If it is, this takes the best point on the way from the best iterate to it.
   */
  *stayWithinStart(): Task {
    const { ops, saved, residual } = this;
    if (!saved || !this.isWorseThanStart) return;
    const [last, step, best] = this.vectors.xs;
    this.returnToBest();
    if (!(residual.plain < FARTHEST_TO_INTERPOLATE * saved.plain)) return;
    yield* ops.combine(step, 1, last, -1, best);
    yield* ops.apply(this.matrix, step, this.vectors.r);
    const change = (yield* ops.norm(this.vectors.r)) / this.normB;
    const share = (1 + (saved.plain / change) ** 2 - (residual.plain / change) ** 2) / 2;
    if (!(share > 0 && share < 1)) return;
    yield* ops.combine(step, share, step, 1, best);
    const between = yield* this.measure(step);
    if (between.plain <= saved.plain) this.advance(between, true, false);
  }
}
