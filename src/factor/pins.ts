// The unknowns that a singular matrix leaves at 0, and the equations that it drops. assembly/direct/pins.ts says why they
// must be chosen.

import type { Executor } from "../cpu/executor.js";
import type { HeapMatrix } from "../cpu/heap-matrix.js";
import { directKernels } from "../cpu/kernels.js";
import type { Task } from "../pending.js";
import type { Multifrontal } from "./numeric/multifrontal.js";
import { Scaling } from "./scaling.js";

/** Each costs a factorization. A connected matrix seldom needs more than one, and its rigid motions six. */
const MOST_PIN_ROUNDS = 12;

/** An equilibration of one set of values, in which the pinned rows and columns have the scale 0. */
export class Pins extends Scaling {
  /** Whether it has any, and so is the scaling to factor with. */
  isInUse = false;
  /** Whether they are a matching's leftovers, and have yet to show that they lose no rank and are not lopsided. */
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
}
