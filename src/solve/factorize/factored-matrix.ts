import { MOST_SUBSTITUTIONS } from "../../../assembly/direct/protocol.js";
import { BLOCK } from "../../../assembly/protocol.js";
import type { Executor } from "../../cpu/executor.js";
import { copyIn } from "../../cpu/heap-matrix.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import { largestMagnitude } from "../../cpu/residual.js";
import { SegsumError } from "../../errors.js";
import { estimateCondition } from "../../factor/condition.js";
import { Factorizer } from "../../factor/factorizer.js";
import type { Numeric } from "../../factor/numeric/numeric.js";
import { newRoom, type Goal, type SideRoom } from "../../factor/refinement.js";
import { DEFAULT_RTOL, isAnswer, type Conditioning, type Solution } from "../../factor/solution.js";
import type { Factorization, LogDeterminant } from "../../factor/types.js";
import type { CsrInput } from "../../matrix/csr.js";
import { precisionOf, type Floats } from "../../matrix/floats.js";
import { checkNewValues, isByColumns, NOTE_ON_COLUMNS, type NewValues } from "../../matrix/new-values.js";
import type { Task } from "../../pending.js";
import {
  describeSingularity,
  noteOnEstimate,
  noteOnPrecision,
  type FactorProgress,
} from "../factor-reports.js";
import type { Sides } from "./arguments.js";
import { OwnMatrix } from "../../factor/own-matrix.js";

/** How a call runs, and who hears of a factorization in it. */
export interface Call {
  executor: Executor;
  progress: FactorProgress;
}

const PLAIN: Goal = {
  transposed: false,
  limit: MOST_SUBSTITUTIONS,
  estimate: "none",
  rtol: DEFAULT_RTOL,
  atol: 0,
};
const TRANSPOSED: Goal = {
  transposed: true,
  limit: MOST_SUBSTITUTIONS,
  estimate: "none",
  rtol: DEFAULT_RTOL,
  atol: 0,
};

function overflowError(): SegsumError {
  return new SegsumError("not-finite", "the factorization overflows; scale the matrix");
}

/** A matrix with its factors: all that stands behind `factorize` and `factorizeSync`. It does one thing at a time. */
export class FactoredMatrix {
  readonly size: number;

  private readonly arena: Arena;
  private readonly matrix: OwnMatrix;
  private readonly factorizer: Factorizer;
  private readonly rooms: SideRoom[] = [];
  /** A view of the first room's x, which is good until the memory grows. */
  private x: { memory: Float64Array; view: Float64Array } | undefined;
  /** The last factors. What they tell outlasts them. */
  private last!: Numeric;
  /** Of the present factors, once `examine` has run. */
  private conditioning: Conditioning | undefined;
  private isFactored = false;
  private hasValuesByColumns = false;

  constructor(
    private readonly heap: Heap,
    matrix: CsrInput,
    private readonly notesOnOptions: string[],
  ) {
    const arena = (this.arena = new Arena(heap));
    this.size = matrix.rows;
    this.matrix = arena.orDispose(
      () => new OwnMatrix(arena, copyIn(arena, matrix, "f64"), precisionOf(matrix.values)),
    );
    arena.orDispose(() => this.room(0));
    this.factorizer = arena.own(new Factorizer(heap));
    this.factorizer.update(this.matrix);
  }

  get factorization(): Factorization {
    return this.last.describe();
  }

  /** The one on the condition needs `examine`. */
  get notes(): string[] {
    const { last, matrix } = this;
    return [
      ...(last.isSingular
        ? [describeSingularity(matrix, last.zeroPivots, true)]
        : [
            ...noteOnEstimate(this.conditioning?.errorEstimate),
            ...noteOnPrecision(matrix.precision, this.conditioning?.amplification),
          ]),
      ...(this.hasValuesByColumns && !matrix.symmetric ? [NOTE_ON_COLUMNS] : []),
      ...this.notesOnOptions,
    ];
  }

  /** The result may be the caller's own array. */
  checkValues(given: NewValues): Floats {
    const values = checkNewValues(given, this.matrix);
    this.hasValuesByColumns = isByColumns(given);
    return values;
  }

  setValues(values: Floats): void {
    this.matrix.setValues(values);
    this.factorizer.update(this.matrix);
    this.conditioning = undefined;
    this.isFactored = false;
  }

  /** Every task starts with this, so one that has failed or was aborted is made up for by the next. */
  *factor({ executor, progress }: Call): Task<Numeric> {
    const { factorizer } = this;
    if (factorizer.numeric && this.isFactored) return factorizer.numeric;
    yield* progress.report(0);
    // Only a solve shows a null vector that no pivot does.
    this.conditioning = yield* factorizer.examine(executor, progress.report);
    const numeric = factorizer.numeric as Numeric | undefined;
    if (!numeric) throw overflowError();
    [this.last, this.isFactored] = [numeric, true];
    yield* progress.finish();
    return numeric;
  }

