import shaders from "#embedded/shaders";
import { platform } from "#platform";
import { asSegsumError, messageOf, SegsumError } from "../errors.js";
import type { AdapterInfo } from "./adapter-info.js";
import { describeAdapter } from "./device.js";

/** GPUBufferUsage, which Node does not have as a global. */
export enum Usage {
  MapRead = 0x1,
  CopySource = 0x4,
  CopyTarget = 0x8,
  Uniform = 0x40,
  Storage = 0x80,
  QueryResolve = 0x200,
  Data = Storage | CopySource | CopyTarget,
  Parameters = Uniform | CopyTarget,
  ReadBack = MapRead | CopyTarget,
}

export type Binding = GPUBuffer | GPUBufferBinding;

/** A pipeline with its buffers bound and its size known. */
export interface Dispatch {
  pipeline: GPUComputePipeline;
  bindings: GPUBindGroup;
  workgroups: number;
}

const MAP_READ = 1;
const BOUNCE_BYTES = 1 << 20;

/** Whether the error says that the GPU cannot do the work, as opposed to that the work was wrong. */
export function isGpuFault(error: unknown): error is SegsumError {
  return error instanceof SegsumError && (error.code === "device-lost" || error.cause === OUT_OF_GPU_MEMORY);
}

const OUT_OF_GPU_MEMORY = "the GPU is out of memory";

