import type { Exports as DirectExports } from "#embedded/direct-types";
import type { Address } from "./address.js";

/** A function of a Wasm module. It returns a u32 as if it were signed. */
export type Kernel<Arguments extends unknown[] = never[]> = (...args: Arguments) => unknown;

/** One thread's instances of the modules over a memory. All threads add them in the same order. */
export class Instances {
  readonly modules: WebAssembly.Module[] = [];
  /** The exports of all of them. A kernel's place in this list names it to another thread. */
  readonly kernels: Kernel[] = [];
  private direct!: DirectExports<Address>;
  private dense: WebAssembly.Exports = {};

  constructor(private readonly memory: WebAssembly.Memory) {}

  add(module: WebAssembly.Module): unknown {
    // No job has a pass of the direct solver before its module is there.
    const direct: Partial<DirectExports<Address>> = {
      runDirectChunk: (pass, chunk, thread) => this.direct.runDirectChunk(pass, chunk, thread),
      finishDirectPass: (pass) => this.direct.finishDirectPass(pass),
    };
    const imports = { env: { memory: this.memory }, "direct-passes": direct, dense: this.dense };
    const { exports } = new WebAssembly.Instance(module, imports);
    if ("runDirectChunk" in exports) this.direct = exports as unknown as DirectExports<Address>;
    if ("updateColumns" in exports) this.dense = exports;
    this.modules.push(module);
    this.kernels.push(...(Object.values(exports) as Kernel[]));
    return exports;
  }
}
