import { FactorKind, Survey } from "../../../assembly/direct/protocol.js";
import { RECORD_BYTES } from "../../../assembly/protocol.js";
import { NULL, offset, type Address } from "../../cpu/address.js";
import { allocateRecord, withArena, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import { directKernels } from "../../cpu/kernels.js";
import type { Task } from "../../pending.js";
import type { Scales } from "../scaling.js";
import type { FrontTree } from "../symbolic/front-tree.js";
import { FrontSchedule, measureFronts } from "./front-schedule.js";
import { Numeric, type Report } from "./numeric.js";

export interface Pivoting {
  kind: FactorKind;
  /** For Cholesky, the sign of the pivots. */
  sign: number;
  /** For the others, the least share of its column's largest element that a pivot must have. */
  threshold: number;
  /** See `Factors` in the kernels. */
  isStrict: boolean;
}

/** Random vectors that estimate the lengths of the inverse factors' columns. */
const PROBES = 2;
/** The exact test of a pivot runs in slices of so many entries. After the last slice, the estimates alone decide. */
const EXACT_SLICE_ENTRIES = 1e7;
const MOST_EXACT_SLICES = 30;

/** Cholesky, LDLᵀ, LU or QR factors on a tree of fronts. */
export class Multifrontal extends Numeric {
  /** The multiplications of an LU with its pivots. Infinite while it has no complete factors. */
  updates = Infinity;

  /** What `Survey` lists, and the columns and then the rows of the zero pivots. */
  private findings = NULL;
  private undetermined = NULL;
  /** The fronts' numbers. */
  private readonly kept: Arena;

  constructor(
    heap: Heap,
    private readonly tree: FrontTree,
  ) {
    super(heap, tree.size, !tree.forLu);
    const { arena } = this;
    const { layOutFactors } = directKernels(heap);
    arena.orDispose(() => {
      this.record = allocateRecord(arena, layOutFactors, tree.record, tree.forLu);
      this.findings = arena.allocate(8 * (Survey.Updates + 1));
      this.undetermined = arena.allocate(8 * tree.size);
    });
    this.legs = tree.legs;
    this.kept = arena.own(new Arena(heap));
  }

  get substitutionNs(): number {
    return this.entries + 40 * this.tree.fronts;
  }

  /** False if the kind cannot factor this matrix. It throws before it takes any memory if there is too little. */
  *factor(
    executor: Executor,
    matrix: HeapMatrix,
    { rowScales, columnScales }: Scales,
    { kind, sign, threshold, isStrict }: Pivoting,
    report: Report,
  ): Task<boolean> {
    const { heap, record, tree, kept } = this;
    kept.dispose();
    // Other pivots give the fronts other sizes.
    this.freeRoom();
    this.updates = Infinity;
    yield* executor.call(
      20 * tree.size,
      directKernels(heap).startFactors,
      record,
      matrix.record,
      kind,
      sign,
      threshold,
      isStrict,
      rowScales,
      columnScales,
    );
    const { factorBytes, scratchBytes, work } = measureFronts(heap, record, 0, tree.fronts, false);
    heap.reserve("the factorization", factorBytes + scratchBytes);
    if (!(yield* new FrontSchedule(executor, kept, tree, record, kind, report, work).run())) return false;
    // Rotations have told zeros from small pivots themselves.
    if ((yield* this.survey(executor)) && kind !== FactorKind.Qr) {
      yield* withArena(heap, (temporary) => this.dropNullPivots(executor, temporary));
      yield* this.survey(executor);
    }
    this.updates = this.finding(Survey.Updates);
    return true;
  }

  /**
   * Sets scales in `units` to 0 where its unknowns and equations are better left out than those of its own zero pivots, or
   * with `seeksHidden` where it hides a further null vector. Returns whether it has. See assembly/direct/pins.ts.
   */
  addPins(executor: Executor, matrix: HeapMatrix, units: Scales, seeksHidden: boolean): Task<boolean> {
    return withArena(this.heap, (temporary) =>
      this.searchPins(executor, temporary, matrix, units, seeksHidden),
    );
  }

  private *searchPins(
    executor: Executor,
    temporary: Arena,
    matrix: HeapMatrix,
    units: Scales,
    seeksHidden: boolean,
  ): Task<boolean> {
    const kernels = directKernels(this.heap);
    const [search, room, kept] = [RECORD_BYTES, RECORD_BYTES, 8 * this.size].map((bytes) =>
      temporary.allocate(bytes),
    );
    kernels.describePinSearch(search, room, this.roomFor(1), kept, units.rowScales, units.columnScales);
    return (
      (yield* executor.call(4 * this.substitutionNs, kernels.addPins, search, matrix.record, seeksHidden)) > 0
    );
  }

  private finding(field: Survey): number {
    return this.heap.f64[this.findings / 8 + field];
  }

  /** Returns whether some pivot is so small that it may be a zero. */
  private *survey(executor: Executor): Task<boolean> {
    const { heap, record, findings, undetermined } = this;
    const dropped = offset(undetermined, 4 * this.size);
    yield* executor.call(
      30 * this.size,
      directKernels(heap).surveyPivots,
      record,
      findings,
      undetermined,
      dropped,
    );
    this.entries = this.finding(Survey.Entries);
    this.negative = this.finding(Survey.Negative);
    this.zeroPivots = Array.from(heap.indices(undetermined, this.finding(Survey.Zero)).sort());
    this.droppedRows = Array.from(heap.indices(dropped, this.zeroPivots.length));
    return this.finding(Survey.Suspects) === 1;
  }

  private *dropNullPivots(executor: Executor, temporary: Arena): Task {
    const { tree } = this;
    const { sliceNs } = executor;
    const { startProbe, continueProbe, finishProbe, dropNullPivots } = directKernels(this.heap);
    const ns = Math.min(this.substitutionNs, sliceNs);
    const sweep = this.roomFor(PROBES);
    const lengths: Address[] = [];
    for (const transposed of tree.forLu ? [false, true] : [false]) {
      const estimates = temporary.allocate(8 * tree.size);
      startProbe(sweep, PROBES);
      for (let front = 0; front < tree.fronts;)
        front = yield* executor.call(ns, continueProbe, sweep, transposed, front, sliceNs);
      finishProbe(sweep, estimates);
      lengths.push(estimates);
    }
    const [yLengths, zLengths = yLengths] = lengths;
    for (let front = 0, slice = 0; front < tree.fronts; slice++) {
      const exact = slice < MOST_EXACT_SLICES;
      front = yield* executor.call(
        slice ? sliceNs : ns,
        dropNullPivots,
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
