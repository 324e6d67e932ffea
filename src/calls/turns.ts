// A solver does one call at a time, so a callback that waits for a call of its own solver would wait for ever. Nothing shows
// what a promise waits for. So a solve waits for a callback only as long as that can do no harm:
//
// - for `onProgress`, whose result it does not need, until another call is queued or its signal fires;
// - for a product or a preconditioner, until its signal fires. A call that is queued behind it leaves on its own signal.

import { Queue } from "../engine/queue.js";
import { Stopped } from "../engine/tasks.js";
import { SegsumError } from "../errors.js";
import { isThenable, type Pending } from "../pending.js";

export function ownCallbackError(): SegsumError {
  return new SegsumError(
    "invalid-argument",
    "a solver cannot be used from its own callback; create a second one",
  );
}

interface QueuedCall {
  signal: AbortSignal | undefined;
  leave(): void;
}

/** The calls of one asynchronous solver, and its waits for the application. */
export class Turns {
  private readonly queue = new Queue();
  private readonly queued = new Set<QueuedCall>();
  /** Of the running call. */
  private signal: AbortSignal | undefined;
  /** The callback's promise that the running call waits for. */
  private wait: { isNeeded: boolean; end(): void } | undefined;
  private isInsideProduct = false;

  /** Wraps `onProgress`, and leaves anything but a function as it is. */
  watchProgress<T>(callback: T): T {
    if (typeof callback !== "function") return callback;
    return ((progress: unknown) => this.waitFor(callback(progress), false)) as T;
  }

  /** The same for a product or a preconditioner. It throws `Stopped` where the solve no longer waits for it. */
  watchProduct<T>(callback: T, receiver?: object): T {
    if (typeof callback !== "function") return callback;
    let spent: AbortSignal | undefined;
    return ((x: unknown, out: unknown) => {
      // One call of it is still under way, and it may not expect another.
      if (spent && spent === this.signal) throw new Stopped();
      this.isInsideProduct = true;
      try {
        return this.waitFor(callback.call(receiver, x, out), true, () => (spent = this.signal));
      } finally {
        this.isInsideProduct = false;
      }
    }) as T;
  }

  /** Call it before a call changes anything. */
  checkCaller(): void {
    if (this.isInsideProduct) throw ownCallbackError();
  }

  /** Runs a call in its turn. It rejects with `Stopped` if its signal fires while a callback holds up the call before it. */
  run<T>(task: () => Pending<T>, signal?: AbortSignal): Pending<T> {
    let state: "new" | "started" | "left" = "new";
    const call: QueuedCall = { signal, leave() {} };
    const turn = this.queue.run(() => {
      if (state === "left") return undefined as T;
      [state, this.signal] = ["started", signal];
      this.queued.delete(call);
      return task();
    });
    if (state !== "new") return turn;
    return this.onAbort(signal, (resolve, reject) => {
      (turn as Promise<T>).then(resolve, reject);
      call.leave = () => {
        state = "left";
        this.queued.delete(call);
        reject(new Stopped());
      };
      this.queued.add(call);
    });
  }

  /** For a running call that had to take its turn whatever the signal, such as a change of values. */
  withSignal<T>(signal: AbortSignal | undefined, task: () => T): T {
    this.signal = signal;
    return task();
  }

  private waitFor(result: unknown, isNeeded: boolean, onEnd?: () => void): unknown {
    if (!isThenable(result)) return result;
    return this.onAbort(this.signal, (resolve, reject) => {
      result.then(resolve, reject);
      const end = (): void => {
        onEnd?.();
        if (isNeeded) reject(new Stopped());
        else resolve(undefined);
      };
      this.wait = { isNeeded, end };
    }).finally(() => (this.wait = undefined));
  }

  /** A promise, during which `review` hears of the signal. */
  private onAbort<T>(
    signal: AbortSignal | undefined,
    start: (resolve: (value: T) => void, reject: (error: unknown) => void) => void,
  ): Promise<T> {
    const review = (): void => this.review();
    const promise = new Promise<T>(start);
    signal?.addEventListener("abort", review);
    review();
    return signal ? promise.finally(() => signal.removeEventListener("abort", review)) : promise;
  }

  private review(): void {
    const { wait, queued } = this;
    if (!wait) return;
    if (this.signal?.aborted || (!wait.isNeeded && queued.size > 0)) return wait.end();
    for (const call of queued) if (call.signal?.aborted) call.leave();
  }
}
