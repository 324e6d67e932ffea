// The method of every comparison: check first, then alternate the contenders and take medians.

import type { Csr, Floats, Precision } from "segsum";
import { productError, TOLERANCE } from "../src/matrix/reference.js";
import { median } from "../src/statistics.js";

export interface Contender {
  name: string;
  /** Does the work `count` times, and gives the milliseconds for all of them. */
  time(count: number): Promise<number> | number;
  /** The last result. A contender that only reads memory has none. */
  result?(): Promise<Floats> | Floats;
}

export interface Method {
  rounds: number;
  /** How long one turn of a contender should last. */
  turnMs: number;
  /** Between turns, so that the threads of the contender before have stopped spinning. */
  pauseMs: number;
}

export const STANDARD: Method = { rounds: 7, turnMs: 15, pauseMs: 6 };

export function timed(work: () => unknown): Contender["time"] {
  return async (count) => {
    const start = performance.now();
    for (let done = 0; done < count; done++) {
      const pending = work();
      if (pending instanceof Promise) await pending;
    }
    return performance.now() - start;
  };
}

/** The milliseconds of one run of each contender, in each round. */
export async function sample(
  contenders: Contender[],
  method = STANDARD,
  onRound?: (round: number) => void,
): Promise<number[][]> {
  const counts: number[] = [];
  for (const { time } of contenders) {
    // Doubling the count warms the code up, and gets past a coarse clock.
    let count = 1;
    let ms: number;
    while ((ms = await time(count)) < method.turnMs / 2) count *= 2;
    counts.push(Math.max(1, Math.round((count * method.turnMs) / ms)));
  }
  const samples = contenders.map((): number[] => []);
  for (let round = 0; round < method.rounds; round++) {
    onRound?.(round);
    for (const [index, { time }] of contenders.entries()) {
      await new Promise((resolve) => setTimeout(resolve, method.pauseMs));
      // The others have emptied the caches.
      if (counts[index] > 1) await time(Math.ceil(counts[index] / 3));
      samples[index].push((await time(counts[index])) / counts[index]);
    }
  }
  return samples;
}

/** The median milliseconds of one run, by name. */
export async function compare(contenders: Contender[], method = STANDARD): Promise<Record<string, number>> {
  const samples = await sample(contenders, method);
  return Object.fromEntries(contenders.map(({ name }, index) => [name, median(samples[index])]));
}

/** Runs a contender once, and says whether its product is right. */
export async function isRight(
  { time, result }: Contender,
  matrix: Csr,
  x: Floats,
  precision: Precision,
): Promise<boolean> {
  await time(1);
  return !result || productError(matrix, x, await result()) <= TOLERANCE[precision];
}
