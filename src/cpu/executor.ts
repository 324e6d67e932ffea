import { wait, type Task } from "../pending.js";
import { sumOf } from "../statistics.js";
import type { Address } from "./address.js";
import { Arena, type Heap } from "./heap.js";
import type { Kernel } from "./instances.js";

/** The usual `sliceNs` and `pieceWork` of an executor. The second takes a few milliseconds. */
export const SLICE_NS = 2e7;
export const PIECE_WORK = 3e7;
/** The usual `leastLeg`. It takes some tens of microseconds. */
export const LEAST_LEG = 6e4;

/**
 * Runs the kernels of a long computation where their size suggests: on the calling thread, or on the workers. Sizes are
 * rough nanoseconds on one thread. They depend on the input alone, and never change a result.
 */
export interface Executor {
  readonly heap: Heap;
  readonly threads: number;
  /** How long one step should take at most, so that a signal is heard in time. */
  readonly sliceNs: number;
  /** The most floating-point operations in a piece of a factorization that one thread does alone. */
  readonly pieceWork: number;
  /** The fewest entries of the factors that are worth a leg of a substitution. This one changes the rounding. */
  readonly leastLeg: number;
  /** Runs a serial kernel. */
  call<Arguments extends unknown[]>(
    ns: number,
    kernel: Kernel<Arguments>,
    ...args: NoInfer<Arguments>
  ): Task<number>;
  /** Runs a kernel at once for each list of arguments, of which there are at most `threads`. With a time of 0 it never waits. */
  callEach<Arguments extends unknown[]>(
    ns: number,
    kernel: Kernel<Arguments>,
    lists: NoInfer<Arguments>[],
  ): Task<number[]>;
  /** Runs the pass that `describe` writes, on all threads. */
  share(ns: number, describe: (pass: Address) => void): Task;
  /** Runs a list of passes of the caller's own again and again. */
  repeat(ns: number, passes: Address, times: number): Task;
}

/** The part of an executor that serial kernels need. */
export type Caller = Pick<Executor, "threads" | "sliceNs" | "call" | "callEach">;

/** Runs each kernel at once, on the calling thread. Its tasks never wait. */
export class SerialCaller implements Caller {
  readonly threads = 1;
  readonly sliceNs = SLICE_NS;

  call<Arguments extends unknown[]>(
    _ns: number,
    kernel: Kernel<Arguments>,
    ...args: Arguments
  ): Task<number> {
    return wait(kernel(...args) as number);
  }

  callEach<Arguments extends unknown[]>(
    _ns: number,
    kernel: Kernel<Arguments>,
    lists: Arguments[],
  ): Task<number[]> {
    return wait(lists.map((args) => kernel(...args) as number));
  }
}

/** Allocates a record with its arrays. `layOut` is its kernel; see assembly/common/layout.ts. */
export function allocateRecord<Rest extends unknown[]>(
  arena: Arena,
  layOut: (record: Address, ...rest: Rest) => number,
  ...rest: NoInfer<Rest>
): Address {
  const record = arena.allocate(layOut(arena.heap.scratch, ...rest));
  layOut(record, ...rest);
  return record;
}

/** Runs a task with an arena of its own, as its first argument, and frees that afterwards. */
export function* withArena<Rest extends unknown[], T>(
  heap: Heap,
  task: (temporary: Arena, ...rest: Rest) => Task<T>,
  ...rest: Rest
): Task<T> {
  const temporary = new Arena(heap);
  try {
    return yield* task(temporary, ...rest);
  } finally {
    temporary.dispose();
  }
}

/** Does a serial loop over `count` items in ranges that each take about a slice of time. Returns the largest result. */
export function* inRanges(
  executor: Executor,
  ns: number,
  count: number,
  run: (ns: number, first: number, end: number) => Task<number>,
): Task<number> {
  const slices = Math.max(Math.min(Math.ceil(ns / executor.sliceNs), count), 1);
  let largest = -Infinity;
  for (let slice = 0; slice < slices; slice++) {
    const first = Math.floor((slice * count) / slices);
    largest = Math.max(largest, yield* run(ns / slices, first, Math.floor(((slice + 1) * count) / slices)));
  }
  return largest;
}

/** The same for a kernel that takes the ends of its range as its last arguments. */
export function callInRanges<Arguments extends unknown[]>(
  executor: Executor,
  ns: number,
  count: number,
  kernel: Kernel<[...Arguments, first: number, end: number]>,
  ...args: NoInfer<Arguments>
): Task<number> {
  if (ns <= executor.sliceNs) return executor.call(ns, kernel, ...args, 0, count);
  return inRanges(executor, ns, count, (ns, first, end) => executor.call(ns, kernel, ...args, first, end));
}

/** As even ranges as `parts` of them can be. */
export function rangesOf(first: number, end: number, parts: number): [first: number, end: number][] {
  const count = Math.min(parts, end - first);
  const cut = (part: number): number => first + Math.floor((part * (end - first)) / count);
  return Array.from({ length: count }, (_, part) => [cut(part), cut(part + 1)]);
}

/** Less work than this is not shared out. */
const LEAST_SHARED_NS = 1e6;

/**
 * Shares out a loop over `count` items, in rounds that each take about a slice of time. It stops early once the results
 * add up to more than `budget`. The ranges depend on the threads, so no result may depend on them.
 */
export function* inParallel<Arguments extends unknown[]>(
  executor: Caller,
  ns: number,
  count: number,
  kernel: Kernel<Arguments>,
  argumentsFor: (first: number, end: number, thread: number) => [...Arguments],
  budget = Infinity,
): Task<number[]> {
  const threads = ns < LEAST_SHARED_NS ? 1 : executor.threads;
  const rounds = rangesOf(0, count, Math.ceil(ns / threads / executor.sliceNs) || 1);
  const results: number[] = [];
  for (const round of rounds) {
    const lists = rangesOf(...round, threads).map((range, thread) => argumentsFor(...range, thread));
    results.push(...(yield* executor.callEach(ns / rounds.length, kernel, lists)));
    if (budget < Infinity && sumOf(results) > budget) break;
  }
  return results;
}
