import type { Floats } from "../matrix/floats.js";
import type { Pending } from "../pending.js";

/** Runs tasks one at a time, in the order of their arrival. A task starts at once if none is running. */
export class Queue {
  private busy = false;
  private waiting: (() => void)[] = [];
  /** Those that came before all in `waiting`, with the earliest last. */
  private due: (() => void)[] = [];

  /** Returns or throws directly where the task could start at once and did not have to wait. */
  run<T>(task: () => Pending<T>): Pending<T> {
    if (this.busy) return new Promise<void>((start) => this.waiting.push(start)).then(() => this.start(task));
    this.busy = true;
    return this.start(task);
  }

  /** The same, always as a promise. */
  promise<T>(task: () => Pending<T>): Promise<T> {
    try {
      return Promise.resolve(this.run(task));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private start<T>(task: () => Pending<T>): Pending<T> {
    let result: Pending<T> | undefined;
    try {
      result = task();
      return result instanceof Promise ? result.finally(() => this.release()) : result;
    } finally {
      if (!(result instanceof Promise)) this.release();
    }
  }

  private release(): void {
    if (this.due.length === 0 && this.waiting.length > 0) this.due = this.waiting.splice(0).reverse();
    const start = this.due.pop();
    if (start) start();
    else this.busy = false;
  }
}

/** Lets `use` have the values as they are now. That takes a copy only if it must wait for its turn. */
export function runOnPresentValues(
  queue: Pick<Queue, "run">,
  values: Floats,
  use: (values: Floats) => Pending<void>,
): Pending<void> {
  let hasStarted = false;
  const running = queue.run(() => {
    hasStarted = true;
    return use(values);
  });
  if (!hasStarted) values = values.slice();
  return running;
}
