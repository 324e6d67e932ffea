// V8 does not count shared memory when it decides to collect, and an idle program gives it no other reason to.
// It does count an ordinary buffer, which takes no physical memory as long as it is not touched.

/** Less than this is not worth a collection. */
const LEAST_BYTES = 2 ** 25;
/** The decoy doubles until the memory is gone: a large heap takes more, and a collection under way spares the memory. */
const FIRST_DECOY_BYTES = 2 ** 28;
const LAST_DECOY_BYTES = 2 ** 31;
const RETRY_MS = 500;

let uncollectedBytes = 0;
let registry: FinalizationRegistry<number> | undefined;
let retry: ReturnType<typeof setTimeout> | undefined;

/** Sees to it that a memory which nothing uses any more is soon collected. */
export function reclaim(memory: WebAssembly.Memory): void {
  const { byteLength } = memory.buffer;
  registry ??= new FinalizationRegistry((bytes) => (uncollectedBytes -= bytes));
  registry.register(memory, byteLength);
  uncollectedBytes += byteLength;
  provokeCollection(FIRST_DECOY_BYTES);
}

function provokeCollection(decoyBytes: number): void {
  clearTimeout(retry);
  if (uncollectedBytes < LEAST_BYTES || decoyBytes > LAST_DECOY_BYTES) return;
  try {
    new ArrayBuffer(decoyBytes);
  } catch {
    // An allocation that fails has caused a collection too.
  }
  retry = setTimeout(provokeCollection, RETRY_MS, 2 * decoyBytes);
  // In a browser, a timer is a number.
  retry.unref?.();
}
