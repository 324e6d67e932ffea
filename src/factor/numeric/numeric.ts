// The numeric value of a factorization: the factors of one set of values, and what they tell about the matrix.

import { RECORD_BYTES } from "../../../assembly/protocol.js";
import { NULL, type Address } from "../../cpu/address.js";
import { allocateRecord, SLICE_NS, withArena, type Executor } from "../../cpu/executor.js";
import type { F64Vector } from "../../cpu/heap-vector.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import { directKernels } from "../../cpu/kernels.js";
import type { PassMap } from "../../cpu/passes.js";
import type { Precision } from "../../matrix/floats.js";
import type { Task } from "../../pending.js";
import type { Factorization, LogDeterminant } from "../types.js";

/** out = A⁻¹·b. The two may be one vector. */
export interface Substitution {
  b: F64Vector;
  out: F64Vector;
}

/** Hears which share of a factorization is done. */
export type Report = (share: number) => Task;

const NO_ROOM = { record: NULL, count: 0, lanes: 0 };
/** The runs of the lanes' pass in one job. Those after it has paused do nothing. */
const RUNS_IN_A_JOB = 64;
/** Each further lane has its own copy of the vectors. Together those take at most this share of the factors' memory. */
const LANES_SHARE = 1 / 4;

/** It borrows its symbolic value, and does one thing at a time. */
export abstract class Numeric {
  /** Of all the factors, with the diagonal counted once. */
  entries = 0;
  /** The unknowns whose pivots are zero, in ascending order. A substitution leaves them at 0. */
  zeroPivots: readonly number[] = [];
  /** The equations that it leaves out with them. */
  droppedRows: readonly number[] = [];
  /** For a symmetric matrix, by Sylvester's law: how many of its eigenvalues are below 0. */
  negative = 0;
  record = NULL;

  protected readonly arena: Arena;
  /** The parts of a substitution that threads can take: see assembly/direct/legs.ts. */
  protected legs = 1;
  private room = NO_ROOM;
  private passes = NULL;

  constructor(
    readonly heap: Heap,
    readonly size: number,
    readonly isSymmetric: boolean,
  ) {
    this.arena = new Arena(heap);
  }

  /** The rough time of one substitution. */
  abstract get substitutionNs(): number;

  get positive(): number {
    return this.size - this.negative - this.zeroPivots.length;
  }

  get isSingular(): boolean {
    return this.zeroPivots.length > 0;
  }

  /** A copy for the application. */
  describe(): Factorization {
    const { entries, positive, negative, size } = this;
    const zeroPivots = this.zeroPivots.slice();
    if (!this.isSymmetric) return { kind: "lu", entries, zeroPivots };
    const kind = Math.max(positive, negative) === size ? "cholesky" : "ldlt";
    return { kind, entries, inertia: { positive, negative, zero: zeroPivots.length }, zeroPivots };
  }

  *logDeterminant(executor: Executor): Task<LogDeterminant> {
    if (this.isSingular) return { sign: 0, log: -Infinity };
    const [mantissa, exponent] = yield* withArena(this.heap, (temporary) =>
      this.inverseDeterminant(executor, temporary),
    );
    return { sign: Math.sign(mantissa), log: 0 - Math.log(Math.abs(mantissa)) - exponent * Math.LN2 };
  }

  /** The vectors share each reading of the factors. With `transposed`, out = A⁻ᵀ·b. */
  *substitute(executor: Executor, sides: readonly Substitution[], transposed = false): Task {
    const kernels = directKernels(this.heap);
    const substitution = this.roomFor(sides.length, executor.threads);
    kernels.startSubstitution(substitution, transposed);
    for (const { b, out } of sides) kernels.addVector(substitution, b.address, out.address);
    yield* this.complete(executor, substitution, sides.length);
  }

  /** Runs a substitution that has its vectors. It must come from `roomFor`, for this count and the executor's threads. */
  *complete(executor: Executor, substitution: Address, count: number): Task {
    const { continueSubstitution, describeLanes } = directKernels(this.heap);
    const { sliceNs, threads } = executor;
    const lanes = Math.min(this.room.lanes, threads);
    const ns = Math.min(this.substitutionNs * count, sliceNs * lanes);
    if (lanes === 1) {
      while (!(yield* executor.call(ns, continueSubstitution, substitution, sliceNs)));
      return;
    }
    const pass = (this.passes ||= this.arena.allocate(2 * RECORD_BYTES));
    while (describeLanes(pass, substitution, lanes, sliceNs * lanes))
      yield* executor.repeat(ns, pass, RUNS_IN_A_JOB);
  }

  /** `substitute` for one vector, on the calling thread, with no task and no allocation. */
  substituteAtOnce(b: F64Vector, out: F64Vector, transposed: boolean): void {
    const kernels = directKernels(this.heap);
    const substitution = this.roomFor(1);
    kernels.startSubstitution(substitution, transposed);
    kernels.addVector(substitution, b.address, out.address);
    while (!kernels.continueSubstitution(substitution, SLICE_NS));
  }

  /** A⁻¹ for a program, on its vectors' precision. It is good while these factors and `arena` are. */
  asMap(arena: Arena, precision: Precision): PassMap {
    const { heap } = this;
    const substitution = allocateRecord(arena, directKernels(heap).layOutSubstitution, this.record, 1, 1);
    const room = arena.allocate(8 * this.size);
    return {
      kind: "pass",
      describe: (pass, x, y) =>
        directKernels(heap).describeInverse(pass, precision === "f64", substitution, x, y, room),
    };
  }

  /** The kernels' record of a substitution with up to so many vectors. It is good until the next call. */
  roomFor(count: number, threads = 1): Address {
    const { arena, room } = this;
    count = Math.max(count, room.count);
    const lanes = Math.min(
      threads,
      this.legs,
      1 + Math.floor((LANES_SHARE * this.entries) / (count * this.size + 1)),
    );
    if (count === room.count && lanes <= room.lanes) return room.record;
    this.freeRoom();
    const record = allocateRecord(
      arena,
      directKernels(this.heap).layOutSubstitution,
      this.record,
      count,
      lanes,
    );
    this.room = { record, count, lanes };
    return record;
  }

  dispose(): void {
    this.arena.dispose();
  }

  protected freeRoom(): void {
    this.arena.free(this.room.record);
    this.room = NO_ROOM;
  }

  private *inverseDeterminant(executor: Executor, temporary: Arena): Task<number[]> {
    const { heap, size } = this;
    const [scratch, product] = [temporary.allocate(4 * size), temporary.allocate(16)];
    yield* executor.call(30 * size, directKernels(heap).inverseDeterminant, this.record, scratch, product);
    return [...heap.doubles(product, 2)];
  }
}
