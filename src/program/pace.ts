// How many iterations go into a batch, and when the host looks at their results.

import { Slot } from "./iteration.js";
import type { Runner } from "./runner.js";

/** Short enough for a signal and for a page, and long enough that the hand-off costs nothing. */
const BATCH_MS = 20;
/** Where a wait is slow whatever it waits for, a batch lasts this many such waits. */
const LATENCIES = 3;
/** Together with a runner's read interval, this stays within the history's ring. */
const MAX_BATCH = 256;
/** Before the speed of convergence is known. */
const FIRST_LOOK = 8;
const SLOWING = 1.25;

/** By how much an iteration has lowered the logarithm of the residual, in each runner's last run. */
const rates = new WeakMap<Runner, number>();

export class Pace {
  /** The iterations that have been run or are running. */
  planned = 0;
  private batch: number;
  private seen = 0;
  /** The next look that is due in any case, and whether the iteration should be over by then. */
  private goal = { iterations: Infinity, isEnd: false };

  /** `settings` are the first scalars. `eager` says that someone follows the progress, and should hear of it early. */
  constructor(
    private readonly runner: Runner,
    private readonly settings: number[],
    private readonly limit: number,
    eager: boolean,
    private readonly fixedBatch?: number,
  ) {
    this.batch = eager ? 1 : runner.firstBatch;
    this.foresee(settings[Slot.Best]);
  }

  get isLookDue(): boolean {
    return this.planned >= Math.min(this.limit, this.goal.iterations, this.seen + this.runner.readInterval);
  }

  get isLikelyOver(): boolean {
    return this.planned >= Math.min(this.limit, this.goal.isEnd ? this.goal.iterations : Infinity);
  }

  /** Returns the size of the next batch, which ends at iteration `end` at the latest. */
  plan(end: number): number {
    const wanted = this.fixedBatch ?? Math.min(this.batch, this.goal.iterations - this.planned);
    const count = Math.max(Math.min(wanted, MAX_BATCH, Math.min(this.limit, end) - this.planned), 1);
    this.planned += count;
    return count;
  }

  observeTime(count: number, ms: number): void {
    const { latencyMs } = this.runner;
    const affordable =
      (count * Math.max(BATCH_MS, LATENCIES * latencyMs)) / (Math.max(ms - latencyMs, 0) + 0.01);
    this.batch = Math.max(1, Math.min(4 * Math.max(count, this.batch), Math.floor(affordable), MAX_BATCH));
  }

  /** The last residual, and the number of its iteration. */
  observeResidual(residual: number, iterations: number): void {
    this.seen = this.planned;
    if (this.goal.iterations === Infinity || !(residual > 0)) return;
    rates.set(this.runner, Math.log(this.settings[Slot.Best] / residual) / iterations);
    this.foresee(residual);
  }

  /** On the CPU, iterations after the end cost nothing. A device has to be sent them all, so the end is estimated. */
  private foresee(residual: number): void {
    const { runner, planned } = this;
    if (runner.readInterval === 1) return;
    const left = Math.log(residual / this.settings[Slot.Tolerance]) / (rates.get(runner) ?? NaN);
    const isEnd = left > 0 && left < Math.max(3 * planned, runner.readInterval);
    // Convergence tends to slow down, and no tiny steps should chase an end that keeps receding.
    const ahead = isEnd
      ? Math.max(SLOWING * left + 1, planned / 4)
      : Math.max(planned, left > 0 ? runner.readInterval : FIRST_LOOK);
    this.goal = { iterations: planned + Math.ceil(ahead), isEnd };
  }
}
