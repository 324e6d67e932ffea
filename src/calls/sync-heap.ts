// The Wasm memory that all synchronous calls share.

import { Heap } from "../cpu/heap.js";
import { reclaim } from "../platform/reclaim.js";
import { IdleTimer, LARGEST_IDLE_BYTES } from "../reclaim.js";

let shared: Heap | undefined;
let idle: IdleTimer | undefined;

export function syncHeap(): Heap {
  return (shared ??= new Heap(false));
}

/** Operators, solvers and factors that are still in use keep their heap. */
function letGoIfLarge(): void {
  if (!shared || shared.bytes <= LARGEST_IDLE_BYTES) return;
  reclaim(shared.memory);
  shared = undefined;
}

/** Call it after each call that may have filled a heap. */
export function letGoLater(heap: Heap): void {
  if (heap.bytes > LARGEST_IDLE_BYTES) (idle ??= new IdleTimer(letGoIfLarge)).touch();
}
