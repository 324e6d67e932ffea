// Wasm has no prefetch instruction, so these are plain loads whose results go unused.

/** Exported from the module, so that no compiler may drop the loads. */
export let lastTouched = 0;

export function keepLoads(seen: i32): void {
  lastTouched = seen;
}

function touch(from: usize, to: usize, stride: usize): void {
  let seen = 0;
  for (let at = from | (stride - 4); at < to; at += stride) seen |= load<i32>(at);
  keepLoads(seen);
}

/** The processor's own prefetcher stops at the end of each page. This lets the pages' address translations overlap. */
export function touchPages(from: usize, to: usize): void {
  touch(from, to, 4096);
}

/** Brings in, as one fast stream, what would otherwise be missed line by line in random order. */
export function touchLines(from: usize, to: usize): void {
  touch(from, to, 64);
}
