import type { Address } from "../cpu/address.js";
import type { Executor } from "../cpu/executor.js";
import type { Heap } from "../cpu/heap.js";
import type { Kernel } from "../cpu/instances.js";
import type { Task } from "../pending.js";
import type { Runtime } from "./runtime.js";
import { enqueue, type Checkpoint } from "./tasks.js";

/** Work that takes less than this many hand-offs may keep the calling thread, which answers soonest. */
const BRIEF_HAND_OFFS = 200;

/** Gives the steps that need workers a turn in the engine's queue, and puts checkpoints between the steps. */
export class EngineExecutor implements Executor {
  readonly heap: Heap;
  readonly sliceNs: number;
  readonly pieceWork: number;
  readonly leastLeg: number;
  /** The work since the last checkpoint. */
  private busyNs = 0;

  constructor(
    private readonly runtime: Runtime,
    readonly checkpoint: Checkpoint,
  ) {
    this.heap = runtime.heap;
    ({ sliceNs: this.sliceNs, frontWork: this.pieceWork, leastLeg: this.leastLeg } = runtime.tuning);
  }

  get threads(): number {
    return Math.max(this.runtime.pool.size, 1);
  }

  *call<Arguments extends unknown[]>(
    ns: number,
    kernel: Kernel<Arguments>,
    ...args: NoInfer<Arguments>
  ): Task<number> {
    const { runtime } = this;
    // A serial kernel shares nothing with the running job, so only a worker has to be waited for.
    const result = this.isBrief(ns)
      ? (kernel(...args) as number)
      : yield* enqueue(runtime, () => runtime.pool.call(kernel, args));
    if (this.isDue(ns)) yield* this.checkpoint();
    return result;
  }

  *callEach<Arguments extends unknown[]>(
    ns: number,
    kernel: Kernel<Arguments>,
    lists: NoInfer<Arguments>[],
  ): Task<number[]> {
    const { runtime } = this;
    const { pool } = runtime;
    const results =
      ns === 0 || (lists.length <= 1 && this.isBrief(ns))
        ? lists.map((args) => kernel(...args) as number)
        : yield* enqueue(runtime, () => pool.callEach(kernel, lists));
    if (ns > 0 && this.isDue(ns)) yield* this.checkpoint();
    return results;
  }

  *share(ns: number, describe: (pass: Address) => void): Task {
    const { runtime } = this;
    const { pool, passes } = runtime;
    yield* enqueue(runtime, () => {
      describe(passes);
      return this.isBrief(ns) ? runtime.runPasses(passes, ns / 2) : pool.runOnWorkers([passes]);
    });
    if (this.isDue(ns)) yield* this.checkpoint();
  }

  *repeat(ns: number, passes: Address, times: number): Task {
    const { runtime } = this;
    const { pool } = runtime;
    yield* enqueue(runtime, () =>
      this.isBrief(ns) && pool.size > 0
        ? pool.runWithCaller(passes, times)
        : pool.runOnWorkers(new Array<Address>(times).fill(passes)),
    );
    if (this.isDue(ns)) yield* this.checkpoint();
  }

  private isBrief(ns: number): boolean {
    return ns < BRIEF_HAND_OFFS * this.runtime.tuning.handOffWork;
  }

  private isDue(ns: number): boolean {
    const isDue = !this.isBrief((this.busyNs += 4 * ns));
    if (isDue) this.busyNs = 0;
    return isDue;
  }
}
