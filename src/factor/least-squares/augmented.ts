// The cheap way to least squares, as a square system:
//
//   ( I   B ) ( top    )
//   ( Bᵀ  0 ) ( bottom )
//
// With (0, b) on the right, the bottom is -(Bᵀ·B)⁻¹·b. Unlike Bᵀ·B, this matrix stays sparse where B has a dense row. But its
// factors are as ill-conditioned as those of Bᵀ·B.

import { allowedGrowth, ROUNDING } from "../../../assembly/direct/protocol.js";
import type { Executor } from "../../cpu/executor.js";
import { HeapMatrix } from "../../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../../cpu/heap-vector.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import type { Csr } from "../../matrix/csr.js";
import { addTo, lengthOf } from "../../matrix/floats.js";
import { plainProduct } from "../../matrix/plain-product.js";
import type { Task } from "../../pending.js";
import { seededRandom } from "../../statistics.js";
import { Factorizer } from "../factorizer.js";
import type { Numeric, Report } from "../numeric/numeric.js";
import { OwnMatrix } from "../own-matrix.js";
import { DOUBTFUL } from "../solution.js";
import type { Cost } from "../symbolic/analysis.js";
import type { Factorization } from "../types.js";
import { solveByCorrections, type NormalFactors } from "./corrections.js";
import type { Tall } from "./tall.js";

/** One random null vector may happen to have next to nothing of a column that is not quite dependent. */
const TRIALS = 3;

function fill({ rowPtr, colIdx, values }: Csr, B: Csr, transposed: Csr): void {
  const { rows, rowPtr: starts, colIdx: columns, values: entries } = B;
  let next = 0;
  for (let row = 0; row < rows; row++) {
    colIdx[(rowPtr[row] = next)] = row;
    values[next++] = 1;
    for (let entry = starts[row]; entry < starts[row + 1]; entry++) {
      colIdx[next] = rows + columns[entry];
      values[next++] = entries[entry];
    }
  }
  colIdx.set(transposed.colIdx, next);
  values.set(transposed.values, next);
  rowPtr.set(
    transposed.rowPtr.map((start) => next + start),
    rows,
  );
}

export class Augmented implements NormalFactors {
  tall!: Tall;

  private readonly factorizer: Factorizer;
  /** For the present values. */
  private readonly arena: Arena;
  private whole!: F64Vector;

  constructor(heap: Heap) {
    this.factorizer = new Factorizer(heap, true);
    this.arena = new Arena(heap);
  }

  /** The zero pivots are columns of B, unless the factors are unsound. */
  describe(): Factorization {
    const { kind, entries, zeroPivots } = this.factorizer.describe();
    return { kind, entries, zeroPivots: zeroPivots.map((unknown) => unknown - this.tall.B.rows) };
  }

  update(tall: Tall): void {
    const { arena } = this;
    const { rows, cols, entries } = (this.tall = tall).B;
    arena.dispose();
    this.whole = arena.own(new HeapVector(arena.heap, "f64", rows + cols));
    const shape = { rows: rows + cols, cols: rows + cols, entries: rows + 2 * entries };
    const matrix = arena.own(new HeapMatrix(arena.heap, { ...shape, precision: "f64" }));
    fill(matrix.csr, tall.B.csr, tall.transposed.csr);
    this.factorizer.update(new OwnMatrix(arena, matrix));
  }

  predict(executor: Executor, affordable: number): Task<Cost> {
    return this.factorizer.predict(executor, affordable);
  }

  /** Returns whether the factors are sound: refinement with them converges, and each zero pivot is a dependent column. */
  *factor(executor: Executor, report: Report): Task<boolean> {
    const conditioning = yield* this.factorizer.examine(executor, report);
    if (!(conditioning && conditioning.errorEstimate <= DOUBTFUL)) return false;
    const { zeroPivots } = this.describe();
    if (zeroPivots.length === 0) return true;
    let isSound = zeroPivots[0] >= 0;
    const random = seededRandom(1);
    for (let trial = 0; trial < TRIALS && isSound; trial++)
      isSound = yield* this.areDependent(executor, zeroPivots, random);
    return isSound;
  }

  *solveNormal(executor: Executor, b: F64Vector, out: F64Vector): Task {
    const { whole } = this;
    const { rows } = this.tall.B;
    whole.view.fill(0, 0, rows).set(b.view, rows);
    yield* (this.factorizer.numeric as Numeric).substitute(executor, [{ b: whole, out: whole }]);
    addTo(out.view.fill(0), whole.view.subarray(rows), -1);
  }

  freeFactors(): void {
    this.factorizer.freeFactors();
  }

  dispose(): void {
    this.factorizer.dispose();
    this.arena.dispose();
  }

  /**
   * A zero pivot of Bᵀ·B only shows that a column is within 1e-8 of the others. So this takes a null vector v with random elements at
   * those columns. B·v must vanish to rounding, and v must be modest.
   */
  private *areDependent(executor: Executor, columns: number[], random: () => number): Task<boolean> {
    const { B } = this.tall;
    const atPins = new Float64Array(B.cols);
    for (const column of columns) atPins[column] = 2 * random() - 1;
    const b = plainProduct(B.csr, atPins);
    const { x, solution } = yield* solveByCorrections(executor, this, "least-squares", b);
    const sizes = solution.amplification * lengthOf(b) || 0;
    const v = addTo(atPins, x, -1);
    const bound = allowedGrowth(columns.length);
    return (
      lengthOf(plainProduct(B.csr, v)) <= ROUNDING * sizes && v.every((value) => Math.abs(value) <= bound)
    );
  }
}