  /** The short way of a Newton step, with no task and no allocation. Where it returns false, call `factor`. */
  factorAtOnce(): boolean {
    if (!this.factorizer.factorAtOnce()) return false;
    this.last = this.factorizer.numeric as Numeric;
    return (this.isFactored = true);
  }

  /** The same for a solve. Where it returns false, as for a b that is not finite, `out` is unchanged; call `solve`. */
  solveAtOnce(b: Float64Array, out: Float64Array, transpose: boolean, refine: boolean): boolean {
    const { factorizer, heap } = this;
    const { numeric } = factorizer;
    const room = this.rooms[0];
    if (!numeric) return false;
    heap.f64.set(b, room.b.address / 8);
    if (
      refine
        ? !factorizer.solveAtOnce(room, transpose ? TRANSPOSED : PLAIN)
        : !(largestMagnitude(room.b) < Infinity)
    )
      return false;
    if (!refine) numeric.substituteAtOnce(room.b, room.x, transpose);
    if (this.x?.memory !== heap.f64) this.x = { memory: heap.f64, view: room.x.view };
    out.set(this.x.view);
    return true;
  }

  /** It writes no `out` unless all sides have a solution. */
  *solve(call: Call, { b, outs, isList, transpose, refine }: Sides): Task<Float64Array | Float64Array[]> {
    const xs: Float64Array[] = [];
    while (xs.length < b.length) {
      const rooms = this.roomsWith(b.slice(xs.length, xs.length + BLOCK));
      if (refine) {
        const solutions = yield* this.refine(call, rooms, transpose);
        const failed = solutions.findIndex((solution) => !isAnswer(solution, PLAIN));
        if (failed >= 0)
          throw this.unsolvableError(isList ? `b[${xs.length + failed}]` : "b", solutions[failed]);
      } else {
        const sides = rooms.map(({ b, x }) => ({ b, out: x }));
        yield* (yield* this.factor(call)).substitute(call.executor, sides, transpose);
      }
      xs.push(...rooms.map(({ x }) => x.view.slice()));
    }
    const results = outs?.map((out, index) => (out.set(xs[index]), out)) ?? xs;
    return isList ? results : results[0];
  }

  /** After `factorAtOnce`, this finds out whether the matrix is ill-conditioned, for `notes`. It takes one solve. */
  *examine(executor: Executor): Task {
    const { factorizer } = this;
    if (factorizer.numeric) this.conditioning ??= yield* factorizer.examine(executor);
    this.last = factorizer.numeric ?? this.last;
  }

  *logDeterminant(call: Call): Task<LogDeterminant> {
    return yield* (yield* this.factor(call)).logDeterminant(call.executor);
  }

  *conditionEstimate(call: Call): Task<number> {
    if ((yield* this.factor(call)).isSingular) return Infinity;
    const estimate = yield* estimateCondition(this.matrix.plain.csr, (sides, transposed) =>
      this.solveUnjudged(call, sides, transposed),
    );
    // One of those solves may have led to stricter pivots, and those to a zero.
    return this.last.isSingular ? Infinity : estimate;
  }

  dispose(): void {
    this.arena.dispose();
  }

  private room(index: number): SideRoom {
    return (this.rooms[index] ??= newRoom(this.arena, this.size));
  }

  private roomsWith(sides: Float64Array[]): SideRoom[] {
    return sides.map((b, index) => {
      const room = this.room(index);
      room.b.view.set(b);
      return room;
    });
  }

  private *refine(call: Call, rooms: SideRoom[], transposed: boolean): Task<Solution[]> {
    const { factorizer } = this;
    yield* this.factor(call);
    const solutions = yield* factorizer.solve(
      call.executor,
      rooms,
      transposed ? TRANSPOSED : PLAIN,
      call.progress.report,
    );
    if (!solutions) throw overflowError();
    this.last = factorizer.numeric as Numeric;
    yield* call.progress.finish();
    return solutions;
  }

  private *solveUnjudged(call: Call, sides: Float64Array[], transposed: boolean): Task<Float64Array[]> {
    const rooms = this.roomsWith(sides);
    yield* this.refine(call, rooms, transposed);
    return rooms.map(({ x }) => x.view.slice());
  }

  private unsolvableError(name: string, { residual, scaledResidual }: Solution): SegsumError {
    const { last, matrix } = this;
    const worst = Math.max(residual, scaledResidual);
    const cause = last.isSingular
      ? describeSingularity(matrix, last.zeroPivots, false)
      : Number.isFinite(worst)
        ? `the matrix is too ill-conditioned, and leaves a relative residual of ${worst.toExponential(0)}`
        : "the numbers overflow; scale the system";
    return new SegsumError("unsolvable", `no solution was found for ${name}: ${cause}`);
  }
}
