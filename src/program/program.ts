import { Arena } from "../cpu/heap.js";
import type { Runtime } from "../engine/runtime.js";
import { enqueue, type Checkpoint } from "../engine/tasks.js";
import { isKernelFault } from "../gpu/faults.js";
import type { Gpu } from "../gpu/gpu.js";
import type { Precision } from "../matrix/floats.js";
import { allFinished, runPending, wait, type Task } from "../pending.js";
import { CpuRunner } from "./cpu-runner.js";
import { checkSolverSteps } from "./gpu-check.js";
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
const LEAST_ENTRIES_FOR_WORKERS = 300_000;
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
        const { heap, pool } = runtime;
        if (
          cpu.packed ||
          cpu.isHalfPacked ||
          !heap.hasRoomFor(8 * cpu.work + PACKING_WORKSPACE * Math.max(pool.size, 1))
        )
          return;
        return runPending(cpu.pack(cpu.entries < LEAST_ENTRIES_FOR_WORKERS ? undefined : pool));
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
    const isResident =
      gpu && this.backend === "gpu" && precision === "f32" && instances === 1 && runsOnDevice(gpu, steps);
    const onDevice = isResident ? yield* wait(this.startOnDevice(gpu)) : undefined;
    return onDevice ?? arena.own(new CpuRunner(runtime, steps, precision, instances));
  }

  /** Undefined if the driver cannot run the steps. The products may still use the device. */
  private async startOnDevice(gpu: Gpu): Promise<Runner | undefined> {
    const { runtime, arena } = this;
    const runner = arena.own(new GpuRunner(runtime, gpu, this.steps));
    try {
      await allFinished([runner.ready, checkSolverSteps(runtime, gpu)]);
      return runner;
    } catch (error) {
      arena.drop(runner);
      runtime.checkAlive();
      if (!isKernelFault(error)) throw error;
      runtime.note(`${error.message}, so only the products of a solve run on the GPU`);
    }
  }
}
