// Runs a recorded iteration in batches, until every instance has stopped.

import { HISTORY_LENGTH, HISTORY_START } from "../../assembly/protocol.js";
import type { Runtime } from "../engine/runtime.js";
import { Slot, Status, type Iteration } from "./iteration.js";
import type { Block } from "./recorder.js";
import type { Runner } from "./runner.js";
import { yieldToEventLoop } from "../engine/tasks.js";
import type { Task } from "../pending.js";

/** Short enough for a signal and for a page, and long enough that the hand-off costs nothing. */
const BATCH_MS = 20;
/** Together with a runner's read interval, this stays within the history's ring. */
const MAX_BATCH = 256;

export interface Watch {
  /** Each instance's first scalars, as `Slot` orders them. */
  settings: number[][];
  /** Whether someone follows the progress, and should hear of it early. */
  eager: boolean;
  /** Asked between batches. */
  mustStop(): boolean;
  /** Gets each instance's residual estimates since the last call. */
  report?(estimates: number[][]): Task;
}

export interface Ending {
  /** Still `Running` if it was stopped from outside. */
  status: Status;
  iterations: number;
}

export function* iterate(
  runtime: Runtime,
  runner: Runner,
  recorded: Iteration,
  watch: Watch,
): Task<Ending[]> {
  const { settings } = watch;
  for (const [instance, values] of settings.entries()) yield* runner.setScalars(instance, 0, values);
  const endings = settings.map((values) => ({
    status: values[Slot.Status] as Status,
    iterations: 0,
    depth: 0,
  }));
  const limit = Math.max(...settings.map((values) => values[Slot.Limit]));

  let batch = watch.eager ? runner.leastBatch : runner.firstBatch;
  let blocks: Block[] = [recorded.start];
  for (
    let planned = 0, seen = 0, stopping = false;
    !stopping && endings.some(({ status }) => status === Status.Running);
  ) {
    const count = Math.min(runtime.tuning.batch ?? batch, MAX_BATCH, Math.max(limit - planned, 1));
    for (const end = planned + count; planned < end; planned++) blocks.push(...recorded.iteration(planned));
    const start = performance.now();
    yield* runner.run(blocks);
    blocks = [];
    batch = Math.max(
      runner.leastBatch,
      Math.min(4 * count, Math.floor((count * BATCH_MS) / (performance.now() - start + 0.01))),
    );
    yield* yieldToEventLoop(runtime);

    stopping = watch.mustStop();
    if (!stopping && planned < limit && planned - seen < runner.readInterval) continue;
    seen = planned;
    const estimates: number[][] = [];
    for (const [instance, ending] of endings.entries()) {
      const state = yield* runner.scalars(instance, HISTORY_START + HISTORY_LENGTH);
      const fresh: number[] = [];
      while (ending.iterations < state[Slot.Iterations])
        fresh.push(state[HISTORY_START + (++ending.iterations % HISTORY_LENGTH)]);
      [ending.status, ending.depth] = [state[Slot.Status], state[Slot.Depth]];
      estimates.push(fresh);
    }
    if (watch.report) yield* watch.report(estimates);
    stopping ||= watch.mustStop();
  }

  // Each instance has stopped at its own depth, so each finishes while the others are idle.
  for (const [instance, { status, depth }] of endings.entries()) {
    const rest = status === Status.Idle ? [] : (recorded.finish?.(depth) ?? []);
    if (rest.length === 0) continue;
    for (const other of endings.keys())
      yield* runner.setScalars(other, Slot.Status, [other === instance ? Status.Running : Status.Idle]);
    yield* runner.run(rest);
  }
  return endings;
}
