import { checkChoice, checkObject } from "../arguments.js";
import { CpuMatrix } from "../cpu/cpu-matrix.js";
import type { Address } from "../cpu/address.js";
import { HeapMatrix } from "../cpu/heap-matrix.js";
import { SegsumError } from "../errors.js";
import { GpuMatrix, vectorObstacle } from "../gpu/gpu-matrix.js";
import { isGpuFault, isKernelFault } from "../gpu/faults.js";
import type { Gpu } from "../gpu/gpu.js";
import { productPipelines } from "../gpu/product-pipelines.js";
import { fitTile } from "../gpu/tiling.js";
import { checkHeader, type CsrInput, type Layout } from "../matrix/csr.js";
import { workOf } from "../matrix/cuts.js";
import { precisionOf, type Floats, type Precision } from "../matrix/floats.js";
import { checkTile, type Tile } from "../matrix/tile.js";
import type { Pending } from "../pending.js";
import { policyOf } from "../schedule/schedule.js";
import {
  askPolicy,
  checkSchedule,
  tellPolicy,
  type Decision,
  type Policy,
  type Run,
  type Schedule,
} from "../schedule/policy.js";
import type { Runtime } from "./runtime.js";
import { SplitRun } from "./split-run.js";
import { Timeline } from "./timeline.js";
import type { LoadOptions } from "./types.js";

export interface LoadedMatrixOptions {
  precision: Precision;
  layout: Layout;
  tile: Partial<Tile>;
  schedule: Schedule;
  /** Keeps the matrix off the GPU, whatever the backend. */
  cpuOnly?: boolean;
}

/** A matrix that may be split has about this many chunks at least, since the cut falls between two. */
const SPLIT_RESOLUTION = 128;
/** "adaptive" mostly leaves a small matrix to the CPU, where tiny chunks would slow it down. */
const LEAST_ADAPTIVE_CHUNK = 16384;

export function checkLoadOptions(matrix: CsrInput, options: LoadOptions): LoadedMatrixOptions {
  checkHeader(matrix);
  const {
    precision = precisionOf(matrix.values),
    layout = "csr",
    tile,
    schedule,
  } = checkObject("options", options);
  return {
    precision: checkChoice("precision", precision, ["f32", "f64"]),
    layout: checkChoice("layout", layout, ["csr", "packed"]),
    tile: checkTile(tile),
    schedule: checkSchedule(schedule),
  };
}

/** A matrix on the devices of an engine, and y = A·x between two addresses. An operator and solves may share one. */
export class LoadedMatrix {
  readonly cpu: CpuMatrix;
  gpu: GpuMatrix | undefined;
  /** The upload to the GPU, if there is one. If it rejects, everything has been freed. */
  readonly ready: Pending<void>;
  lastRun: Run | undefined;
  /** Counts the changes of values. */
  version = 0;
  /** Operators and running solves that hold it. */
  holders = 1;
  readonly policy: Policy;
  /** For the result of a solve, whose caller may have no engine to ask. */
  readonly notes: string[] = [];
  /** False where the backend or a fault of the GPU rules that out. */
  private mayUseGpu: boolean;

  constructor(
    readonly runtime: Runtime,
    matrix: CsrInput | HeapMatrix,
    readonly options: LoadedMatrixOptions,
    policy?: Policy,
  ) {
    const { precision, layout, schedule } = options;
    const { backend, tuning } = runtime;
    const work = workOf(matrix.rows, matrix instanceof HeapMatrix ? matrix.entries : matrix.values.length);
    this.mayUseGpu =
      runtime.gpu !== undefined && !options.cpuOnly && (backend !== "auto" || precision === "f32");
    // A schedule or a tile of the caller's asks for the GPU.
    const mustPay = backend === "auto" && schedule === "adaptive" && Object.keys(options.tile).length === 0;
    const onGpu = this.mayUseGpu && (!mustPay || runtime.gpuMayPay(work));
    let { chunkWork } = tuning;
    const maySplit = onGpu && backend !== "gpu";
    if (maySplit) {
      const fine = Math.ceil(work / SPLIT_RESOLUTION);
      chunkWork = Math.min(chunkWork, Math.max(fine, schedule === "adaptive" ? LEAST_ADAPTIVE_CHUNK : 1));
    }
    this.policy =
      policy ??
      policyOf(backend === "gpu" ? 1 : schedule, runtime.experience[precision], tuning.leastGpuWork);
    this.cpu = new CpuMatrix(runtime.heap, matrix, {
      precision,
      layout,
      chunkWork,
      mayGrowChunks: !maySplit,
      mayRenumber: !this.mayUseGpu,
    });
    this.ready = onGpu ? this.uploadOrRelease(mustPay) : undefined;
  }

