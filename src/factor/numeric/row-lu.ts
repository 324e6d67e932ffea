import { Outcome } from "../../../assembly/direct/protocol.js";
import { allocateRecord, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { Heap } from "../../cpu/heap.js";
import { directKernels } from "../../cpu/kernels.js";
import type { Task } from "../../pending.js";
import type { Scaling } from "../scaling.js";
import type { Cost } from "../symbolic/analysis.js";
import type { RowPlan } from "../symbolic/symbolic.js";
import { Numeric, type Report } from "./numeric.js";

/** Room for the fill that pivots off the diagonal add. Beyond it, fronts are the better way. */
const SLACK = 2.5;
const NS_PER_OPERATION = 2;
/** Longer work is cut into steps, which report their progress and may go to a worker. */
const AT_ONCE_NS = 1e6;

/** Very sparse LU factors, made row by row on one thread. They have no zero pivots: they give up at a tiny one. */
export class RowLu extends Numeric {
  private readonly ns: number;
  private isComplete = false;

  constructor(heap: Heap, plan: RowPlan, { entries, work }: Cost) {
    super(heap, plan.size, false);
    const capacity = Math.ceil((SLACK * entries) / 2) + plan.entries + 2 * plan.size;
    heap.reserve("the factorization", 24 * capacity);
    this.ns = work / 2 + 10 * entries;
    const { layOutRowLu } = directKernels(heap);
    this.record = allocateRecord(this.arena, layOutRowLu, plan.record, capacity);
  }

  get substitutionNs(): number {
    return 2 * this.entries;
  }

  /** False if it has met a tiny pivot, or too much fill. */
  factor(
    executor: Executor,
    matrix: HeapMatrix,
    { rowScales, columnScales }: Scaling,
    report: Report,
  ): Task<boolean> {
    directKernels(this.heap).startRowLu(this.record, matrix.record, rowScales, columnScales);
    return this.eliminate(executor, true, report);
  }

  /** With its old pivots and scaling, on the calling thread. False if it is too large for that, or a pivot fails its test. */
  refactorAtOnce(matrix: HeapMatrix): boolean {
    if (!this.isComplete || this.ns > AT_ONCE_NS) return false;
    const kernels = directKernels(this.heap);
    kernels.restartRowLu(this.record, matrix.record);
    return (this.isComplete = kernels.continueRowLu(this.record, false, Infinity) === Outcome.Done);
  }

  /** The same for any size. */
  *refactor(executor: Executor, matrix: HeapMatrix, report: Report): Task<boolean> {
    if (!this.isComplete) return false;
    directKernels(this.heap).restartRowLu(this.record, matrix.record);
    return yield* this.eliminate(executor, false, report);
  }

  private *eliminate(executor: Executor, anew: boolean, report: Report): Task<boolean> {
    const { record } = this;
    const kernels = directKernels(this.heap);
    const [ns, budget] = [Math.min(this.ns, executor.sliceNs), executor.sliceNs / NS_PER_OPERATION];
    this.isComplete = false;
    let outcome;
    while (
      (outcome = yield* executor.call(ns, kernels.continueRowLu, record, anew, budget)) === Outcome.Paused
    )
      yield* report(kernels.rowLuProgress(record));
    if (outcome !== Outcome.Done) return false;
    this.entries = kernels.rowLuEntries(record);
    return (this.isComplete = true);
  }
}
