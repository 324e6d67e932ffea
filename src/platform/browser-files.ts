import type { Files } from "./platform.js";
import { iterate } from "./streams.js";

/** A decompressor unpacks each chunk whole, and a chunk may grow a thousandfold. */
const CHUNK_BYTES = 1 << 16;

export const files: Files = {
  open: async () => undefined,

  gunzip(chunks) {
    const source = chunks[Symbol.asyncIterator]();
    let rest: Uint8Array = new Uint8Array(0);
    const packed = new ReadableStream<BufferSource>({
      async pull(controller) {
        if (rest.length === 0) {
          const { done, value } = await source.next();
          if (done) return controller.close();
          rest = value;
        }
        controller.enqueue(rest.slice(0, CHUNK_BYTES));
        rest = rest.subarray(CHUNK_BYTES);
      },
      cancel: async () => void (await source.return?.()),
    });
    return iterate(packed.pipeThrough(new DecompressionStream("gzip")));
  },
};