  /** For a call that needs the GPU, where "auto" has left the matrix to the CPU. Call it in a turn of the queue. */
  insistOnGpu(): Pending<void> {
    return this.mayUseGpu && !this.gpu ? this.upload(false) : undefined;
  }

  /** y = A·x, for vectors in Wasm memory that do not overlap. */
  run(x: Address, y: Address, trace = false): Pending<void> {
    const { gpu } = this;
    if (!gpu) return this.runOnCpu(x, y, trace);
    const { rows, cols, entries } = this.cpu;
    const decision = askPolicy(this.policy, { rows, cols, entries });
    const running = decision === 0 ? this.runOnCpu(x, y, trace) : this.runSplit(gpu, decision, x, y, trace);
    return running ? running.then(() => this.observe()) : this.observe();
  }

  setValues(values: Floats): Pending<void> {
    this.cpu.setValues(values);
    this.version++;
    return this.gpu?.setValues(values).catch((error: unknown) => this.leaveGpu(error));
  }

  release(): void {
    if (--this.holders > 0) return;
    this.cpu.dispose();
    this.gpu?.dispose();
  }

  private async uploadOrRelease(mustPay: boolean): Promise<void> {
    try {
      await this.upload(mustPay);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  private async upload(mustPay: boolean): Promise<void> {
    const { runtime, cpu } = this;
    const { precision } = cpu;
    const gpu = runtime.gpu as Gpu;
    const tile = fitTile(this.options.tile, precision, gpu);
    const obstacle = vectorObstacle(gpu, cpu.cols, precision);
    if (obstacle && runtime.backend === "auto")
      return runtime.note(`${obstacle}, so that matrix stays on the CPU`);
    if (obstacle) throw new SegsumError("limit-exceeded", `${obstacle}; use the "cpu" backend`);
    try {
      if (runtime.backend !== "gpu") runtime.experience[precision].latencyMs = await gpu.latency();
      if (mustPay && !runtime.gpuMayPay(cpu.work)) return;
      const pipelines = await productPipelines(gpu, tile, precision);
      this.gpu = cpu.withCsr((matrix) => new GpuMatrix(gpu, matrix, pipelines, runtime.tuning.pieceWork));
      await this.gpu.ready;
    } catch (error) {
      runtime.checkAlive();
      this.leaveGpu(error);
    }
  }

  /** Carries on with the CPU alone after a fault of the GPU, where the backend allows that. Anything else is thrown on. */
  private leaveGpu(error: unknown): void {
    if (!isGpuFault(error)) throw error;
    this.runtime.survive(error);
    if (isKernelFault(error)) this.notes.push(`${error.message}, so the CPU did its work`);
    this.gpu?.dispose();
    this.gpu = undefined;
    this.mayUseGpu = false;
  }

  private runOnCpu(x: Address, y: Address, trace: boolean): Promise<void> | undefined {
    const { runtime, cpu } = this;
    const timeline = trace ? new Timeline() : undefined;
    const start = performance.now();
    cpu.describeProduct(runtime.passes, x, y);
    const running = runtime.runPasses(runtime.passes, cpu.work);
    if (running) return running.then(() => this.recordCpuRun(start, timeline));
    this.recordCpuRun(start, timeline);
  }

  recordCpuRun(start: number, timeline?: Timeline): void {
    const { runtime, cpu } = this;
    const ms = performance.now() - start;
    const threads = runtime.threadsFor(cpu.work);
    this.lastRun = {
      gpuShare: 0,
      tiles: 0,
      dirtyTiles: 0,
      chunks: cpu.chunks,
      threads,
      ms,
      cpuMs: ms,
      gpuMs: 0,
    };
    if (!timeline) return;
    timeline.add("stage one", "host", 0);
    if (threads > 1) timeline.addJob("stage one", runtime.pool, 0);
    this.lastRun.trace = timeline.events;
  }

  private async runSplit(
    gpu: GpuMatrix,
    decision: Decision,
    x: Address,
    y: Address,
    trace: boolean,
  ): Promise<void> {
    try {
      this.lastRun = await new SplitRun(this.runtime, this.cpu, gpu, x, y, trace).run(decision);
    } catch (error) {
      this.leaveGpu(error);
      await this.runOnCpu(x, y, trace);
    }
  }

  private observe(): void {
    if (this.lastRun) tellPolicy(this.policy, this.lastRun);
  }
}
