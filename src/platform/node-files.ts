import { open } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { createGunzip, createInflate } from "node:zlib";
import type { Files } from "./platform.js";

const CHUNK_BYTES = 1 << 20;

export const files: Files = {
  async open(location) {
    const isUrl = location instanceof URL || /^(https?|file|data|blob):/i.test(location);
    if (isUrl && new URL(location).protocol !== "file:") return undefined;
    const file = await open(isUrl ? new URL(location) : location);
    const facts = await file.stat();
    return {
      chunks: file.createReadStream({ highWaterMark: CHUNK_BYTES }),
      size: facts.isFile() ? facts.size : undefined,
    };
  },

  // An error anywhere in the pipeline also ends the iteration of its last stream, so the callback has nothing to do.
  gunzip: (chunks) =>
    pipeline(
      Readable.from(chunks, { objectMode: false }),
      createGunzip({ chunkSize: CHUNK_BYTES }),
      () => {},
    ),

  inflate: (bytes) => createInflate({ chunkSize: Math.min(CHUNK_BYTES, 1024 + bytes.length) }).end(bytes),
};
