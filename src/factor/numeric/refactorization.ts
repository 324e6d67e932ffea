import { allocateRecord } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import { directKernels } from "../../cpu/kernels.js";
import type { Multifrontal } from "./multifrontal.js";
import { Numeric } from "./numeric.js";

/**
 * It has no dense kernels, so it pays only while its multiplications cost less than the setting up that it saves. That is
 * about so many for a factorization, and for each entry of its matrix.
 */
const SET_UP = { fixed: 30_000, entry: 15 };
/** With more, it would hold up the calling thread for over a millisecond or so. */
const MOST_UPDATES = 5e5;

/** Factors of new values on the pivots and the scaling of small fronts. It needs the fronts only to be made. */
export class Refactorization extends Numeric {
  private constructor(fronts: Multifrontal, { heap, record, rows, entries }: HeapMatrix) {
    super(heap, rows, fronts.isSymmetric);
    const kernels = directKernels(heap);
    const triangle = (fronts.entries - rows) / (fronts.isSymmetric ? 1 : 2);
    this.entries = fronts.entries;
    this.record = allocateRecord(
      this.arena,
      kernels.layOutRefactorization,
      rows,
      entries,
      triangle,
      fronts.updates,
    );
    kernels.planRefactorization(this.record, fronts.record, record);
  }

  /** Undefined where it would not pay. A zero pivot cannot be kept, since it has no test. */
  static of(fronts: Multifrontal, matrix: HeapMatrix): Refactorization | undefined {
    const { entries } = matrix;
    const pays = fronts.updates + entries <= Math.min(SET_UP.fixed + SET_UP.entry * entries, MOST_UPDATES);
    return pays && !fronts.isSingular ? new Refactorization(fronts, matrix) : undefined;
  }

  get substitutionNs(): number {
    return 2 * this.entries;
  }

  /** On the calling thread. False if a pivot has failed its test. */
  refactorAtOnce(matrix: HeapMatrix): boolean {
    const negative = directKernels(this.heap).refactor(this.record, matrix.record);
    if (negative >= 0) this.negative = negative;
    return negative >= 0;
  }
}
