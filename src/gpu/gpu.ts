import { platform } from "#platform";
import { asSegsumError, messageOf, SegsumError } from "../errors.js";
import type { AdapterInfo } from "./adapter-info.js";
import { describeAdapter } from "./device.js";
import { encodeAll, groupForSubmits, MAX_SUBMIT_WORK, type Dispatch } from "./dispatch.js";
import { isGpuFault, isKernelFault, kernelFault, outOfGpuMemory } from "./faults.js";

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

const MAP_READ = 1;
const BOUNCE_BYTES = 1 << 20;

/** A read-back that takes this long is slow beyond doubt, and is not timed again. */
const SLOW_MS = 20;

/** A device, with what all operators on it share. No error of WebGPU gets past it unnoticed. */
export class Gpu {
  readonly adapter: AdapterInfo;
  /** Why the device is gone, once it is. */
  lost: string | undefined;
  /** Bytes in live buffers. */
  bytes = 0;
  /** Counts, for tests and benchmarks. */
  readonly counts = { buffers: 0, submits: 0, readBacks: 0 };

  /** The kernels that have given way to others, and why. */
  readonly notes: string[] = [];
  /** Tests lower it. */
  submitWork = MAX_SUBMIT_WORK;

  private readonly known = new Map<string, Promise<unknown>>();
  /** The last wait for the device, and the submits that it covers. */
  private wait: { submits: number; done: Promise<unknown> } | undefined;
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
    // An empty binding is invalid, and stage one loads 16 bytes at a time.
    const size = Math.max(16, Math.ceil(bytes / 16) * 16);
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

  /** What is found out once for a device. A bad kernel stays bad, but any other failure may pass. */
  once<T>(key: string, find: () => Promise<T>): Promise<T> {
    const known = this.known.get(key) as Promise<T> | undefined;
    if (known) return known;
    const finding = find();
    this.known.set(key, finding);
    finding.catch((error: unknown) => isKernelFault(error) || this.known.delete(key));
    return finding;
  }

  /** It compiles without blocking the thread. */
  pipeline(name: string, code: string): Promise<GPUComputePipeline> {
    const { device } = this;
    const label = `segsum ${name}`;
    return this.once(code, () =>
      this.checked(() => device.createShaderModule({ label, code }))
        .then((module) => device.createComputePipelineAsync({ label, layout: "auto", compute: { module } }))
        .catch((error: unknown) => {
          this.checkAlive();
          if (isGpuFault(error)) throw error;
          throw kernelFault(`${name} was refused: ${messageOf(error).trim().split("\n")[0]}`);
        }),
    );
  }

  /** The milliseconds of a read-back with no work before it. */
  latency(): Promise<number> {
    return this.once("latency", async () => {
      const buffers = new Buffers(this);
      try {
        const [source, target] = await this.checked(() =>
          [Usage.Data, Usage.ReadBack].map((usage) => buffers.create("round trip", 16, usage)),
        );
        // The first may wait for earlier work, or come just before the tick of a browser's timer.
        const times: number[] = [];
        while (times.length < 4 && !(times[1] > SLOW_MS)) {
          const start = performance.now();
          await this.download(source, target, 16, () => times.push(performance.now() - start));
        }
        return Math.min(...times.slice(1));
      } finally {
        buffers.dispose();
      }
    });
  }

  /** Binds buffers in order, from binding 0. */
  bind(pipeline: GPUComputePipeline, buffers: Binding[], workgroups: number, work: number): Dispatch {
    const entries = buffers.map((buffer, binding) => ({
      binding,
      resource: "buffer" in buffer ? buffer : { buffer },
    }));
    const bindings = this.device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    return { pipeline, bindings, workgroups, work };
  }

  /** In as many submits as keep each within the bound. */
  submitAll(dispatches: readonly Dispatch[]): void {
    for (const group of groupForSubmits(dispatches, this.submitWork)) this.submit(group);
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
    encodeAll(pass, dispatches);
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

    if (outOfMemory) throw outOfGpuMemory(outOfMemory);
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

  /** Copies the start of a buffer to a read-back buffer, and lends that to `use`. */
  download<T>(
    source: GPUBuffer,
    readBack: GPUBuffer,
    bytes: number,
    use: (data: ArrayBuffer) => T,
  ): Promise<T> {
    const submitted = this.checked(() =>
      this.submit([], { after: (encoder) => encoder.copyBufferToBuffer(source, 0, readBack, 0, bytes) }),
    );
    return this.read(readBack, bytes, submitted, use);
  }

  /** Waits for all submitted work, without a read-back. Callers share a wait unless there was a submit between them. */
  async finish(): Promise<void> {
    const { submits } = this.counts;
    if (this.wait?.submits !== submits)
      this.wait = { submits, done: this.device.queue.onSubmittedWorkDone().catch(() => undefined) };
    await this.wait.done;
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
