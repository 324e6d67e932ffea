import { Outcome } from "../../../assembly/direct/protocol.js";
import type { Task } from "../../pending.js";
import type { Address } from "../../cpu/address.js";
import { allocateRecord, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { Arena, Heap } from "../../cpu/heap.js";
import type { Factors, Pivots, Report, Substitution } from "./numeric.js";
import type { Ordering } from "../symbolic/ordering.js";
import type { Scaling } from "../scaling.js";
import { directKernels } from "../../cpu/kernels.js";

/** Room for the fill that pivots off the diagonal add. Beyond it, fronts are the better way. */
const SLACK = 2.5;
const NS_PER_OPERATION = 2;

/** Very sparse LU factors, made row by row on one thread. */
export class RowLu implements Factors {
  pivots: Pivots = { entries: 0, positive: 0, negative: 0, undetermined: [] };

  private readonly heap: Heap;
  private readonly record: Address;
  private readonly ns: number;
  private isComplete = false;

  /** `blockOf` is NULL where the matrix is one block. */
  constructor(
    arena: Arena,
    matrix: HeapMatrix,
    { graph, tree, entries, work }: Ordering,
    blockOf: Address,
    { rowOfColumn }: Scaling,
  ) {
    const heap = (this.heap = arena.heap);
    const { rows } = matrix;
    const capacity = Math.ceil(SLACK * entries) + matrix.entries + 2 * rows;
    heap.reserve("the factorization", 24 * capacity);
    this.ns = work + 20 * entries;
    const kernels = directKernels(heap);
    const plan = allocateRecord(arena, (record) => kernels.layOutRowPlan(record, rows));
    heap.borrow([4 * rows, 12 * rows], (order, scratch) => {
      kernels.listUnknowns(tree, graph.memberStarts, graph.members, order);
      kernels.planRows(plan, order, blockOf, rowOfColumn, scratch);
    });
    this.record = allocateRecord(arena, (record) => kernels.layOutRowLu(record, plan, capacity));
  }

  /** It keeps the last pivots if they are still safe. False if it has met a tiny pivot, or too much fill. */
  *factor(
    executor: Executor,
    matrix: HeapMatrix,
    { rowScales, columnScales }: Scaling,
    report: Report,
  ): Task<boolean> {
    const { record } = this;
    const kernels = directKernels(this.heap);
    for (const anew of this.isComplete ? [false, true] : [true]) {
      this.isComplete = false;
      kernels.startRowLu(record, matrix.record, rowScales, columnScales, anew);
      const ns = Math.min(this.ns, executor.sliceNs);
      let outcome;
      while (
        (outcome = yield* executor.call(
          ns,
          directKernels(executor.heap).continueRowLu,
          record,
          anew,
          executor.sliceNs / NS_PER_OPERATION,
        )) === Outcome.Paused
      )
        yield* report(kernels.rowLuProgress(record));
      if (outcome !== Outcome.Done) continue;
      this.pivots.entries = kernels.rowLuEntries(record);
      return (this.isComplete = true);
    }
    return false;
  }

  *substitute(executor: Executor, sides: Substitution[]): Task {
    for (const { b, unit, out } of sides)
      yield* executor.call(
        2 * this.pivots.entries,
        directKernels(executor.heap).solveRowLu,
        this.record,
        b.address,
        unit,
        out.address,
      );
  }
}
