// Whether no x has a smaller residual. That is so where Aᵀ·r = 0.

import type { F64Vector } from "../../cpu/heap-vector.js";
import type { Csr } from "../../matrix/csr.js";
import { lengthOf } from "../../matrix/floats.js";
import { columnLengths } from "../../matrix/properties.js";
import type { Task } from "../../pending.js";
import type { F64Ops } from "../../operator/f64-ops.js";
import type { SolverMatrix } from "../../operator/source.js";
import type { SideVectors } from "./workspace.js";

/** The sums in Aᵀ·r must cancel to this multiple of the tolerance, which a well-scaled matrix meets anyway. */
const SLACK = 30;
/** Rounding may excuse a cancellation as poor as this, but none that a wrong x could have. */
const POOREST_CANCELLATION = 1e-4;

/** |Aᵀ·r| over the same without signs, with the columns as they are or at one length, whichever is worse. */
function cancellation(matrix: Csr, r: Float64Array, lengths: Float64Array): number {
  const { rows, cols, rowPtr, colIdx, values } = matrix;
  const [sums, sizes] = [new Float64Array(cols), new Float64Array(cols)];
  const unit = lengthOf(r);
  for (let row = 0; row < rows && unit > 0; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const term = values[entry] * (r[row] / unit);
      sums[colIdx[entry]] += term;
      sizes[colIdx[entry]] += Math.abs(term);
    }
  }
  const atOneLength = (parts: Float64Array): Float64Array =>
    parts.map((part, column) => part && part / lengths[column]);
  return Math.max(
    lengthOf(sums) / (lengthOf(sizes) || 1),
    lengthOf(atOneLength(sums)) / (lengthOf(atOneLength(sizes)) || 1),
  );
}

export class NormalEquations {
  /** |Aᵀ·r| / |r| now, the same for b, and a lower bound on |A|. */
  now = 0;
  private ofB = 0;
  normA = 0;

  constructor(
    private readonly matrix: SolverMatrix,
    private readonly ops: F64Ops,
    private readonly vectors: SideVectors,
    private readonly tolerance: number,
  ) {}

  /** The factor by which `now` should fall in the next run. If it is small already, the scales have misled it. */
  get wantedReduction(): number {
    const wanted = (this.tolerance * this.ofB) / this.now;
    return wanted < 1 ? wanted : this.tolerance;
  }

  /** It overwrites r and the correction. */
  *start(normB: number): Task {
    const { ops, vectors } = this;
    yield* this.update(vectors.b, normB);
    this.ofB = this.now;
    const image = vectors.xs[1];
    const length = yield* ops.norm(image);
    if (length === 0) return;
    yield* ops.combine(image, 1 / length, image);
    yield* ops.apply(this.matrix, image, vectors.r);
    this.normA = yield* ops.norm(vectors.r);
  }

  /** It leaves Aᵀ·r in the place of the correction. */
  *update(r: F64Vector, normR: number): Task {
    const image = this.vectors.xs[1];
    yield* this.ops.apply(this.matrix, r, image, true);
    this.now = normR && (yield* this.ops.norm(image)) / normR;
  }

  /**
   * `residual` is |r| / |b|. Rounding can put the strict test out of reach, so once the iteration has stalled, either of
   * the usual ones will do. Rows whose scaled residual is within `solved` may count as met.
   */
  areMet(residual: number, solved: number, hasStalled: boolean): boolean {
    const { now, ofB, normA, tolerance } = this;
    const isSmall =
      now <= tolerance * ofB ||
      (hasStalled && (now <= tolerance * normA || now * residual <= tolerance * ofB));
    const { stored } = this.matrix;
    const allowed = Math.max(
      SLACK * tolerance,
      Math.min((64 * Number.EPSILON) / residual, POOREST_CANCELLATION),
    );
    if (!isSmall || !stored) return isSmall && now <= Math.max(allowed, POOREST_CANCELLATION) * normA;
    // Those norms can be small merely because a few rows or columns are huge.
    const weights = stored.rowWeights.view.slice();
    const r = this.vectors.r.view.slice();
    const unmet = r.map((value, row) => (Math.abs(value) * weights[row] <= solved ? 0 : value));
    return stored.withCsr((matrix) => {
      const lengths = columnLengths(matrix);
      return (
        cancellation(matrix, r, lengths) <= allowed ||
        (unmet.some(Boolean) && cancellation(matrix, unmet, lengths) <= allowed)
      );
    });
  }
}
