// What a solver's tasks have to wait for: the engine, the application and the event loop.

import { platform } from "#platform";
import type { Runtime } from "./runtime.js";
import { callbackError, SegsumError } from "../errors.js";
import { wait, type Pending, type Task } from "../pending.js";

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
    return typeof (result as PromiseLike<unknown> | undefined)?.then === "function"
      ? yield Promise.resolve(result)
      : result;
  } catch (cause) {
    throw callbackError(name, cause);
  }
}

const BUSY_MS = 12;
const BREATH = {};
let busySince = 0;

/** Lets the event loop turn now and then, so that a page draws and a signal can arrive. */
export function* yieldToEventLoop(runtime: Runtime): Task {
  if (runtime.synchronous || performance.now() - busySince < BUSY_MS) return;
  yield platform.yieldToEvents().then(() => BREATH);
  busySince = performance.now();
}

/** Runs a set-up, and ends it at its next breath once the signal has fired. Then the result is undefined. */
export function* unlessAborted<T>(task: Task<T>, signal: AbortSignal | undefined): Task<T | undefined> {
  const abort = new SegsumError("aborted", "the set-up was aborted");
  try {
    for (let step = task.next(); ;) {
      if (step.done) return step.value;
      const { value, error } = (yield step.value.then(
        (value) => ({ value, error: value === BREATH && signal?.aborted ? abort : undefined }),
        (error: unknown) => ({ error }),
      )) as { value?: unknown; error?: unknown };
      step = error ? task.throw(error) : task.next(value);
    }
  } catch (error) {
    if (error === abort) return undefined;
    throw error;
  }
}
