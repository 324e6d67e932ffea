import { allFinished } from "../pending.js";

/** Runs the parts from `first` up to `end` on one device. */
export type RunParts = (first: number, end: number) => Promise<void> | void;

/**
 * The GPU takes parts from the front and the CPU from the back, one at a time, until they meet.
 * Resolves to the number that the GPU took. Both have stopped by the time that it settles.
 */
export async function meetInTheMiddle(parts: number, onGpu: RunParts, onCpu: RunParts): Promise<number> {
  let front = 0;
  let back = parts;
  const drain = async (next: () => Promise<void> | void): Promise<void> => {
    try {
      while (front < back) await next();
    } finally {
      back = front;
    }
  };
  await allFinished([drain(() => onGpu(front, ++front)), drain(() => onCpu(--back, back + 1))]);
  return front;
}
