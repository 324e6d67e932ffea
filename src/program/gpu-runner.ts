import { HISTORY_LENGTH, HISTORY_START, ScalarOperation, VectorOperation } from "../../assembly/protocol.js";
import type { F64Vector } from "../cpu/heap-vector.js";
import type { Runtime } from "../engine/runtime.js";
import { vectorObstacle } from "../gpu/gpu-matrix.js";
import { Buffers, shaderSource, Usage, type Dispatch, type Gpu } from "../gpu/gpu.js";
import { enqueue } from "../engine/tasks.js";
import type { Task } from "../pending.js";
import { fuse, vectorsOf } from "./fuse.js";
import type { Block, Recorder, Vec, VectorStep } from "./recorder.js";
import type { Runner } from "./runner.js";

const INVOCATIONS = 128;
const MAX_WORKGROUPS = 512;
/** Elements for each invocation before a vector takes another workgroup. */
const ELEMENTS_FOR_AN_INVOCATION = 8;
/** With the state and the partial sums, these make the eight storage buffers that a shader may have. */
const MAX_VECTORS = 6;
/** As many as `reduceDots` and `Parameters` in vector-steps.wgsl have room for. */
const MAX_STEPS = 8;
/** One dispatch's uniforms, and the alignment of a binding. */
const PARAMETER_BYTES = 256;
/** Entries that an adapter gets through in some tens of milliseconds. */
const BATCH_ENTRIES = { hardware: 2e8, software: 2e5 };

function vectorShader(steps: VectorStep[], vectors: Vec[]): string {
  const element = (vector: Vec): string => `v${vectors.indexOf(vector)}[i]`;
  let dots = 0;
  const statements = steps.map(({ operation, out, x, y }, index) => {
    if (!out) return `dots[${dots++}] += ${element(x)} * ${element(y)};`;
    return `${element(out)} = ${operation === VectorOperation.Multiply ? `${element(x)} * ${element(y)}` : `combine(${index}u, ${element(x)}, ${element(y)})`};`;
  });
  return [
    constantsOf({ INVOCATIONS, DOTS: dots, MAX_WORKGROUPS }),
    ...vectors.map(
      (_, index) => `@group(0) @binding(${3 + index}) var<storage, read_write> v${index}: array<f32>;`,
    ),
    `fn runSteps(i: u32) { ${statements.join(" ")} }`,
    shaderSource("vector-steps.wgsl"),
  ].join("\n");
}

function constantsOf(values: object): string {
  return Object.entries(values)
    .flatMap(([name, value]) => (typeof value === "number" ? [`const ${name} = ${value}u;`] : []))
    .join("\n");
}

/** Whether every step of a program can run on the device. */
export function runsOnDevice(gpu: Gpu, { blocks, vectors }: Recorder): boolean {
  const onDevice = blocks.every((block) =>
    block.every(
      (step) =>
        step.kind !== "apply" || (step.map.kind === "matrix" && step.map.withGpu && step.map.matrix.gpu),
    ),
  );
  return onDevice && vectors.every(({ length }) => !vectorObstacle(gpu, length, "f32"));
}

/** Runs a program in f32 on the GPU, with one instance. Its vectors and scalars stay there, for many iterations a submit. */
export class GpuRunner implements Runner {
  readonly firstBatch: number;
  readonly leastBatch: number;
  readonly readInterval = 32;
  /** Settles when the device has accepted or refused the program. */
  readonly ready: Promise<void>;

  private readonly buffers: Buffers;
  private readonly vectors = new Map<Vec, GPUBuffer>();
  private readonly dispatches = new Map<Block, Dispatch[]>();
  private state!: GPUBuffer;
  private readBack!: GPUBuffer;

  constructor(
    private readonly runtime: Runtime,
    private readonly gpu: Gpu,
    program: Recorder,
    entries: number,
  ) {
    // A submit may take 100 ms to report back however little it holds, so its time alone must not size the batches.
    const batch = BATCH_ENTRIES[gpu.adapter.software ? "software" : "hardware"] / (entries + 1);
    this.firstBatch = this.leastBatch = Math.min(Math.ceil(batch), this.readInterval);
    this.buffers = new Buffers(gpu);
    this.ready = gpu.checked(() => this.compile(program));
  }

  write(_instance: number, vector: Vec, source: F64Vector): Task {
    const { runtime, gpu } = this;
    return enqueue(runtime, () =>
      gpu.checked(() => gpu.write(this.bufferOf(vector), new Float32Array(source.view))),
    );
  }

  read(_instance: number, vector: Vec, target: F64Vector): Task {
    return this.download(this.bufferOf(vector), vector.length, (values) => target.view.set(values));
  }

  setScalars(_instance: number, firstSlot: number, values: ArrayLike<number>): Task {
    return enqueue(this.runtime, () =>
      this.gpu.checked(() => this.gpu.write(this.state, Float32Array.from(values), 4 * firstSlot)),
    );
  }

  scalars(_instance: number, count: number): Task<Float64Array> {
    return this.download(this.state, count, (values) => Float64Array.from(values));
  }

