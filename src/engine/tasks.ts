// What a solver's tasks have to wait for: the engine, the application and the event loop.

import { platform } from "#platform";
import type { Runtime } from "./runtime.js";
import { callbackError, SegsumError } from "../errors.js";
import { isThenable, wait, type Pending, type Task } from "../pending.js";

export function runTaskNow<T>(task: Task<T>): T {
  let step = task.next();
  while (!step.done) {
    step.value.catch(() => undefined);
    step = task.throw(
      new SegsumError(
        "invalid-argument",
        "a synchronous call cannot wait for a promise; use the asynchronous one",
      ),
    );
  }
  return step.value;
}

/** Takes a turn in the engine's queue. Between its turns, a solve leaves the engine to others and to its own callbacks. */
export function enqueue<T>(runtime: Runtime, work: () => Pending<T>): Task<T> {
  return wait(
    runtime.queue.run(() => {
      runtime.checkAlive();
      return work();
    }),
  );
}

/** Calls the application. It may return a promise. */
export function* callBack(name: string, call: () => unknown): Task<unknown> {
  try {
    const result = call();
    return isThenable(result) ? yield Promise.resolve(result) : result;
  } catch (cause) {
    throw cause instanceof Stopped ? cause : callbackError(name, cause);
  }
}

const BUSY_MS = 12;
let busySince = 0;

/** Lets the event loop turn now and then, so that a page draws and a signal can arrive. */
export function* yieldToEventLoop(runtime: Runtime): Task {
  if (runtime.synchronous || performance.now() - busySince < BUSY_MS) return;
  yield platform.yieldToEvents();
  busySince = performance.now();
}

/** Called between two steps of a long piece of work. It lets the event loop turn, and throws if the work is to end. */
export type Checkpoint = () => Task;

/** Ends a task whose signal has fired. It never reaches the application. */
export class Stopped extends Error {}

/** Undefined if the task is stopped. */
export function* untilStopped<T>(task: Task<T>): Task<T | undefined> {
  try {
    return yield* task;
  } catch (error) {
    if (error instanceof Stopped) return undefined;
    throw error;
  }
}

// It stands here because a generator function that is made anew in each call costs some microseconds.
function* pause(runtime: Runtime, mustStop: () => boolean): Task {
  yield* yieldToEventLoop(runtime);
  if (mustStop()) throw new Stopped();
}

/** Runs `work`, and ends it at its next checkpoint once `mustStop` says so. Then the result is undefined. */
export function unlessStopped<T>(
  runtime: Runtime,
  mustStop: () => boolean,
  work: (checkpoint: Checkpoint) => Task<T>,
): Task<T | undefined> {
  return untilStopped(work(() => pause(runtime, mustStop)));
}
