import { platform } from "#platform";
import { MAX_THREADS, SCRATCH_BYTES } from "../../assembly/protocol.js";
import {
  checkArrayLike,
  checkBoolean,
  checkChoice,
  checkInteger,
  checkNumber,
  invalid,
} from "../arguments.js";
import { Heap, LEAST_MAX_BYTES } from "../cpu/heap.js";
import { messageOf } from "../errors.js";
import { describeAdapter, requestAdapter, requestDevice } from "../gpu/device.js";
import { Gpu } from "../gpu/gpu.js";
import type { CsrInput } from "../matrix/csr.js";
import { asFloats, type Numbers } from "../matrix/floats.js";
import { takeOptions } from "../option-names.js";
import type { Pending } from "../pending.js";
import { LoadedOperator } from "./operator.js";
import { checkLoadOptions, LoadedMatrix } from "./loaded-matrix.js";
import { Runtime, type Tuning } from "./runtime.js";
import type { Backend, Engine, EngineInfo, EngineOptions, LoadOptions, MemoryUse } from "./types.js";
import { ResidentVector } from "./vector.js";

/** A product is bound by memory, which a few threads saturate. */
const DEFAULT_THREAD_CAP = 8;

export class RunningEngine implements Engine {
  private closing: Promise<void> | undefined;

  constructor(readonly runtime: Runtime) {}

  get info(): EngineInfo {
    const { backend, gpu, pool, heap, notes } = this.runtime;
    // The device may have been lost with no product running to notice it.
    if (gpu?.lost !== undefined && backend !== "gpu" && !this.runtime.disposed) this.runtime.noteLostDevice();
    const usable = gpu && (backend === "gpu" || gpu.lost === undefined);
    return {
      backend: !usable ? "cpu" : backend === "gpu" ? "gpu" : "hybrid",
      threads: Math.max(pool.size, 1),
      sharedMemory: heap.isShared,
      adapter: usable ? { ...gpu.adapter } : null,
      notes: [...notes, ...(gpu?.notes ?? [])],
    };
  }

  get memory(): MemoryUse {
    const { heap, gpu } = this.runtime;
    return { wasmBytes: heap.bytes, wasmUsedBytes: heap.used, gpuBytes: gpu?.bytes ?? 0 };
  }

  async load(matrix: CsrInput, options: LoadOptions = {}): Promise<LoadedOperator> {
    this.runtime.checkAlive();
    const loaded = new LoadedMatrix(this.runtime, matrix, checkLoadOptions(matrix, options));
    await loaded.ready;
    return new LoadedOperator(loaded).freedIfDropped();
  }

  vector(values: Numbers): ResidentVector {
    this.runtime.checkAlive();
    return ResidentVector.of(
      this.runtime,
      asFloats(checkArrayLike("the vector", values), "the vector"),
    ).freedIfDropped();
  }

  dispose(): Promise<void> {
    const { runtime } = this;
    runtime.disposed = true;
    return (this.closing ??= runtime.queue.promise(async () => {
      await Promise.allSettled(runtime.unfinished);
      await runtime.pool.dispose();
      runtime.gpu?.dispose();
      runtime.heap.dispose();
      for (const drop of runtime.atDisposal) drop();
      runtime.atDisposal.clear();
    }));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }
}

async function openGpu(
  backend: Backend,
  device: GPUDevice | undefined,
  power: GPUPowerPreference,
): Promise<Gpu> {
  const adapter = device ? undefined : await requestAdapter(power);
  const info = describeAdapter(device ?? adapter ?? {});
  if (backend === "auto" && info.software) {
    throw new Error(`the adapter (${info.name}) is a software one, and slower than the CPU`);
  }
  return new Gpu(device ?? (await requestDevice(adapter as GPUAdapter)), !device, info);
}

/** Its memory can be filled at once. Its queue starts to move when the workers are there. */
export function beginEngine(given: EngineOptions, tuning?: Tuning): Pending<RunningEngine> {
  const { options, notes } = takeOptions(given, [
    "backend",
    "threads",
    "workers",
    "device",
    "powerPreference",
    "workerUrl",
    "maxBytes",
  ]);
  const { device, workerUrl, ...rest } = options;
  const backend = checkChoice("backend", rest.backend ?? "auto", ["auto", "cpu", "gpu", "hybrid"]);
  const threads = checkInteger("threads", rest.threads ?? Math.min(platform.cores(), DEFAULT_THREAD_CAP), 1);
  const workers = checkBoolean("workers", rest.workers ?? true);
  const maxBytes = rest.maxBytes ?? Infinity;
  if (maxBytes !== Infinity) checkNumber("maxBytes", maxBytes, LEAST_MAX_BYTES);
  const power = checkChoice("powerPreference", rest.powerPreference ?? "high-performance", [
    "high-performance",
    "low-power",
  ]);
  if (device !== undefined && typeof device?.createBuffer !== "function")
    throw invalid("device", device, "a GPUDevice");
  if (workerUrl !== undefined && typeof workerUrl !== "string" && !(workerUrl instanceof URL)) {
    throw invalid("workerUrl", workerUrl, "a string or a URL");
  }

  const obstacle = workers ? platform.sharingObstacle() : "workers is false";
  const runtime = new Runtime(backend, new Heap(!obstacle, maxBytes), tuning);
  runtime.notes.push(...notes);
  if (obstacle) runtime.note(`${obstacle}, so the CPU's work runs on the calling thread`);
  // Their scratch areas take a quarter of a small memory at most.
  const most = Math.min(MAX_THREADS, Math.floor(runtime.heap.limit / 4 / SCRATCH_BYTES));
  // One worker for each thread: in a solve or a split product, the caller only coordinates.
  void runtime.queue.run(() => runtime.pool.start(obstacle ? 0 : Math.min(threads, most), workerUrl));
  const engine = new RunningEngine(runtime);
  return backend === "cpu" ? engine : withGpu(engine, device as GPUDevice | undefined, power);
}

async function withGpu(
  engine: RunningEngine,
  device: GPUDevice | undefined,
  power: GPUPowerPreference,
): Promise<RunningEngine> {
  const { runtime } = engine;
  try {
    runtime.gpu = await openGpu(runtime.backend, device, power);
  } catch (error) {
    if (runtime.backend !== "auto") {
      await engine.dispose();
      throw error;
    }
    runtime.note(`the GPU is not used: ${messageOf(error)}`);
  }
  if (runtime.gpu?.adapter.software)
    runtime.note("the adapter is a software one: its timings say nothing about a GPU");
  return engine;
}

export async function startEngine(given: EngineOptions = {}, tuning?: Tuning): Promise<RunningEngine> {
  const engine = await beginEngine(given, tuning);
  return engine.runtime.queue.run(() => engine);
}

export function createEngine(options?: EngineOptions): Promise<Engine> {
  return startEngine(options);
}
