// The unknowns that a singular matrix leaves at 0, and the equations that it drops. assembly/direct/pins.ts says why they
// must be chosen.

import { allowedGrowth } from "../../assembly/direct/protocol.js";
import type { Address } from "../cpu/address.js";
import type { Executor } from "../cpu/executor.js";
import type { HeapMatrix } from "../cpu/heap-matrix.js";
import { Arena } from "../cpu/heap.js";
import { directKernels } from "../cpu/kernels.js";
import { plainProduct } from "../matrix/plain-product.js";
import type { Task } from "../pending.js";
import type { Multifrontal } from "./numeric/multifrontal.js";
import { FULL_REFINEMENT, irregular, newRoom, type Refinement } from "./refinement.js";
import { Scaling, type Scales } from "./scaling.js";
import { isStable } from "./solution.js";
import type { SquareMatrix } from "./square-matrix.js";

/** Each costs a factorization. A connected matrix seldom needs more than one, and its rigid motions six. */
const MOST_PIN_ROUNDS = 12;

/** An equilibration of one set of values, in which the pinned rows and columns have the scale 0. */
export class Pins extends Scaling {
  /** Whether it has any, and so is the scaling to factor with. */
  isInUse = false;
  /** Whether they are a matching's leftovers, and have yet to pass `confirm`. */
  isGuess = false;
  private rounds = 0;

  static *of(executor: Executor, matrix: HeapMatrix, symmetric: boolean): Task<Pins> {
    const pins = new Pins(matrix.heap, matrix.rows);
    try {
      yield* pins.byEquilibration(executor, matrix, symmetric);
      return pins;
    } catch (error) {
      pins.dispose();
      throw error;
    }
  }

  get isSymmetric(): boolean {
    return this.rowScales === this.columnScales;
  }

  /**
   * Pins the rows and columns that an incomplete matching has left over, such as missing equations and their own unknowns.
   * Left to itself, the factorization would delay each of them to the root, and pin what it finds there.
   */
  guess({ heap, record, rows }: HeapMatrix, { rowOfColumn }: Scaling): void {
    directKernels(heap).pinUnmatched(record, rows, rowOfColumn, this.rowScales, this.columnScales);
    this.isInUse = this.isGuess = true;
  }

  /** Returns whether it has added any, after which the matrix must be factored again. */
  *mend(executor: Executor, factors: Multifrontal, matrix: HeapMatrix, seeksHidden = true): Task<boolean> {
    if (this.rounds >= MOST_PIN_ROUNDS || !(yield* factors.addPins(executor, matrix, this, seeksHidden)))
      return false;
    this.rounds++;
    return (this.isInUse = true);
  }

  /**
   * Whether the guess has lost no rank, and is not lopsided: on both sides, a null vector with given elements at the pins
   * must exist and be modest. `units` is the equilibration without pins.
   */
  *confirm(
    executor: Executor,
    refinement: Refinement,
    factors: Multifrontal,
    matrix: SquareMatrix,
    units: Scales,
  ): Task<boolean> {
    const arena = new Arena(factors.heap);
    const view = (address: Address): Float64Array => factors.heap.doubles(address, matrix.rows);
    try {
      const room = newRoom(arena, matrix.rows);
      for (const transposed of [false, true]) {
        const side = transposed ? "rowScales" : "columnScales";
        const scales = view(this[side]);
        const atPins = view(units[side]).map((unit, index) =>
          scales[index] === 0 ? unit * irregular(index) : 0,
        );
        room.b.view.set(plainProduct(matrix.plain.csr, atPins, transposed));
        yield* refinement.solve(executor, factors, matrix, [room], { ...FULL_REFINEMENT, transposed });
        const bound = allowedGrowth(factors.zeroPivots.length);
        const unit = view(units[side]);
        const isModest = room.x.view.every((value, index) => Math.abs(value) <= bound * unit[index]);
        if (!isModest || !isStable(refinement.solutions[0])) return false;
      }
      this.isGuess = false;
      return true;
    } finally {
      arena.dispose();
    }
  }
}