/** A file of shaders/, with its includes in place. */
export function shaderSource(name: string): string {
  return shaders[name].replace(/#include "(.+)"/g, (_, included: string) => shaderSource(included));
}

/** A device, with what all operators on it share. No error of WebGPU gets past it unnoticed. */
export class Gpu {
  readonly adapter: AdapterInfo;
  /** Why the device is gone, once it is. */
  lost: string | undefined;
  /** Bytes in live buffers. */
  bytes = 0;
  /** Counts, for tests and benchmarks. */
  readonly counts = { buffers: 0, submits: 0, readBacks: 0 };

  private readonly pipelines = new Map<string, GPUComputePipeline>();
  private readonly live = new Set<GPUBuffer>();
  private bounce: Uint8Array<ArrayBuffer> | undefined;

  constructor(
    readonly device: GPUDevice,
    private readonly owned: boolean,
    adapter = describeAdapter(device),
  ) {
    this.adapter = adapter;
    void device.lost.then(({ reason, message }) => (this.lost ??= message.trim() || reason));
  }

  /** The largest buffer that a shader can bind whole. */
  get bindingBytes(): number {
    return Math.min(this.device.limits.maxStorageBufferBindingSize, this.device.limits.maxBufferSize);
  }

  createBuffer(label: string, bytes: number, usage: Usage): GPUBuffer {
    // An empty binding is invalid, and so is one smaller than an element.
    const size = Math.max(16, Math.ceil(bytes / 4) * 4);
    const buffer = this.device.createBuffer({ label: `segsum ${label}`, size, usage });
    this.live.add(buffer);
    this.bytes += size;
    this.counts.buffers++;
    return buffer;
  }

  destroyBuffer(buffer: GPUBuffer): void {
    if (!this.live.delete(buffer)) return;
    this.bytes -= buffer.size;
    buffer.destroy();
  }

  write(buffer: GPUBuffer, data: ArrayBufferView, offset = 0): void {
    const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength) as Uint8Array<ArrayBuffer>;
    if (platform.uploadsSharedViews || bytes.buffer instanceof ArrayBuffer) {
      if (bytes.length > 0) this.device.queue.writeBuffer(buffer, offset, bytes);
      return;
    }
    this.bounce ??= new Uint8Array(BOUNCE_BYTES);
    for (let start = 0; start < bytes.length; start += BOUNCE_BYTES) {
      const part = bytes.subarray(start, start + BOUNCE_BYTES);
      this.bounce.set(part);
      this.device.queue.writeBuffer(buffer, offset + start, this.bounce, 0, part.length);
    }
  }

  pipeline(label: string, code: string): GPUComputePipeline {
    let pipeline = this.pipelines.get(code);
    if (!pipeline) {
      const module = this.device.createShaderModule({ label: `segsum ${label}`, code });
      pipeline = this.device.createComputePipeline({
        label: `segsum ${label}`,
        layout: "auto",
        compute: { module },
      });
      this.pipelines.set(code, pipeline);
    }
    return pipeline;
  }

  /** Binds buffers in order, from binding 0. */
  bind(pipeline: GPUComputePipeline, buffers: Binding[], workgroups: number): Dispatch {
    const entries = buffers.map((buffer, binding) => ({
      binding,
      resource: "buffer" in buffer ? buffer : { buffer },
    }));
    const bindings = this.device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    return { pipeline, bindings, workgroups };
  }

  /** One submit: a compute pass, and the copies that `before` and `after` encode around it. */
  submit(
    dispatches: readonly Dispatch[],
    around: {
      before?(encoder: GPUCommandEncoder): void;
      after?(encoder: GPUCommandEncoder): void;
      timestampWrites?: GPUComputePassTimestampWrites;
    } = {},
  ): void {
    const encoder = this.device.createCommandEncoder();
    around.before?.(encoder);
    const { timestampWrites } = around;
    const pass = encoder.beginComputePass(timestampWrites ? { timestampWrites } : {});
    for (const { pipeline, bindings, workgroups } of dispatches) {
      if (workgroups === 0) continue;
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, bindings);
      pass.dispatchWorkgroups(workgroups);
    }
    pass.end();
    around.after?.(encoder);
    this.device.queue.submit([encoder.finish()]);
    this.counts.submits++;
  }

  /** Runs `record`, which must not await, and settles when WebGPU has judged its calls. */
  async checked<T>(record: () => T): Promise<T> {
    const { device } = this;
    this.checkAlive();
    const scopes = ["validation", "internal", "out-of-memory"] as const;
    for (const scope of scopes) device.pushErrorScope(scope);
    let result: T;
    let verdicts: Promise<(GPUError | null)[]>;
    try {
      result = record();
    } catch (error) {
      throw asSegsumError(error, "gpu-error", "WebGPU refused a call");
    } finally {
      verdicts = Promise.all(scopes.map(() => device.popErrorScope().catch(() => null)));
    }
    const [outOfMemory, ...others] = await verdicts;
    this.checkAlive();
    const other = others.find(Boolean);
    if (!outOfMemory && !other) return result;

    // A pipeline made under an error may be invalid.
    this.pipelines.clear();
    if (outOfMemory) {
      const message = `${OUT_OF_GPU_MEMORY} (${outOfMemory.message.trim()}); dispose of operators and vectors, or use the "cpu" backend`;
      throw new SegsumError("out-of-memory", message, { cause: OUT_OF_GPU_MEMORY });
    }
    throw new SegsumError("gpu-error", `WebGPU reported an error: ${other?.message}`);
  }

  /** Maps the start of a read-back buffer for the time of `use`. `submitted` is the verdict on the work that fills it. */
  async read<T>(
    buffer: GPUBuffer,
    bytes: number,
    submitted: Promise<unknown>,
    use: (data: ArrayBuffer) => T,
  ): Promise<T> {
    this.counts.readBacks++;
    const map = async (): Promise<void> => buffer.mapAsync(MAP_READ, 0, bytes);
    const [verdict, mapping] = await Promise.allSettled([submitted, map()]);
    try {
      if (verdict.status === "rejected") throw verdict.reason;
      // With valid work, only a lost device fails a mapping. The news of the loss itself may come later.
      if (mapping.status === "rejected") this.lost ??= messageOf(mapping.reason).trim();
      this.checkAlive();
      return use(buffer.getMappedRange(0, bytes));
    } finally {
      if (mapping.status === "fulfilled") buffer.unmap();
    }
  }

  /** Waits for the submitted work, without a read-back. */
  async finish(submitted: Promise<unknown>): Promise<void> {
    await Promise.all([submitted, this.device.queue.onSubmittedWorkDone().catch(() => undefined)]);
    this.checkAlive();
  }

  checkAlive(): void {
    if (this.lost === undefined) return;
    throw new SegsumError("device-lost", `the GPU device was lost (${this.lost}); create a new engine`);
  }

  dispose(): void {
    for (const buffer of this.live) this.destroyBuffer(buffer);
    if (this.owned) this.device.destroy();
  }
}

/** Buffers that are destroyed together. */
export class Buffers {
  private readonly all: GPUBuffer[] = [];

  constructor(readonly gpu: Gpu) {}

  create(label: string, bytes: number, usage = Usage.Data): GPUBuffer {
    const buffer = this.gpu.createBuffer(label, bytes, usage);
    this.all.push(buffer);
    return buffer;
  }

  upload(label: string, data: ArrayBufferView, usage = Usage.Data): GPUBuffer {
    const buffer = this.create(label, data.byteLength, usage);
    this.gpu.write(buffer, data);
    return buffer;
  }

  dispose(): void {
    for (const buffer of this.all.splice(0)) this.gpu.destroyBuffer(buffer);
  }
}
