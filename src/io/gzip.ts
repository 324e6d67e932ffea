import { files } from "#files";
import { asSegsumError, SegsumError } from "../errors.js";
import { ByteStream } from "./byte-stream.js";
import { translating } from "./source.js";

export function isGzip(start: Uint8Array): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

export function tooManyBytes(what: string, maxBytes: number): SegsumError {
  return new SegsumError(
    "limit-exceeded",
    `${what} unpacks to more than the limit of ${maxBytes} bytes; raise maxBytes if that is expected`,
  );
}

async function* limited(chunks: AsyncIterable<Uint8Array>, maxBytes: number): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  for await (const chunk of chunks) {
    if ((bytes += chunk.length) > maxBytes) throw tooManyBytes("the archive", maxBytes);
    yield new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
  }
}

export function gunzip(
  packed: AsyncIterable<Uint8Array>,
  maxBytes: number,
  what = "the gzip stream",
): ByteStream {
  const translate = (error: unknown): SegsumError =>
    asSegsumError(error, "malformed-file", `${what} is damaged or cut short`);
  return new ByteStream({ chunks: translating(limited(files.gunzip(packed), maxBytes), translate) });
}
