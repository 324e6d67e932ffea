import { checkArrayLike, lengthMismatch } from "../arguments.js";
import type { Address } from "../cpu/address.js";
import { HeapVector } from "../cpu/heap-vector.js";
import { disposedError } from "../errors.js";
import { Usage, type Gpu } from "../gpu/gpu.js";
import {
  asFloats,
  bytesOf,
  newFloats,
  precisionOf,
  type Floats,
  type Numbers,
  type Precision,
} from "../matrix/floats.js";
import { andThen, type Pending } from "../pending.js";
import { runOnPresentValues } from "./queue.js";
import type { Runtime } from "./runtime.js";
import type { Vector } from "./types.js";

interface Buffers {
  buffer?: GPUBuffer;
  readBack?: GPUBuffer;
}

function freeBuffers({ gpu }: Runtime, buffers: Buffers): void {
  for (const buffer of [buffers.buffer, buffers.readBack]) if (buffer) gpu?.destroyBuffer(buffer);
  buffers.buffer = buffers.readBack = undefined;
}

function freeDropped(runtime: Runtime, address: Address, buffers: Buffers): void {
  void runtime.queue.run(() => {
    runtime.heap.free(address);
    freeBuffers(runtime, buffers);
  });
}

/** A vector in Wasm memory and, once a product there needs it, on the GPU. It moves only when it must. */
export class ResidentVector extends HeapVector implements Vector {
  /** Which copies are up to date. */
  current: "host" | "device" | "both" = "host";
  private readonly buffers: Buffers = {};
  private disposed = false;

  /** Its contents are undefined. */
  constructor(
    readonly runtime: Runtime,
    precision: Precision,
    length: number,
  ) {
    super(runtime.heap, precision, length);
  }

  static of(runtime: Runtime, values: Floats): ResidentVector {
    const vector = new ResidentVector(runtime, precisionOf(values), values.length);
    vector.view.set(values);
    return vector;
  }

  /** For one that the application owns. */
  freedIfDropped(): this {
    this.runtime.reclaimer.watch(this, freeDropped.bind(undefined, this.runtime, this.address, this.buffers));
    return this;
  }

  async read(): Promise<Floats> {
    return this.startRead();
  }

  startRead(): Pending<Floats> {
    this.checkAlive();
    return this.runtime.queue.run(() => andThen(this.toHost(), () => this.copy()));
  }

  async write(values: Numbers): Promise<void> {
    return this.startWrite(values);
  }

  startWrite(values: Numbers): Pending<void> {
    this.checkAlive();
    if (checkArrayLike("values", values).length !== this.length) {
      throw lengthMismatch("values", values.length, `the vector has length ${this.length}`);
    }
    return runOnPresentValues(this.runtime.queue, asFloats(values, "values", this.precision), (floats) => {
      this.view.set(floats);
      this.current = "host";
    });
  }

  override dispose(): void {
    if (this.disposed) return;
    this.disposed = true;
    this.runtime.reclaimer.forget(this);
    void this.runtime.queue.run(() => this.free());
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  checkAlive(): void {
    this.runtime.checkAlive();
    if (this.disposed) throw disposedError("vector");
  }

  /** The host's copy, in an array of the caller's own. */
  copy(): Floats {
    const copy = newFloats(this.precision, this.length);
    copy.set(this.view);
    return copy;
  }

  toHost(): Pending<void> {
    const { buffer } = this.buffers;
    const { gpu } = this.runtime;
    if (this.current !== "device" || !gpu || !buffer) return;
    const submitted = gpu.checked(() => {
      const readBack = (this.buffers.readBack ??= gpu.createBuffer(
        "vector read-back",
        buffer.size,
        Usage.ReadBack,
      ));
      gpu.submit([], { after: (encoder) => encoder.copyBufferToBuffer(buffer, 0, readBack, 0, buffer.size) });
    });
    if (!this.buffers.readBack) return submitted;
    return gpu.read(this.buffers.readBack, buffer.size, submitted, (data) => {
      const Kind = this.precision === "f32" ? Float32Array : Float64Array;
      this.view.set(new Kind(data, 0, this.length));
      this.current = "both";
    });
  }

  /** The copy on the device. Without `needed`, its contents do not matter. */
  async toDevice(gpu: Gpu, needed = true): Promise<GPUBuffer> {
    if (this.buffers.buffer && !(needed && this.current === "host")) return this.buffers.buffer;
    const fresh = !this.buffers.buffer;
    try {
      const buffer = await gpu.checked(() => {
        this.buffers.buffer ??= gpu.createBuffer("vector", this.length * bytesOf(this.precision), Usage.Data);
        if (needed) gpu.write(this.buffers.buffer, this.view);
        return this.buffers.buffer;
      });
      if (needed) this.current = "both";
      return buffer;
    } catch (error) {
      if (fresh) freeBuffers(this.runtime, this.buffers);
      throw error;
    }
  }

  /** For the owner of an internal vector, which knows that no task uses it. */
  free(): void {
    super.dispose();
    freeBuffers(this.runtime, this.buffers);
  }
}
