// Solves with factors, and refines against the real matrix. assembly/direct/refinement.ts has the rules.

import { MEASURES, MOST_SUBSTITUTIONS, ROUNDING } from "../../assembly/direct/protocol.js";
import { BLOCK } from "../../assembly/protocol.js";
import { offset, type Address } from "../cpu/address.js";
import { allocateRecord, type Executor } from "../cpu/executor.js";
import { timeToRead } from "../cpu/heap-matrix.js";
import { HeapVector, type F64Vector } from "../cpu/heap-vector.js";
import { Arena, type Heap } from "../cpu/heap.js";
import { commonKernels, directKernels } from "../cpu/kernels.js";
import { largestMagnitude, residualWithSizes } from "../cpu/residual.js";
import type { Task } from "../pending.js";
import type { Numeric } from "./numeric/numeric.js";
import { MeasuredSolution, type Solution, type Tolerance } from "./solution.js";
import type { SquareMatrix } from "./square-matrix.js";

/** A right-hand side, and room for its solution, its residual and a correction. */
export interface SideRoom {
  b: F64Vector;
  x: F64Vector;
  r: F64Vector;
  d: F64Vector;
}

export interface Goal extends Tolerance {
  transposed: boolean;
  /** The most substitutions for each right-hand side. */
  limit: number;
  /**
   * How the error of an x is estimated whose first residual is at rounding level already: by a correction, by one test of
   * the factors that serves all right-hand sides, or not at all if that residual is within `rtol`.
   */
  estimate: "correction" | "test" | "none";
}

export const FULL_REFINEMENT: Goal = {
  transposed: false,
  limit: MOST_SUBSTITUTIONS,
  estimate: "correction",
  rtol: 0,
  atol: 0,
};

/**
 * A correction would be little but noise where the error of the factors' test and the backward error are within one pair.
 * Long rows of the factors take the backward error of a sound substitution above rounding level.
 */
const NO_NEED = [
  { testError: 1e-10, backwardError: 32 * ROUNDING },
  { testError: 1e-6, backwardError: ROUNDING },
];

export function newRoom(arena: Arena, size: number): SideRoom {
  const vector = (): F64Vector => arena.own(new HeapVector(arena.heap, "f64", size));
  return { b: vector(), x: vector(), r: vector(), d: vector() };
}

/** From 0.5 to 1, in no pattern that a matrix is likely to have. */
export function irregular(index: number): number {
  return 0.75 + Math.imul(index + 1, 0x9e3779b1) / 8.6e9;
}

/** With a b whose elements have the sizes of their rows. */
export function arbitraryRoom(arena: Arena, { rows, rowWeights }: SquareMatrix): SideRoom {
  const room = newRoom(arena, rows);
  const [b, weights] = [room.b.view, rowWeights.view];
  for (let row = 0; row < rows; row++) b[row] = irregular(row) / weights[row];
  return room;
}

/** For up to `BLOCK` right-hand sides at a time, of systems of one size. */
export class Refinement {
  /** Of the last solve, in the order of its rooms. */
  readonly solutions: Solution[] = [];

  private readonly arena: Arena;
  private readonly record: Address;
  private readonly measures: Address;
  private columnWeights: F64Vector | undefined;
  /** Of the present factors, once that has been measured. */
  private testError: number | undefined;

  constructor(
    private readonly heap: Heap,
    private readonly size: number,
  ) {
    const arena = (this.arena = new Arena(heap));
    const { layOutRefinement } = directKernels(heap);
    this.record = allocateRecord(arena, layOutRefinement, size);
    this.measures = arena.orDispose(() => arena.allocate(8 * MEASURES * BLOCK));
    for (let side = 0; side < BLOCK; side++)
      this.solutions.push(new MeasuredSolution(heap, offset(this.measures, 8 * MEASURES * side)));
  }

  /** Call it when the factors have changed. */
  forgetTest(): void {
    this.testError = undefined;
  }

  /** Leaves each solution in its room's x. */
  *solve(
    executor: Executor,
    numeric: Numeric,
    matrix: SquareMatrix,
    rooms: readonly SideRoom[],
    goal: Goal,
  ): Task {
    if (goal.estimate === "test") this.testError ??= yield* this.test(executor, numeric, matrix, rooms[0]);
    const substitution = numeric.roomFor(rooms.length, executor.threads);
    this.start(substitution, matrix, rooms, goal);
    const { finishRound } = directKernels(this.heap);
    do yield* numeric.complete(executor, substitution, rooms.length);
    while (!(yield* executor.call(timeToRead(matrix.plain) * rooms.length, finishRound, this.record)));
  }

  /** One solve with the `estimate` "none", on the calling thread, with no task and no allocation. */
  solveAtOnce(
    numeric: Numeric,
    matrix: SquareMatrix,
    { b, x, r, d }: SideRoom,
    { transposed, rtol }: Goal,
  ): void {
    const weights = transposed ? this.weighColumns(matrix) : matrix.rowWeights;
    directKernels(this.heap).refineAtOnce(
      this.record,
      numeric.roomFor(1),
      matrix.plain.record,
      weights.address,
      transposed,
      b.address,
      x.address,
      r.address,
      d.address,
      this.measures,
      rtol,
    );
  }

  dispose(): void {
    this.arena.dispose();
  }

  private start(substitution: Address, matrix: SquareMatrix, rooms: readonly SideRoom[], goal: Goal): void {
    const { record, measures } = this;
    const { transposed, limit, estimate } = goal;
    const kernels = directKernels(this.heap);
    const weights = transposed ? this.weighColumns(matrix) : matrix.rowWeights;
    kernels.startRefinement(
      record,
      substitution,
      matrix.plain.record,
      weights.address,
      transposed,
      Math.min(limit, MOST_SUBSTITUTIONS),
    );
    for (let side = 0; side < rooms.length; side++) {
      const { b, x, r, d } = rooms[side];
      kernels.addSide(record, b.address, x.address, r.address, d.address, measures);
    }
    if (estimate === "none") kernels.spareCorrection(record, ROUNDING, goal.rtol, 0);
    else if (estimate === "test") this.trustTest(this.testError as number);
  }

  private trustTest(error: number): void {
    const pair = NO_NEED.find(({ testError }) => error <= testError);
    if (pair) directKernels(this.heap).spareCorrection(this.record, pair.backwardError, Infinity, error);
  }

  private weighColumns({ plain }: SquareMatrix): F64Vector {
    const { heap, size } = this;
    const weights = (this.columnWeights ??= this.arena.own(new HeapVector(heap, "f64", size)));
    commonKernels(heap).surveyColumns(plain.record, size, weights.address);
    commonKernels(heap).finishWeights(weights.address, size);
    return weights;
  }

  /** The error of one substitution on a system whose solution is known, and of one size throughout, which is the worst case. */
  private *test(
    executor: Executor,
    numeric: Numeric,
    matrix: SquareMatrix,
    { x, r, d }: SideRoom,
  ): Task<number> {
    const known = x.view;
    for (let row = 0; row < known.length; row++) known[row] = -irregular(row);
    d.view.fill(0);
    yield* residualWithSizes(executor, matrix.plain, x, d, r, d);
    yield* numeric.substitute(executor, [{ b: r, out: r }]);
    const errors = r.view;
    for (let row = 0; row < errors.length; row++) errors[row] -= irregular(row);
    return largestMagnitude(r);
  }
}
