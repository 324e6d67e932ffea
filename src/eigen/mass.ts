import type { Executor } from "../cpu/executor.js";
import { HeapMatrix } from "../cpu/heap-matrix.js";
import type { F64Vector } from "../cpu/heap-vector.js";
import { Arena } from "../cpu/heap.js";
import { SegsumError } from "../errors.js";
import { Factorizer } from "../factor/factorizer.js";
import type { Numeric } from "../factor/numeric/numeric.js";
import { add } from "../matrix/algebra.js";
import { canonical } from "../matrix/canonical.js";
import type { Csr } from "../matrix/csr.js";
import { fromDiagonal } from "../matrix/parts.js";
import type { Task } from "../pending.js";
import type { F64Ops } from "../operator/f64-ops.js";
import type { SolverMatrix } from "../operator/source.js";
import type { StoredMatrix } from "../operator/stored.js";
import type { Search } from "./types.js";

/** With the diagonal scaled to 1, an eigenvalue of the mass that is smaller in size than this counts as 0. */
const SLACK = { f64: 1e-11, f32: 1e-6 };

export function indefiniteMass(evidence: string): SegsumError {
  return new SegsumError("invalid-argument", `mass must be positive semidefinite, but ${evidence}`);
}

export function tooFewEigenvalues(count: number, most: number): SegsumError {
  const fault = `count is ${count}, but the mass is singular, and at most ${most} eigenvalues are finite`;
  return new SegsumError("invalid-argument", fault);
}

/** Checks each entry against its two diagonal elements. Returns the largest sum of a row beside a diagonal scaled to 1. */
function checkMinors({ rows, rowPtr, colIdx, values }: Csr, diagonal: Float64Array, slack: number): number {
  const negative = diagonal.findIndex((value) => value < 0);
  if (negative >= 0) throw indefiniteMass(`its diagonal has ${diagonal[negative]} in row ${negative}`);
  const roots = diagonal.map(Math.sqrt);
  let largest = 0;
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const column = colIdx[entry];
      if (column === row || values[entry] === 0) continue;
      const share = Math.abs(values[entry]) / roots[row] / roots[column];
      if (share > 1 + slack)
        throw indefiniteMass(`its entry (${row}, ${column}) is too large for the diagonal in those rows`);
      sum += share;
    }
    largest = Math.max(largest, sum);
  }
  return largest;
}

/** The matrix M, and what is known of its rank. */
export class Mass {
  /** The rows that are all zeros. */
  private readonly massless: number[] = [];
  /** An upper bound, until `findRank` has run. */
  rank: number;
  private readonly slack: number = 0;
  private isRankKnown = false;
  private readonly arena: Arena;
  /** The factors with a raised diagonal, where it has null vectors beside those of its massless rows. */
  private raised: Numeric | undefined;

  constructor(readonly matrix: SolverMatrix) {
    const { stored } = matrix;
    this.arena = new Arena(matrix.runtime.heap);
    if (stored) {
      const { diagonal } = stored;
      const slack = (this.slack = SLACK[stored.source.cpu.precision]);
      this.isRankKnown = stored.withCsr((csr) => checkMinors(canonical(csr), diagonal, slack)) < 1 - 1e-6;
      diagonal.forEach((value, row) => value === 0 && this.massless.push(row));
    }
    this.rank = matrix.rows - this.massless.length;
  }

  get isSingular(): boolean {
    return this.rank < this.matrix.rows;
  }

  checkServes({ count, sign }: Search): void {
    if (count > this.rank) throw tooFewEigenvalues(count, this.rank);
    if (sign < 0 && this.isSingular)
      throw new SegsumError(
        "invalid-argument",
        'the mass is singular, so the largest eigenvalues are infinite; ask for the "smallest", or give a shift',
      );
  }

  /** Factors a mass whose diagonal does not dominate. That also shows whether it is semidefinite. */
  *findRank(executor: Executor): Task {
    if (this.isRankKnown) return;
    const { positive } = yield* this.factor(executor, -this.slack);
    this.rank = positive - this.massless.length;
    if (positive === this.matrix.rows) this.arena.dispose();
    else this.raised = yield* this.factor(executor, this.slack);
    if (this.raised?.negative) throw indefiniteMass("it has a negative eigenvalue");
    this.isRankKnown = true;
  }

  /** Takes the null vectors of M out of x, well enough that they cannot grow. M·x stays as it is. */
  *clearNullSpace(executor: Executor, ops: F64Ops, x: F64Vector, [y, r]: F64Vector[]): Task {
    const { view } = x;
    for (const row of this.massless) view[row] = 0;
    if (!this.raised) return;
    // Two steps of refinement towards the shortest y with M·y = M·x.
    yield* ops.combine(y, 0, x);
    for (const target of [y, x]) {
      yield* ops.combine(x, 1, x, -1, y);
      yield* ops.apply(this.matrix, x, r);
      yield* this.raised.substitute(executor, [{ b: r, out: r }]);
      yield* ops.combine(target, 1, y, 1, r);
    }
  }

  dispose(): void {
    this.arena.dispose();
  }

  /** With the diagonal raised by a share of itself, and 1 in the massless rows. It frees the last factors. */
  private *factor(executor: Executor, share: number): Task<Numeric> {
    const { arena } = this;
    const stored = this.matrix as StoredMatrix;
    const extra = fromDiagonal(stored.diagonal.map((value) => (value === 0 ? 1 : share * value)));
    const raised = stored.withCsr((csr) => add(csr, extra));
    arena.dispose();
    const matrix = arena.own(stored.companion(HeapMatrix.copyOf(arena.heap, raised, "f64"), true));
    const factorizer = arena.own(new Factorizer(arena.heap));
    factorizer.update(matrix);
    const numeric = yield* factorizer.factor(executor);
    if (numeric) return numeric;
    throw new SegsumError("not-finite", "the factors of the mass overflow; scale it");
  }
}
