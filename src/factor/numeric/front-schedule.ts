// The numeric phase of the multifrontal method: which fronts run when, and in which memory.

import { FactorKind, Need, Outcome } from "../../../assembly/direct/protocol.js";
import { RECORD_BYTES } from "../../../assembly/protocol.js";
import type { Task } from "../../pending.js";
import { offset, type Address } from "../../cpu/address.js";
import type { Executor } from "../../cpu/executor.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import type { FrontTree, Piece } from "../symbolic/front-tree.js";
import type { Report } from "./numeric.js";
import { directKernels } from "../../cpu/kernels.js";

/** Floating-point operations of one thread in a nanosecond, roughly. */
export const WORK_PER_NS = 8;
/**
 * A single front is factored by all threads together if its work, times their number, is over this share of the most for a
 * piece. Sharing has a serial part, so it is the better way only where whole fronts would not go round.
 */
const SHARED_FRONT = { always: 1, alone: 1 / 8 };
/**
 * Room for delayed pivots, as a factor. It doubles each time that it was too little, and beyond its limit ranges are halved.
 * A front grows in both directions, so the scratch area gets the factor twice, but the second time `again` at most.
 */
const SLACK = { first: 1.25, most: 5, again: 2 };
/** The runs of a shared front's pass in one job. Those after it has paused do nothing. */
const RUNS_IN_A_JOB = 128;

export interface Needs {
  factorBytes: number;
  exportBytes: number;
  scratchBytes: number;
  work: number;
}

/** A piece on its way. */
interface Progress {
  piece: Piece;
  /** Its next range starts here, and has at most `span` fronts. */
  next: number;
  span: number;
  suppliersLeft: number;
  consumersLeft: number;
  exports: Address[];
}

interface Range extends Needs {
  progress: Progress;
  first: number;
  end: number;
}

/** With `imports`, the fronts before the range must be done. */
export function measureFronts(
  heap: Heap,
  factors: Address,
  first: number,
  end: number,
  imports: boolean,
): Needs {
  directKernels(heap).measureFronts(factors, first, end, imports, heap.scratch);
  const needs = heap.f64.subarray(heap.scratch / 8);
  return {
    factorBytes: needs[Need.Factors],
    exportBytes: needs[Need.Exports],
    scratchBytes: needs[Need.Scratch],
    work: needs[Need.Work],
  };
}

/**
 * Takes the earliest pieces that are ready, a slice of time at once, so that few contributions wait. The order changes no
 * bit of the result.
 */
export class FrontSchedule {
  private readonly heap: Heap;
  private readonly temporary: Arena;
  private readonly workPerThread: number;
  private readonly progressOf = new Map<Piece, Progress>();
  private ready: Progress[] = [];
  private slack: number;
  /** The work that is done, as it was predicted. */
  private done = 0;

  /** The factors go to `kept`. `report` hears which share of `totalWork` is done. */
  constructor(
    private readonly executor: Executor,
    private readonly kept: Arena,
    private readonly tree: FrontTree,
    private readonly factors: Address,
    private readonly kind: FactorKind,
    private readonly report: Report,
    private readonly totalWork: number,
  ) {
    this.heap = kept.heap;
    this.temporary = new Arena(this.heap);
    this.workPerThread = executor.pieceWork / executor.threads;
    this.slack = kind === FactorKind.Ldlt || kind === FactorKind.Lu ? SLACK.first : 1;
    for (const piece of tree.pieces) {
      const { first, end, suppliers, consumers } = piece;
      const progress = {
        piece,
        next: first,
        span: end - first,
        suppliersLeft: suppliers.length,
        consumersLeft: consumers.length,
        exports: [],
      };
      this.progressOf.set(piece, progress);
      if (suppliers.length === 0) this.ready.push(progress);
    }
  }

  /** False if it has met a pivot that this kind of factorization cannot take. */
  *run(): Task<boolean> {
    try {
      while (this.ready.length > 0) {
        const ranges = this.nextRanges();
        if (!(yield* this.isShared(ranges[0]) ? this.runShared(ranges[0]) : this.runApart(ranges)))
          return false;
        this.ready = this.ready.filter(({ next, piece }) => next < piece.end).sort((a, b) => a.next - b.next);
        yield* this.report(this.done / this.totalWork);
      }
      return true;
    } finally {
      this.temporary.dispose();
    }
  }

  private isShared({ first, end, work }: Range): boolean {
    const least = this.isAlone
      ? SHARED_FRONT.alone * this.workPerThread
      : Math.max(this.tree.pieceWork, SHARED_FRONT.always * this.workPerThread);
    // Each rotation needs the one before it.
    return end - first === 1 && work > least && this.kind !== FactorKind.Qr;
  }

  /** Whether the other threads would have nothing to do, as in the chain of fronts that a band matrix has. */
  private get isAlone(): boolean {
    return this.ready.length === 1 && this.executor.threads > 1;
  }

  /** One shared front, or ranges for the threads to take one by one. */
  private nextRanges(): Range[] {
    const { sliceNs, threads } = this.executor;
    const ranges: Range[] = [];
    let work = 0;
    for (const progress of this.ready) {
      const range = this.rangeOf(progress);
      if (this.isShared(range)) {
        if (ranges.length === 0) return [range];
        continue;
      }
      ranges.push(range);
      if ((work += range.work) >= sliceNs * threads * WORK_PER_NS) break;
    }
    return ranges;
  }

