import { Heap } from "../../src/cpu/heap.js";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { check, checkEqual } from "../support/check.js";
import { plainProduct, ramp } from "../support/matrices.js";

// In a browser or in Deno, where the test runner does not do it.
Heap.poisonsFreedBlocks = true;

/** Chunks and pieces so small that a matrix of a few entries has several, and goes to the workers. */
export const TINY = { chunkWork: 7, handOffWork: 0, pieceWork: 90 };

export const SMALL_TILE = { T: 4, W: 3, S: 2, B: 2 };

/** What the cases of one backend share. Engines are kept, since each must survive all that the cases do to it. */
export class Context {
  engines = new Map();

  /** `donor` is the promise of an engine whose GPU all engines here share. */
  constructor(backend, donor) {
    this.backend = backend;
    this.donor = donor;
    this.onGpu = backend !== "cpu";
  }

  engine(options = {}, tuning = {}) {
    const key = JSON.stringify([options, tuning]);
    if (!this.engines.has(key)) this.engines.set(key, this.start(options, tuning));
    return this.engines.get(key);
  }

  async start(options, tuning) {
    const gpu = (await this.donor)?.runtime.gpu;
    const engine = await startEngine(
      { backend: this.backend, threads: 2, device: gpu?.device, ...options },
      { ...DEFAULT_TUNING, ...tuning },
    );
    engine.runtime.gpu = gpu;
    return engine;
  }

  async load(matrix, options = {}, engine = this.engine()) {
    return (await engine).load(matrix, { schedule: 0.5, tile: SMALL_TILE, ...options });
  }

  /** The product by both routes: to the caller's array, and between resident vectors. */
  async products(matrix, x, options = {}, engine = this.engine()) {
    const operator = await this.load(matrix, options, engine);
    const y = await operator.multiply(x);
    const run = operator.lastRun;

    const input = (await engine).vector(y.constructor.from(x));
    const output = (await engine).vector(y.map(() => NaN));
    await operator.multiply(input, { out: output });
    const results = [y, await output.read()];
    if (this.backend === "gpu")
      checkEqual(operator.lastRun.dirtyTiles, run.dirtyTiles, "dirty tiles on the device");
    for (const resource of [operator, input, output]) resource.dispose();
    return results;
  }

  async checkExact(matrix, options, engine, x = ramp(matrix.cols)) {
    for (const y of await this.products(matrix, x, options, engine)) checkEqual(y, plainProduct(matrix, x));
  }

  /** A fault that an engine survived would otherwise pass for a success of the GPU. */
  async checkHealthy() {
    for (const engine of this.engines.values()) {
      const { backend, notes } = (await engine).info;
      check(backend === this.backend, `the backend has become ${backend}`);
      check(!notes.some((note) => /does its work|a worker d/.test(note)), notes.join("; "));
    }
  }

  async dispose() {
    for (const engine of this.engines.values()) await (await engine).dispose();
  }
}
