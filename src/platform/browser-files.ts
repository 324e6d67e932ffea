import { gunzipMembers } from "./gzip-members.js";
import type { Files } from "./platform.js";
import { iterate } from "./streams.js";

/** A decompressor unpacks each chunk whole, and a chunk may grow a thousandfold. */
const CHUNK_BYTES = { first: 1 << 8, most: 1 << 16 };

export const files: Files = {
  open: async () => undefined,
  gunzip: gunzipMembers,

  inflate(bytes) {
    let at = 0;
    const packed = new ReadableStream<BufferSource>({
      pull(controller) {
        if (at >= bytes.length) return controller.close();
        controller.enqueue(bytes.slice(at, (at += Math.min(CHUNK_BYTES.first + at, CHUNK_BYTES.most))));
      },
    });
    return iterate(packed.pipeThrough(new DecompressionStream("deflate")));
  },
};