  private rangeOf(progress: Progress): Range {
    for (const first = progress.next; ; progress.span = Math.ceil(progress.span / 2)) {
      const end = Math.min(first + progress.span, progress.piece.end);
      const { factorBytes, exportBytes, scratchBytes, work } = measureFronts(
        this.heap,
        this.factors,
        first,
        end,
        true,
      );
      // Pivots that were delayed to it may have made it far larger than planned.
      const isTooLarge = work > 4 * this.executor.pieceWork;
      const hasLargeFronts = this.isAlone && work > (end - first) * SHARED_FRONT.alone * this.workPerThread;
      if (end - first === 1 || !(isTooLarge || hasLargeFronts))
        return { factorBytes, exportBytes, scratchBytes, work, progress, first, end };
    }
  }

  /** A single front is measured exactly. */
  private withSlack({ first, end }: Range, bytes: number): number {
    return end - first === 1 || this.slack === 1 ? bytes : 64 * Math.ceil((bytes * this.slack) / 64 + 32);
  }

  private describe(record: Address, range: Range): { kept: Address; exports: Address } {
    const bytes = this.withSlack(range, range.factorBytes);
    const [kept, exports] = [this.kept.allocate(bytes), this.temporary.allocate(range.exportBytes)];
    directKernels(this.heap).describePiece(record, range.first, range.end, kept, bytes, exports);
    return { kept, exports };
  }

  private *runApart(ranges: Range[]): Task<boolean> {
    const { heap, temporary, executor, factors } = this;
    const records = temporary.allocate(RECORD_BYTES * ranges.length);
    const kernels = directKernels(heap);
    // Each of two threads starts on half of the list, and should meet its large pieces first.
    ranges.sort((a, b) => b.work - a.work);
    const runs: { range: Range; record: Address; kept: Address; exports: Address }[] = [];
    let [most, work] = [0, 0];
    for (const half of [0, 1]) {
      for (let index = half; index < ranges.length; index += 2) {
        const range = ranges[index];
        const record = offset(records, RECORD_BYTES * runs.length);
        runs.push({ range, record, ...this.describe(record, range) });
        most = Math.max(most, this.withSlack(range, range.scratchBytes * Math.min(this.slack, SLACK.again)));
        work += range.work;
      }
    }
    const scratchBytes = 64 * Math.ceil(most / 64);
    const scratch = temporary.allocate(scratchBytes * executor.threads);
    yield* executor.share(work / WORK_PER_NS, (pass) =>
      kernels.describePieces(pass, factors, records, ranges.length, scratch, scratchBytes),
    );
    temporary.free(scratch);

    let lackedRoom = false;
    for (const { range, record, kept, exports } of runs) {
      const outcome = kernels.outcomeOfPiece(record);
      if (outcome === Outcome.BadPivot) return false;
      if (outcome === Outcome.Done) {
        heap.shrink(kept, kernels.keptBytesOfPiece(record));
        this.finish(range, exports);
        continue;
      }
      lackedRoom = true;
      this.kept.free(kept);
      temporary.free(exports);
      if (this.slack >= SLACK.most) range.progress.span = Math.ceil((range.end - range.first) / 2);
    }
    if (lackedRoom) this.slack = Math.min(2 * this.slack, SLACK.most);
    temporary.free(records);
    return true;
  }

  private *runShared(range: Range): Task<boolean> {
    const { heap, temporary, executor } = this;
    const kernels = directKernels(heap);
    const [piece, pass, scratch] = [RECORD_BYTES, 2 * RECORD_BYTES, range.scratchBytes].map((bytes) =>
      temporary.allocate(bytes),
    );
    const { exports } = this.describe(piece, range);
    kernels.describeSharedFront(pass, this.factors, piece, scratch);
    const budget = executor.sliceNs * executor.threads * WORK_PER_NS;
    const predicted = this.predictedWork(range);
    kernels.resumeSharedFront(pass, budget);
    for (let outcome; outcome !== Outcome.Done;) {
      yield* executor.repeat(Math.min(budget, range.work) / WORK_PER_NS, pass, RUNS_IN_A_JOB);
      outcome = kernels.outcomeOfSharedFront(pass);
      if (outcome === Outcome.BadPivot) return false;
      if (outcome !== Outcome.Paused) continue;
      yield* this.report((this.done + predicted * kernels.pivotsTaken(pass)) / this.totalWork);
      kernels.resumeSharedFront(pass, budget);
    }
    for (const block of [piece, pass, scratch]) temporary.free(block);
    this.finish(range, exports);
    return true;
  }

  private predictedWork({ first, end, work }: Range): number {
    return this.slack === 1 || first === 0
      ? work
      : measureFronts(this.heap, this.factors, first, end, false).work;
  }

  private finish(range: Range, exports: Address): void {
    const { progress } = range;
    this.done += this.predictedWork(range);
    progress.exports.push(exports);
    progress.next = range.end;
    if (range.end < progress.piece.end) return;
    const progressOf = (piece: Piece): Progress => this.progressOf.get(piece) as Progress;
    for (const consumer of progress.piece.consumers.map(progressOf))
      if (--consumer.suppliersLeft === 0) this.ready.push(consumer);
    for (const supplier of progress.piece.suppliers.map(progressOf))
      if (--supplier.consumersLeft === 0) for (const block of supplier.exports) this.temporary.free(block);
  }
}
