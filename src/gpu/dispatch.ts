// Dispatches, and how many of them go into a submit.

/** A pipeline with its buffers bound and its size known. */
export interface Dispatch {
  pipeline: GPUComputePipeline;
  bindings: GPUBindGroup;
  workgroups: number;
  /** The entries, rows or vector elements that it goes through. */
  work: number;
}

/** One submit goes through this many entries, rows and vector elements at most: far below a watchdog's two seconds. */
export const MAX_SUBMIT_WORK = 2 ** 24;
/** What any dispatch counts for at least, in the same units. */
const LEAST_DISPATCH_WORK = 4096;

export function workIn(dispatches: readonly Dispatch[]): number {
  return dispatches.reduce((sum, { work }) => sum + Math.max(work, LEAST_DISPATCH_WORK), 0);
}

export function encodeAll(pass: GPUComputePassEncoder, dispatches: readonly Dispatch[]): void {
  for (const { pipeline, bindings, workgroups } of dispatches) {
    if (workgroups === 0) continue;
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, bindings);
    pass.dispatchWorkgroups(workgroups);
  }
}

/** A dispatch that is above the bound by itself stands alone. */
export function groupForSubmits(dispatches: readonly Dispatch[], bound: number): Dispatch[][] {
  const groups: Dispatch[][] = [];
  let room = -1;
  for (const dispatch of dispatches) {
    const work = workIn([dispatch]);
    if (work > room) [groups[groups.length], room] = [[], bound];
    groups[groups.length - 1].push(dispatch);
    room -= work;
  }
  return groups;
}
