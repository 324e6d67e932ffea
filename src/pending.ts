/** A result that is mostly there at once. Small products would spend more time on promises than on arithmetic. */
export type Pending<T> = T | Promise<T>;

export function andThen<T, U>(pending: Pending<T>, next: (value: T) => Pending<U>): Pending<U> {
  return pending instanceof Promise ? pending.then(next) : next(pending);
}

/** Like `Promise.all`, but a failure waits for the others, so that nothing is still writing when it is reported. */
export async function allFinished(work: Pending<unknown>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}

/** A longer piece of work that yields a promise wherever it must wait, and so can also run with no waiting at all. */
export type Task<T = void> = Generator<Promise<unknown>, T, unknown>;

export function* wait<T>(pending: Pending<T>): Task<T> {
  return pending instanceof Promise ? ((yield pending) as T) : pending;
}

/** Runs a task at once, as far as it goes. */
export function runPending<T>(task: Task<T>): Pending<T> {
  const resume = async (step: IteratorResult<Promise<unknown>, T>): Promise<T> => {
    while (!step.done) {
      step = await step.value.then(
        (value) => task.next(value),
        (error: unknown) => task.throw(error),
      );
    }
    return step.value;
  };
  const first = task.next();
  return first.done ? first.value : resume(first);
}

/** For what the application returns, which may be any library's promise. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}
