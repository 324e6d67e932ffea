// Runs a recorded iteration in batches, until every instance has stopped.

import { HISTORY_LENGTH, HISTORY_START } from "../../assembly/protocol.js";
import type { Runtime } from "../engine/runtime.js";
import { Slot, Status, type Iteration } from "./iteration.js";
import { Pace } from "./pace.js";
import type { Block, Vec } from "./recorder.js";
import type { Runner } from "./runner.js";
import { untilStopped, yieldToEventLoop } from "../engine/tasks.js";
import type { Task } from "../pending.js";

export interface Watch {
  /** Each instance's first scalars, as `Slot` orders them. */
  settings: number[][];
  /** Whether someone follows the progress, and should hear of it early. */
  eager: boolean;
  /** The vector that will be read afterwards. */
  result?: Vec;
  /** Asked between batches. */
  mustStop(): boolean;
  /** Gets each instance's residual estimates since the last call. */
  report?(estimates: number[][]): Task;
  /** Says whether to give up. It is asked at fixed counts of iterations, so that no result depends on the batches. */
  review?(): Task<boolean>;
}

/** The first review has a few iterations to go by, and each later one comes after so many times as many. */
const REVIEWS = { first: 8, spacing: 1.25 };

export interface Ending {
  /** Still `Running` if it was stopped from outside. */
  status: Status;
  iterations: number;
}

/** Brings the endings up to date, and returns each instance's residual estimates since the last look. */
function* look(runner: Runner, endings: (Ending & { depth: number })[], result?: Vec): Task<number[][]> {
  const estimates: number[][] = [];
  for (const [instance, ending] of endings.entries()) {
    const state = yield* runner.scalars(instance, HISTORY_START + HISTORY_LENGTH, result);
    const fresh: number[] = [];
    while (ending.iterations < state[Slot.Iterations])
      fresh.push(state[HISTORY_START + (++ending.iterations % HISTORY_LENGTH)]);
    [ending.status, ending.depth] = [state[Slot.Status], state[Slot.Depth]];
    estimates.push(fresh);
  }
  return estimates;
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

  const pace = new Pace(runner, settings[0], limit, watch.eager, runtime.tuning.batch);
  let blocks: Block[] = [recorded.start];
  let nextReview = watch.review ? REVIEWS.first : Infinity;
  for (let stopping = false; !stopping && endings.some(({ status }) => status === Status.Running);) {
    const count = pace.plan(nextReview);
    for (let index = pace.planned - count; index < pace.planned; index++)
      blocks.push(...recorded.iteration(index));
    const start = performance.now();
    // After a signal, a callback may cut the batch short. Every method has a valid x wherever it calls one.
    yield* untilStopped(runner.run(blocks));
    blocks = [];
    const result = pace.isLikelyOver && !recorded.finish ? watch.result : undefined;
    const isReviewDue = pace.planned === nextReview;
    let estimates = pace.isLookDue || isReviewDue ? yield* look(runner, endings, result) : undefined;
    if (!estimates && runner.settle) yield* runner.settle();
    pace.observeTime(count, performance.now() - start);
    yield* yieldToEventLoop(runtime);

    stopping = watch.mustStop();
    if (stopping) estimates ??= yield* look(runner, endings);
    if (!estimates) continue;
    pace.observeResidual(estimates[0].at(-1) ?? NaN, endings[0].iterations);
    if (watch.report) yield* watch.report(estimates);
    stopping ||= watch.mustStop();
    if (!isReviewDue || !watch.review) continue;
    nextReview = Math.ceil(REVIEWS.spacing * nextReview);
    stopping ||= endings.some(({ status }) => status === Status.Running) && (yield* watch.review());
  }

  // Each instance has stopped at its own depth, so each finishes while the others are idle.
  for (const [instance, { status, depth }] of endings.entries()) {
    const rest = status === Status.Idle ? [] : (recorded.finish?.(depth) ?? []);
    if (rest.length === 0) continue;
    for (const other of endings.keys())
      yield* runner.setScalars(other, Slot.Status, [other === instance ? Status.Running : Status.Idle]);
    yield* untilStopped(runner.run(rest));
  }
  return endings;
}
