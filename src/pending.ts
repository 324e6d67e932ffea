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
