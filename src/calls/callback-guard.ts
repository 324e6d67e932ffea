// A solver does one call at a time, so a callback that waits for a call of its own solver would wait for ever.
// Nothing shows what a promise waits for. So a call is refused if the callback during which it was made does not end.

import { Queue } from "../engine/queue.js";
import { SegsumError } from "../errors.js";
import type { Pending } from "../pending.js";

/** A call made before the callback's first `await` is surely its own. A later one may be another's. */
const PATIENCE_MS = { own: 50, later: 2000 };

export function ownCallbackError(): SegsumError {
  return new SegsumError(
    "invalid-argument",
    "a solver cannot be used from its own callback; create a second one",
  );
}

interface RunningCallback {
  /** While it is undefined, the callback has paused and cannot have resumed yet. */
  patience: number | undefined;
  timers: ReturnType<typeof setTimeout>[];
}

/** The calls of one asynchronous solver. */
export class GuardedCalls {
  readonly queue = new Queue();
  private callback: RunningCallback | undefined;

  /** Wraps a function of the application, and leaves anything else as it is. */
  watch<T>(callback: T, receiver?: object): T {
    if (typeof callback !== "function") return callback;
    return ((...values: unknown[]) => this.callBack(() => callback.apply(receiver, values))) as T;
  }

  /** `start` makes the call through the queue that it is given. */
  async run<T>(start: (queue: Pick<Queue, "run">) => Pending<T>): Promise<T> {
    const { callback, queue } = this;
    if (callback?.patience === undefined) return start(queue);
    return new Promise((resolve, reject) => {
      let refusal: SegsumError | undefined;
      const run = <U>(task: () => Pending<U>): Pending<U> =>
        queue.run(() => (refusal ? Promise.reject(refusal) : task()));
      Promise.resolve(start({ run })).then(resolve, reject);
      callback.timers.push(setTimeout(() => reject((refusal = ownCallbackError())), callback.patience));
    });
  }

  private callBack(call: () => unknown): unknown {
    const callback: RunningCallback = (this.callback = { patience: PATIENCE_MS.own, timers: [] });
    const end = (): void => {
      callback.timers.forEach((timer) => clearTimeout(timer));
      this.callback = undefined;
    };
    let waiting: Promise<unknown> | undefined;
    try {
      queueMicrotask(() => (callback.patience = PATIENCE_MS.later));
      const result = call();
      callback.patience = undefined;
      if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") return result;
      return (waiting = Promise.resolve(result).finally(end));
    } finally {
      if (!waiting) end();
    }
  }
}
