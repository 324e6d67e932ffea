import type { Pending } from "../pending.js";

/** Runs tasks one at a time, in the order of their arrival. A task starts at once if none is running. */
export class Queue {
  private busy = false;
  private waiting: (() => void)[] = [];
  private next = 0;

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
    if (this.next < this.waiting.length) return this.waiting[this.next++]();
    if (this.next > 0) this.waiting = [];
    this.next = 0;
    this.busy = false;
  }
}
