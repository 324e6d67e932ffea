import { Arena } from "../cpu/heap.js";
import type { Runtime } from "../engine/runtime.js";
import { enqueue, type Checkpoint } from "../engine/tasks.js";
import type { Precision } from "../matrix/floats.js";
import { wait, type Task } from "../pending.js";
import { CpuRunner } from "./cpu-runner.js";
import { GpuRunner, runsOnDevice } from "./gpu-runner.js";
import { Recorder, type MatrixMap } from "./recorder.js";
import type { Runner } from "./runner.js";

/** Where and in which precision a program runs. */
export interface Placement {
  precision: Precision;
  /** Whether its products use the engine's GPU, as far as the backend does. */
  withGpu: boolean;
}

export const F64_ON_CPU: Placement = { precision: "f64", withGpu: false };

/** Packing costs 3 to 15 products and saves about a third of each. A smaller matrix is solved in no time anyway. */
const LEAST_ENTRIES_TO_PACK = 20_000;
const PACKING_WORKSPACE = 2 ** 23;

/** Recorded steps, and the runners that have been made for them. */
export class Program {
  readonly steps = new Recorder();
  /** For what lives as long as the program. */
  readonly arena: Arena;
  private readonly runners = new Map<number, Runner>();

  constructor(
    readonly runtime: Runtime,
    readonly placement: Placement,
  ) {
    this.arena = new Arena(runtime.heap);
  }

  /** The backend that its products use now. */
  get backend(): "cpu" | "gpu" | "hybrid" {
    if (!this.matrixMaps.some(({ withGpu, matrix }) => withGpu && matrix.gpu)) return "cpu";
    return this.runtime.backend === "gpu" ? "gpu" : "hybrid";
  }

  /** Packs the matrices that its CPU products use, as far as they are ours and large enough to repay it. */
  *pack(checkpoint: Checkpoint): Task {
    const { runtime } = this;
    for (const { matrix, withGpu, mayPack } of this.matrixMaps) {
      const { cpu } = matrix;
      if (!mayPack || cpu.entries < LEAST_ENTRIES_TO_PACK || (withGpu && runtime.backend === "gpu")) continue;
      yield* checkpoint();
      yield* enqueue(runtime, () => {
        // Packing cannot stop half-way, and is only a saving. So it starts only if there is room for the worst case.
        if (!cpu.packed && runtime.heap.hasRoomFor(8 * cpu.work + PACKING_WORKSPACE)) cpu.pack();
      });
    }
  }

  *runner(instances: number): Task<Runner> {
    const runner = this.runners.get(instances) ?? (yield* this.newRunner(instances));
    this.runners.set(instances, runner);
    return runner;
  }

  dispose(): void {
    this.arena.dispose();
  }

  private get matrixMaps(): MatrixMap[] {
    return [...this.steps.maps].filter((map) => map.kind === "matrix");
  }

  /** Only the "gpu" backend keeps vectors on the device. A hybrid one needs them on the host for each product. */
  private *newRunner(instances: number): Task<Runner> {
    const { runtime, steps, arena } = this;
    const { precision } = this.placement;
    const { gpu } = runtime;
    if (!gpu || this.backend !== "gpu" || precision !== "f32" || instances > 1 || !runsOnDevice(gpu, steps))
      return arena.own(new CpuRunner(runtime, steps, precision, instances));
    const work = Math.max(...this.matrixMaps.map(({ matrix }) => matrix.cpu.work));
    const runner = arena.own(new GpuRunner(runtime, gpu, steps, work));
    try {
      yield* wait(runner.ready);
      return runner;
    } catch (error) {
      arena.drop(runner);
      throw error;
    }
  }
}