  run(blocks: readonly Block[]): Task {
    const { gpu } = this;
    return enqueue(this.runtime, () =>
      gpu.finish(gpu.checked(() => gpu.submit(blocks.flatMap((block) => this.dispatches.get(block) ?? [])))),
    );
  }

  dispose(): void {
    this.buffers.dispose();
  }

  private bufferOf(vector: Vec): GPUBuffer {
    return this.vectors.get(vector) as GPUBuffer;
  }

  private download<T>(source: GPUBuffer, length: number, use: (values: Float32Array) => T): Task<T> {
    const { gpu, readBack } = this;
    const bytes = 4 * Math.max(length, 1);
    return enqueue(this.runtime, () => {
      const submitted = gpu.checked(() =>
        gpu.submit([], { after: (encoder) => encoder.copyBufferToBuffer(source, 0, readBack, 0, bytes) }),
      );
      return gpu.read(readBack, bytes, submitted, (data) => use(new Float32Array(data, 0, length)));
    });
  }

  private compile({ vectors, blocks, slots, constants }: Recorder): void {
    const { gpu, buffers } = this;
    for (const vector of vectors) {
      this.vectors.set(
        vector,
        vector.data
          ? buffers.upload("solver data", new Float32Array(vector.data))
          : buffers.create("solver vector", 4 * vector.length),
      );
    }
    const initial = new Float32Array(slots);
    for (const [value, slot] of constants) initial[slot] = value;
    const state = (this.state = buffers.upload("solver state", initial, Usage.Data | Usage.Uniform));
    const longest = vectors.reduce(
      (most, { length }) => Math.max(most, length),
      HISTORY_START + HISTORY_LENGTH,
    );
    this.readBack = buffers.create("solver read-back", 4 * longest, Usage.ReadBack);
    const partials = buffers.create("partial sums", 4 * MAX_STEPS * MAX_WORKGROUPS);
    const unscaled = buffers.upload("scaling", Float32Array.of(1, 0), Usage.Parameters);

    const fused = blocks.map((block) =>
      fuse(block, (steps) => steps.length <= MAX_STEPS && vectorsOf(steps).length <= MAX_VECTORS),
    );
    const parameters = new Uint32Array(
      (fused.reduce((count, groups) => count + 2 * groups.length, 0) * PARAMETER_BYTES) / 4,
    );
    const parameterBuffer = buffers.create("step parameters", parameters.byteLength, Usage.Parameters);
    const instructions = new Uint32Array(4 * blocks.reduce((count, block) => count + block.length, 0));
    const instructionBuffer = buffers.create("scalar steps", instructions.byteLength);
    const scalarPipeline = gpu.pipeline(
      "scalar steps",
      `${constantsOf({ ...ScalarOperation, HISTORY_START, HISTORY_LENGTH })}\n${shaderSource("scalar-steps.wgsl")}`,
    );
    let offset = -PARAMETER_BYTES;
    const uniforms = (words: number[]): GPUBufferBinding => {
      parameters.set(words, (offset += PARAMETER_BYTES) / 4);
      return { buffer: parameterBuffer, offset, size: PARAMETER_BYTES };
    };

    let written = 0;
    let submitted = 0;
    const write = (instruction: number[]): void => instructions.set(instruction, 4 * written++);
    blocks.forEach((block, index) => {
      const dispatches: Dispatch[] = [];
      // The sums of a group's dot products share a dispatch with the formulas behind them.
      const flushScalars = (): void => {
        if (written > submitted)
          dispatches.push(
            gpu.bind(scalarPipeline, [uniforms([submitted, written]), instructionBuffer, partials, state], 1),
          );
        submitted = written;
      };
      for (const group of fused[index]) {
        if (group.kind === "scalar") {
          for (const { instruction } of group.steps) write(instruction);
          continue;
        }
        flushScalars();
        if (group.kind === "apply") {
          const [x, out] = [group.x, group.out].map((vector) => ({ buffer: this.bufferOf(vector) }));
          if (group.map.kind === "matrix")
            dispatches.push(
              ...(group.map.matrix.gpu?.dispatches(x, out, unscaled, { buffer: state, size: 16 }) ?? []),
            );
          continue;
        }
        const { steps } = group;
        const used = vectorsOf(steps);
        const workgroups = Math.min(
          Math.ceil(used[0].length / (INVOCATIONS * ELEMENTS_FOR_AN_INVOCATION)),
          MAX_WORKGROUPS,
        );
        const own = uniforms([used[0].length, 0, 0, 0, ...steps.flatMap(({ a, b }) => [a, b, 0, 0])]);
        const pipeline = gpu.pipeline("vector steps", vectorShader(steps, used));
        dispatches.push(
          gpu.bind(
            pipeline,
            [own, state, partials, ...used.map((vector) => this.bufferOf(vector))],
            workgroups,
          ),
        );
        steps
          .filter(({ out }) => !out)
          .forEach(({ a }, dot) => write([ScalarOperation.Sum, a, dot * MAX_WORKGROUPS, workgroups]));
      }
      flushScalars();
      this.dispatches.set(block, dispatches);
    });
    gpu.write(parameterBuffer, parameters);
    gpu.write(instructionBuffer, instructions);
  }
}
