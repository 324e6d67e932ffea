import { RECORD_BYTES, VectorOperation } from "../../assembly/protocol.js";
import { PRODUCT_PASSES } from "../cpu/cpu-matrix.js";
import { LEAST_LEG, PIECE_WORK, SLICE_NS } from "../cpu/executor.js";
import type { Heap } from "../cpu/heap.js";
import { offset, type Address } from "../cpu/address.js";
import { attachSteps, describeVectorPass } from "../cpu/passes.js";
import { Pool } from "../cpu/pool.js";
import { disposedError, type SegsumError } from "../errors.js";
import { isKernelFault } from "../gpu/faults.js";
import type { Gpu } from "../gpu/gpu.js";
import type { Precision } from "../matrix/floats.js";
import type { Pending } from "../pending.js";
import { Reclaimer } from "../reclaim.js";
import { Experience, LEAST_GPU_WORK } from "../schedule/experience.js";
import { Queue } from "./queue.js";
import type { Backend } from "./types.js";

/** Sizes, in the units of `workOf` unless they say otherwise. Tests lower them, to reach every edge with small matrices. */
export interface Tuning {
  /** About 10 µs: long enough to hide the claim, short enough to even out the threads. */
  chunkWork: number;
  /** Less work than this does not repay waking a worker. */
  handOffWork: number;
  /** A bound on a GPU piece, beside the device's own. */
  pieceWork: number;
  /** With less, "auto" keeps a matrix on the CPU. */
  leastGpuWork: number;
  /** The most floating-point operations in a piece of a factorization that one thread does alone: a few milliseconds. */
  frontWork: number;
  /** See `Executor`. */
  leastLeg: number;
  /** The nanoseconds that one step of a factorization should take. */
  sliceNs: number;
  /** A fixed number of iterations for each batch of a solve. */
  batch?: number;
  /** The highest cost of a factorization that `eigs` makes at once. Below 0 it never factors without a shift. */
  eigenCost?: number;
}

export const DEFAULT_TUNING: Tuning = {
  chunkWork: 32768,
  handOffWork: 40000,
  pieceWork: Infinity,
  leastGpuWork: LEAST_GPU_WORK,
  frontWork: PIECE_WORK,
  leastLeg: LEAST_LEG,
  sliceNs: SLICE_NS,
};

/** What the operators, vectors and solvers of one engine share. */
export class Runtime {
  readonly pool: Pool;
  readonly queue = new Queue();
  readonly reclaimer = new Reclaimer();
  readonly notes: string[] = [];
  readonly experience: Record<Precision, Experience> = { f32: new Experience(), f64: new Experience() };
  /** Products that have left the queue, and still run on the GPU. */
  readonly unfinished = new Set<Promise<unknown>>();
  /**
   * Called when the engine is disposed of. In JavaScriptCore a closure holds the finished tasks that made it, and through
   * their kernels the memory. So whatever keeps such closures, and may be kept by the application, drops them then.
   */
  readonly atDisposal = new Set<() => void>();
  /** Room for the passes of the running task. */
  readonly passes: Address;
  gpu: Gpu | undefined;
  disposed = false;
  /** Whether its calls must never wait. */
  synchronous = false;

  private readonly step: Address;
  private readonly factors: Address;

  constructor(
    readonly backend: Backend,
    readonly heap: Heap,
    readonly tuning = DEFAULT_TUNING,
  ) {
    this.pool = new Pool(this.heap, (reason) => this.note(reason));
    this.passes = this.heap.allocate((PRODUCT_PASSES + 1) * RECORD_BYTES);
    this.step = this.heap.allocate(RECORD_BYTES);
    this.factors = this.heap.allocate(16);
  }

  /** Whether the GPU was asked for by name, and so takes work that "auto" would leave to the CPU. */
  get insistsOnGpu(): boolean {
    return this.backend === "gpu" || this.backend === "hybrid";
  }

  /** Whether "auto" would give an f32 matrix to the GPU, as far as is known so far. */
  gpuMayPay(work: number): boolean {
    return this.gpu !== undefined && work >= this.tuning.leastGpuWork && this.experience.f32.mayPay(work);
  }

  note(text: string): void {
    if (!this.notes.includes(text)) this.notes.push(text);
  }

  /** "gpu" promises never to compute on the CPU, so there a fault is an error. Elsewhere it is a note. */
  survive(fault: SegsumError): void {
    if (this.backend === "gpu") throw fault;
    if (this.gpu?.lost !== undefined) this.noteLostDevice();
    else if (isKernelFault(fault)) this.note(`${fault.message}, so the CPU does its work`);
    else this.note("the GPU ran out of memory for a matrix, so the CPU does its work");
  }

  noteLostDevice(): void {
    this.note("the GPU device was lost, so the CPU does its work");
  }

  checkAlive(): void {
    if (this.disposed) throw disposedError("engine");
  }

  /** Runs a list of passes on as many threads as its size repays. */
  runPasses(passes: Address, work: number): Pending<void> {
    if (this.threadsFor(work) > 1) return this.pool.runWithCaller(passes);
    this.pool.runAlone(passes);
  }

  threadsFor(work: number): number {
    return work < this.tuning.handOffWork ? 1 : Math.max(this.pool.size, 1);
  }

  /** out = a·x + b·y */
  combine(
    precision: Precision,
    length: number,
    out: Address,
    a: number,
    x: Address,
    b: number,
    y: Address,
  ): Pending<void> {
    const { heap, step, factors, passes } = this;
    heap.f64[factors / 8] = a;
    heap.f64[factors / 8 + 1] = b;
    describeVectorPass(heap, passes, precision, length);
    attachSteps(heap, passes, step, [
      { operation: VectorOperation.Combine, out, x, y, a: factors, b: offset(factors, 8) },
    ]);
    return this.runPasses(passes, length);
  }
}
