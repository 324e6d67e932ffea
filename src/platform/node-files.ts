// Node's modules are loaded at their first use, since they would add milliseconds to each import of the package.

import type { Files } from "./platform.js";

const CHUNK_BYTES = 1 << 20;

export const files: Files = {
  async open(location) {
    const isUrl = location instanceof URL || /^(https?|file|data|blob):/i.test(location);
    if (isUrl && new URL(location).protocol !== "file:") return undefined;
    const { open } = await import("node:fs/promises");
    const file = await open(isUrl ? new URL(location) : location);
    const facts = await file.stat();
    return {
      chunks: file.createReadStream({ highWaterMark: CHUNK_BYTES }),
      size: facts.isFile() ? facts.size : undefined,
    };
  },

  async *gunzip(chunks) {
    const [{ pipeline, Readable }, { createGunzip }] = await Promise.all([
      import("node:stream"),
      import("node:zlib"),
    ]);
    // An error anywhere in the pipeline also ends the iteration of its last stream, so the callback has nothing to do.
    yield* pipeline(
      Readable.from(chunks, { objectMode: false }),
      createGunzip({ chunkSize: CHUNK_BYTES }),
      () => {},
    );
  },

  async *inflate(bytes) {
    const { createInflate } = await import("node:zlib");
    yield* createInflate({ chunkSize: Math.min(CHUNK_BYTES, 1024 + bytes.length) }).end(bytes);
  },
};
