import { Arena } from "../cpu/heap.js";
import type { Findings, MultigridSetting, Workshop } from "../solvers/preconditioners/preconditioner.js";
import { MatrixSystem, Products, type Placement, type System } from "../solvers/matrix/stored.js";
import { wait, type Task } from "../pending.js";
import { CpuRunner } from "./cpu-runner.js";
import { GpuRunner, runsOnDevice } from "./gpu-runner.js";
import { Recorder } from "./recorder.js";
import type { Runner } from "./runner.js";

/** Recorded steps, with all that they own and the runners that have been made for them. */
export class Program {
  readonly steps = new Recorder();
  readonly findings: Findings = { notes: [] };
  private readonly owned: { dispose(): void }[] = [];
  private readonly runners = new Map<number, Runner>();

  constructor(
    readonly system: System,
    readonly placement: Placement,
  ) {}

  /** The backend that its products use now. */
  get backend(): "cpu" | "gpu" | "hybrid" {
    if (![...this.steps.maps].some((map) => map.kind === "matrix" && map.product?.gpu)) return "cpu";
    return this.system.runtime.backend === "gpu" ? "gpu" : "hybrid";
  }

  workshop(system: MatrixSystem, multigrid: MultigridSetting): Workshop {
    const [arena, products] = [new Arena(system.runtime.heap), new Products(system.source)];
    this.owned.push(arena, products);
    return {
      system,
      placement: this.placement,
      steps: this.steps,
      arena,
      products,
      multigrid,
      findings: this.findings,
    };
  }

  *pack(): Task {
    if (this.system instanceof MatrixSystem) yield* this.system.packFor(this.steps.maps);
  }

  /** Only the "gpu" backend keeps vectors on the device. A hybrid one needs them on the host for each product. */
  *runner(instances: number): Task<Runner> {
    const known = this.runners.get(instances);
    if (known) return known;
    const { system, steps, placement } = this;
    const { runtime } = system;
    const { gpu } = runtime;
    if (!(
      gpu &&
      this.backend === "gpu" &&
      placement.precision === "f32" &&
      instances === 1 &&
      runsOnDevice(gpu, steps)
    )) {
      return this.keep(instances, new CpuRunner(runtime, steps, placement.precision, instances));
    }
    const runner = new GpuRunner(
      runtime,
      gpu,
      steps,
      system instanceof MatrixSystem ? system.source.cpu.work : 0,
    );
    try {
      yield* wait(runner.ready);
    } catch (error) {
      runner.dispose();
      throw error;
    }
    return this.keep(instances, runner);
  }

  dispose(): void {
    for (const resource of this.owned.splice(0)) resource.dispose();
  }

  private keep(instances: number, runner: Runner): Runner {
    this.runners.set(instances, runner);
    this.owned.push(runner);
    return runner;
  }
}
