// Does for a rectangular matrix what `Factorizer` does for a square one. Its ladder has two rungs: the augmented system where
// that proves sound, and otherwise QR.

import type { Executor } from "../../cpu/executor.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import type { Csr } from "../../matrix/csr.js";
import type { Task } from "../../pending.js";
import { noReport } from "../factorizer.js";
import type { Report } from "../numeric/numeric.js";
import type { Goal, SideRoom } from "../refinement.js";
import type { Solution } from "../solution.js";
import type { Cost } from "../symbolic/analysis.js";
import type { Factorization } from "../types.js";
import { Augmented } from "./augmented.js";
import { solveByCorrections, type Answer } from "./corrections.js";
import { Qr } from "./qr.js";
import { tallOf, type Tall } from "./tall.js";

export interface RectangularMatrix {
  readonly rows: number;
  readonly cols: number;
  /** A copy, in f64. */
  toCsr(): Csr;
}

export class LeastSquares {
  private readonly augmented: Augmented;
  private readonly qr: Qr;
  private matrix!: RectangularMatrix;
  /** These belong to the present values. */
  private readonly arena: Arena;
  private tall: Tall | undefined;
  private factors: Augmented | Qr | undefined;

  constructor(heap: Heap) {
    this.augmented = new Augmented(heap);
    this.qr = new Qr(heap);
    this.arena = new Arena(heap);
  }

  /** Whether a tall matrix has dependent columns, or a wide one dependent rows. */
  get isSingular(): boolean {
    return this.factors !== undefined && this.factors.describe().zeroPivots.length > 0;
  }

  /** Call it only when it has factors. A wide matrix has no unknowns to name. */
  describe(): Factorization {
    const factorization = (this.factors as Augmented | Qr).describe();
    return this.isTall ? factorization : { ...factorization, zeroPivots: [] };
  }

  update(matrix: RectangularMatrix): void {
    this.matrix = matrix;
    this.tall = this.factors = undefined;
    this.qr.freeFactors();
  }

  predict(executor: Executor, affordable: number): Task<Cost> {
    this.prepare();
    return this.augmented.predict(executor, affordable);
  }

  *factor(executor: Executor, report: Report): Task<Augmented | Qr> {
    if (this.factors) return this.factors;
    this.prepare();
    if (yield* this.augmented.factor(executor, report)) return (this.factors = this.augmented);
    this.freeFactors();
    yield* this.qr.factor(executor, this.tall as Tall, report);
    return (this.factors = this.qr);
  }

  /** Leaves each x in its room: that of the least residual for a tall matrix, and the shortest for a wide one. */
  *solve(executor: Executor, rooms: readonly SideRoom[], goal: Goal, report: Report): Task<Solution[]> {
    yield* this.factor(executor, report);
    const solutions: Solution[] = [];
    for (const room of rooms) {
      const b = room.b.view.slice();
      const answer = yield* this.apply(executor, b, false, goal.limit);
      room.x.view.set(answer.x);
      solutions.push(answer.solution);
    }
    return solutions;
  }

  /** The same for A or for Aᵀ, with the factors that it has, and whether or not the result is good. */
  *apply(executor: Executor, b: Float64Array, transposed: boolean, limit?: number): Task<Answer> {
    const factors = yield* this.factor(executor, noReport);
    const { scales } = this.tall as Tall;
    const scaled = (vector: Float64Array): Float64Array =>
      vector.map((value, column) => value * scales[column]);
    if (this.isTall === transposed)
      return yield* solveByCorrections(executor, factors, "shortest", scaled(b), limit);
    const { x, solution } = yield* solveByCorrections(executor, factors, "least-squares", b, limit);
    return { x: scaled(x), solution };
  }

  freeFactors(): void {
    this.factors = undefined;
    this.augmented.freeFactors();
    this.qr.freeFactors();
  }

  dispose(): void {
    this.tall = this.factors = undefined;
    this.augmented.dispose();
    this.qr.dispose();
    this.arena.dispose();
  }

  private get isTall(): boolean {
    return this.matrix.rows > this.matrix.cols;
  }

  private prepare(): void {
    if (this.tall) return;
    this.arena.dispose();
    const tall = tallOf(this.arena, this.matrix.toCsr());
    this.augmented.update(tall);
    this.tall = tall;
  }
}
