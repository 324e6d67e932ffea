import { FactorKind, Survey } from "../../../assembly/direct/protocol.js";
import { RECORD_BYTES } from "../../../assembly/protocol.js";
import type { Task } from "../../pending.js";
import { NULL, offset, type Address } from "../../cpu/address.js";
import { allocateRecord, withArena, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import type { Factors, Pivots, Report, Substitution } from "./numeric.js";
import { FrontSchedule, measureFronts } from "./front-schedule.js";
import type { FrontTree } from "../symbolic/front-tree.js";
import type { Scaling } from "../scaling.js";
import { directKernels } from "../../cpu/kernels.js";

export interface Pivoting {
  kind: FactorKind;
  /** For Cholesky, the sign of the pivots. */
  sign: number;
  /** For the others, the least share of its column's largest element that a pivot must have. */
  threshold: number;
  /** And the size below which a whole column is delayed. */
  small: number;
}

/** Random vectors that estimate the lengths of the inverse factors' columns. */
const PROBES = 2;
/** The exact test of a pivot runs in slices of so many entries. After the last slice, the estimates alone decide. */
const EXACT_SLICE_ENTRIES = 1e7;
const MOST_EXACT_SLICES = 30;

/** Cholesky, LDLᵀ or LU factors on one tree of fronts, for one set of values at a time. */
export class Multifrontal implements Factors {
  pivots: Pivots = { entries: 0, positive: 0, negative: 0, undetermined: [] };

  /** About the length of the longest column of an inverse factor. It is 0 unless some pivot is very small. */
  growth = 0;

  private readonly record: Address;
  private readonly sweep: Address;
  private readonly findings: Address;
  private readonly undetermined: Address;
  /** What lasts from one set of values to the next. */
  private readonly arena: Arena;
  /** What belongs to the present values. */
  private readonly kept: Arena;
  private largestFront = 0;
  private vectors = { count: 0, largestFront: 0, y: NULL, x: NULL, work: NULL };

  constructor(
    arena: Arena,
    private readonly tree: FrontTree,
  ) {
    this.record = allocateRecord(arena, (record) =>
      directKernels(arena.heap).layOutFactors(record, tree.record, tree.forLu),
    );
    this.sweep = arena.allocate(RECORD_BYTES);
    this.findings = arena.allocate(8 * (Survey.LargestFront + 1));
    this.undetermined = arena.allocate(4 * tree.size);
    this.arena = arena;
    this.kept = arena.own(new Arena(arena.heap));
  }

  private get heap(): Heap {
    return this.kept.heap;
  }

  /** False if the kind cannot factor this matrix. It throws before it takes any memory if there is too little. */
  *factor(
    executor: Executor,
    matrix: HeapMatrix,
    scaling: Scaling,
    { kind, sign, threshold, small }: Pivoting,
    report: Report,
  ): Task<boolean> {
    const { heap, record, tree, kept } = this;
    this.clear();
    this.growth = 0;
    yield* executor.call(
      20 * tree.size,
      directKernels(executor.heap).startFactors,
      record,
      matrix.record,
      kind,
      sign,
      threshold,
      small,
      scaling.rowScales,
      scaling.columnScales,
    );
    const { factorBytes, scratchBytes, work } = measureFronts(heap, record, 0, tree.fronts, false);
    heap.reserve("the factorization", factorBytes + scratchBytes);
    const schedule = new FrontSchedule(executor, kept, tree, record, kind !== FactorKind.Cholesky, (done) =>
      report(done / work),
    );
    if (!(yield* schedule.run())) return false;
    if (yield* this.survey(executor)) {
      yield* withArena(heap, (temporary) => this.dropNullPivots(executor, temporary, kind));
      yield* this.survey(executor);
    }
    this.prepareSweep(1);
    return true;
  }

  *substitute(executor: Executor, sides: Substitution[]): Task {
    const { record, tree } = this;
    const kernels = directKernels(this.heap);
    const { x, y } = this.prepareSweep(sides.length);
    sides.forEach(({ b, unit }, index) =>
      kernels.enterPositions(record, b.address, 1 / unit, offset(y, 8 * tree.size * index)),
    );
    const budget = executor.sliceNs / sides.length;
    const ns = Math.min(this.sweepNs * sides.length, executor.sliceNs);
    for (let step = 0; step < 2 * tree.fronts;)
      step = yield* executor.call(ns, directKernels(executor.heap).continueSweeps, this.sweep, step, budget);
    sides.forEach(({ out, unit }, index) =>
      kernels.leavePositions(record, offset(x, 8 * tree.size * index), unit, out.address),
    );
  }

  /** Frees the factors. */
  clear(): void {
    this.kept.dispose();
  }

  private get sweepNs(): number {
    return this.pivots.entries + 40 * this.tree.fronts;
  }

  private prepareSweep(count: number): { x: Address; y: Address } {
    const { arena, tree, largestFront } = this;
    const old = this.vectors;
    if (count > old.count || largestFront > old.largestFront) {
      const [y, x, work] = [tree.size, tree.size, largestFront].map((length) =>
        arena.allocate(8 * count * length),
      );
      this.vectors = { count, largestFront, y, x, work };
      for (const block of [old.y, old.x, old.work]) arena.free(block);
    }
    const { y, x, work } = this.vectors;
    directKernels(this.heap).describeSweep(this.sweep, this.record, count, y, x, work);
    return this.vectors;
  }

  /** Returns whether some pivot is so small that it may be a zero. */
  private *survey(executor: Executor): Task<boolean> {
    const { heap } = this;
    yield* executor.call(
      30 * this.tree.size,
      directKernels(executor.heap).surveyPivots,
      this.record,
      this.findings,
      this.undetermined,
    );
    const read = (field: Survey): number => heap.f64[this.findings / 8 + field];
    this.largestFront = read(Survey.LargestFront);
    this.pivots = {
      entries: read(Survey.Entries),
      positive: read(Survey.Positive),
      negative: read(Survey.Negative),
      undetermined: read(Survey.Zero)
        ? Array.from(heap.indices(this.undetermined, read(Survey.Zero)).sort())
        : [],
    };
    return read(Survey.Suspects) === 1;
  }

  private *dropNullPivots(executor: Executor, temporary: Arena, kind: FactorKind): Task {
    const { heap, tree, sweep } = this;
    const { sliceNs } = executor;
    const ns = Math.min(this.sweepNs, sliceNs);
    const lengths: Address[] = [];
    for (const transposed of kind === FactorKind.Lu ? [false, true] : [false]) {
      const estimates = temporary.allocate(8 * tree.size);
      this.prepareSweep(PROBES);
      directKernels(heap).startProbe(sweep);
      for (let front = 0; front < tree.fronts;)
        front = yield* executor.call(
          ns,
          directKernels(executor.heap).continueProbe,
          sweep,
          transposed,
          front,
          sliceNs,
        );
      this.growth = Math.max(this.growth, directKernels(heap).finishProbe(sweep, estimates));
      lengths.push(estimates);
    }
    const [yLengths, zLengths = yLengths] = lengths;
    this.prepareSweep(1);
    for (let front = 0, slice = 0; front < tree.fronts; slice++) {
      const exact = slice < MOST_EXACT_SLICES;
      front = yield* executor.call(
        slice ? sliceNs : ns,
        directKernels(executor.heap).dropNullPivots,
        sweep,
        yLengths,
        zLengths,
        exact,
        front,
        EXACT_SLICE_ENTRIES,
      );
    }
  }
}
