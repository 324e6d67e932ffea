// Solvers are generators that yield a promise wherever they must wait. So the same code can also run with no waiting.

import { platform } from "#platform";
import type { Runtime } from "../engine/runtime.js";
import { callbackError, SegsumError } from "../errors.js";
import type { Pending } from "../pending.js";

export type Task<T = void> = Generator<Promise<unknown>, T, unknown>;

export function* wait<T>(pending: Pending<T>): Task<T> {
  return pending instanceof Promise ? ((yield pending) as T) : pending;
}

export async function runTask<T>(task: Task<T>): Promise<T> {
  let step = task.next();
  while (!step.done) {
    step = await step.value.then(
      (value) => task.next(value),
      (error: unknown) => task.throw(error),
    );
  }
  return step.value;
}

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
export function inTurn<T>(runtime: Runtime, work: () => Pending<T>): Task<T> {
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
    return typeof (result as PromiseLike<unknown> | undefined)?.then === "function"
      ? yield Promise.resolve(result)
      : result;
  } catch (cause) {
    throw callbackError(name, cause);
  }
}

const BUSY_MS = 12;
let busySince = 0;

/** Lets the event loop turn now and then, so that a page draws and a signal can arrive. */
export function* breathe(runtime: Runtime): Task {
  if (runtime.synchronous || performance.now() - busySince < BUSY_MS) return;
  yield platform.yieldToEvents();
  busySince = performance.now();
}
