import { HISTORY_LENGTH, HISTORY_START } from "../../assembly/protocol.js";
import type { F64Vector } from "../cpu/heap-vector.js";
import type { Runtime } from "../engine/runtime.js";
import { enqueue } from "../engine/tasks.js";
import { vectorObstacle } from "../gpu/gpu-matrix.js";
import { workIn, type Dispatch } from "../gpu/dispatch.js";
import { Buffers, Usage, type Gpu } from "../gpu/gpu.js";
import type { Task } from "../pending.js";
import { bindBlocks, compileBlocks, type CompiledBlocks } from "./gpu-steps.js";
import { contentsOf, type Block, type Recorder, type Vec } from "./recorder.js";
import type { Runner } from "./runner.js";

/** The work that an adapter gets through in some tens of milliseconds. */
const BATCH_WORK = { hardware: 2e8, software: 2e5 };

type Part = [source: GPUBuffer, length: number];

/** Whether every step of a program can run on the device. */
export function runsOnDevice(gpu: Gpu, { blocks, vectors }: Recorder): boolean {
  const onDevice = blocks.every((block) =>
    block.every(
      (step) =>
        step.kind !== "apply" || (step.map.kind === "matrix" && step.map.withGpu && step.map.matrix.gpu),
    ),
  );
  return (
    onDevice &&
    vectors.every(({ length }) => !vectorObstacle(gpu, length + HISTORY_START + HISTORY_LENGTH, "f32"))
  );
}

/** Runs a program in f32 on the GPU, with one instance. Its vectors and scalars stay there, for many iterations a submit. */
export class GpuRunner implements Runner {
  firstBatch = 1;
  latencyMs = 0;
  readonly readInterval = 32;
  /** Settles when the device has accepted or refused the program. */
  readonly ready: Promise<void>;

  private readonly buffers: Buffers;
  private readonly vectors = new Map<Vec, GPUBuffer>();
  private dispatches = new Map<Block, Dispatch[]>();
  /** A vector that came with the last scalars. */
  private fetched: { vector: Vec; values: Float32Array } | undefined;
  private state!: GPUBuffer;
  private readBack!: GPUBuffer;

  constructor(
    private readonly runtime: Runtime,
    private readonly gpu: Gpu,
    program: Recorder,
  ) {
    this.buffers = new Buffers(gpu);
    this.ready = this.start(program);
  }

  write(_instance: number, vector: Vec, source: F64Vector): Task {
    const { runtime, gpu } = this;
    this.fetched = undefined;
    return enqueue(runtime, () =>
      gpu.checked(() => gpu.write(this.bufferOf(vector), new Float32Array(source.view))),
    );
  }

  *read(_instance: number, vector: Vec, target: F64Vector): Task {
    if (this.fetched?.vector === vector) return target.view.set(this.fetched.values);
    yield* this.download([[this.bufferOf(vector), vector.length]], (values) => target.view.set(values));
  }

  setScalars(_instance: number, firstSlot: number, values: ArrayLike<number>): Task {
    return enqueue(this.runtime, () =>
      this.gpu.checked(() => this.gpu.write(this.state, Float32Array.from(values), 4 * firstSlot)),
    );
  }

  scalars(_instance: number, count: number, next?: Vec): Task<Float64Array> {
    const parts: Part[] = [[this.state, count]];
    if (next) parts.push([this.bufferOf(next), next.length]);
    return this.download(parts, (values) => {
      this.fetched = next && { vector: next, values: values.slice(count) };
      return Float64Array.from(values.subarray(0, count));
    });
  }

  run(blocks: readonly Block[]): Task {
    const { gpu } = this;
    this.fetched = undefined;
    return enqueue(this.runtime, () =>
      gpu.checked(() => gpu.submitAll(blocks.flatMap((block) => this.dispatches.get(block) ?? []))),
    );
  }

  *settle(): Task {
    yield this.gpu.finish();
  }

  dispose(): void {
    this.buffers.dispose();
  }

  private bufferOf(vector: Vec): GPUBuffer {
    return this.vectors.get(vector) as GPUBuffer;
  }

  /** The starts of some buffers, one after another, in one read-back. */
  private download<T>(parts: Part[], use: (values: Float32Array) => T): Task<T> {
    const { gpu, readBack } = this;
    const length = parts.reduce((sum, [, count]) => sum + count, 0);
    const copy = (encoder: GPUCommandEncoder): void => {
      let start = 0;
      for (const [source, count] of parts) {
        encoder.copyBufferToBuffer(source, 0, readBack, 4 * start, 4 * count);
        start += count;
      }
    };
    return enqueue(this.runtime, () =>
      gpu.read(
        readBack,
        4 * Math.max(length, 1),
        gpu.checked(() => gpu.submit([], { after: copy })),
        (data) => use(new Float32Array(data, 0, length)),
      ),
    );
  }

  private async start(program: Recorder): Promise<void> {
    const { gpu } = this;
    const compiled = await compileBlocks(gpu, program.blocks);
    this.latencyMs = await gpu.latency();
    await gpu.checked(() => this.load(program, compiled));
    const heaviest = Math.max(1, ...Array.from(this.dispatches.values(), workIn));
    this.firstBatch = Math.ceil(BATCH_WORK[gpu.adapter.software ? "software" : "hardware"] / heaviest);
  }

  private load({ vectors, slots, constants }: Recorder, compiled: CompiledBlocks): void {
    const { buffers } = this;
    for (const vector of vectors) {
      this.vectors.set(
        vector,
        vector.data
          ? buffers.upload("solver data", new Float32Array(contentsOf(vector.data)))
          : buffers.create("solver vector", 4 * vector.length),
      );
    }
    const initial = new Float32Array(slots);
    for (const [value, slot] of constants) initial[slot] = value;
    const state = (this.state = buffers.upload("solver state", initial, Usage.Data | Usage.Uniform));
    const longest = vectors.reduce((most, { length }) => Math.max(most, length), 0);
    this.readBack = buffers.create(
      "solver read-back",
      4 * (HISTORY_START + HISTORY_LENGTH + longest),
      Usage.ReadBack,
    );
    this.dispatches = bindBlocks(buffers, compiled, state, (vector) => this.bufferOf(vector));
  }
}
