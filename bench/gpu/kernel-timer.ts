// Times kernels and not round trips: many products go into a submit, and the device's own clock is read where it has one.

import { MAX_SUBMIT_WORK } from "../../src/gpu/dispatch.js";
import { Usage } from "../../src/gpu/gpu.js";
import type { Contender } from "../timing.js";

/** Each has two timestamps, and a query set has 4,096 at most. */
const MOST_SUBMITS = 2048;
const MOST_PRODUCTS_IN_A_SUBMIT = 1000;
/** Without a clock, a turn lasts this many empty waits at least. */
const WAITS = 5;

export class KernelTimer {
  private readonly clock: { queries: GPUQuerySet; resolved: GPUBuffer; readBack: GPUBuffer } | undefined;

  constructor(private readonly device: GPUDevice) {
    if (!device.features.has("timestamp-query")) return;
    const size = 16 * MOST_SUBMITS;
    this.clock = {
      queries: device.createQuerySet({ type: "timestamp", count: 2 * MOST_SUBMITS }),
      resolved: device.createBuffer({ size, usage: Usage.QueryResolve | Usage.CopySource }),
      readBack: device.createBuffer({ size, usage: Usage.ReadBack }),
    };
  }

  /** `encode` adds one product of so many entries to a pass. */
  timer(encode: (pass: GPUComputePassEncoder) => void, entries: number): Contender["time"] {
    const perSubmit = Math.min(Math.max(Math.floor(MAX_SUBMIT_WORK / entries), 1), MOST_PRODUCTS_IN_A_SUBMIT);
    const most = perSubmit * MOST_SUBMITS;
    let least = 1;
    return async (count) => {
      const waitMs = this.clock ? 0 : (await this.run(encode, 0, perSubmit)).hostMs;
      for (; ; least *= 4) {
        const products = Math.min(Math.max(count, least), most);
        const { hostMs, deviceMs } = await this.run(encode, products, perSubmit);
        if (deviceMs > 0 || hostMs > WAITS * waitMs || products === most)
          return ((deviceMs || hostMs - waitMs) * count) / products;
      }
    };
  }

  dispose(): void {
    for (const resource of Object.values(this.clock ?? {})) resource.destroy();
  }

  private async run(
    encode: (pass: GPUComputePassEncoder) => void,
    products: number,
    perSubmit: number,
  ): Promise<{ hostMs: number; deviceMs: number }> {
    const { device, clock } = this;
    const submits = Math.max(Math.ceil(products / perSubmit), 1);
    const start = performance.now();
    for (let index = 0; index < submits; index++) {
      const encoder = device.createCommandEncoder();
      const places = { beginningOfPassWriteIndex: 2 * index, endOfPassWriteIndex: 2 * index + 1 };
      const pass = encoder.beginComputePass(
        clock && { timestampWrites: { querySet: clock.queries, ...places } },
      );
      for (let left = Math.min(perSubmit, products - index * perSubmit); left > 0; left--) encode(pass);
      pass.end();
      if (clock && index === submits - 1) {
        encoder.resolveQuerySet(clock.queries, 0, 2 * submits, clock.resolved, 0);
        encoder.copyBufferToBuffer(clock.resolved, 0, clock.readBack, 0, 16 * submits);
      }
      device.queue.submit([encoder.finish()]);
    }
    await (clock ? clock.readBack.mapAsync(Usage.MapRead) : device.queue.onSubmittedWorkDone());
    const hostMs = performance.now() - start;
    if (!clock) return { hostMs, deviceMs: 0 };
    const stamps = new BigInt64Array(clock.readBack.getMappedRange().slice(0, 16 * submits));
    clock.readBack.unmap();
    const nanoseconds = stamps.reduce((sum, stamp, index) => (index % 2 ? sum + stamp : sum - stamp), 0n);
    return { hostMs, deviceMs: Math.max(Number(nanoseconds) / 1e6, 0) };
  }
}
