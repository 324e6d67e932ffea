import { files } from "#files";
import { asSegsumError, SegsumError } from "../errors.js";
import { ByteStream } from "./byte-stream.js";
import { translating } from "./source.js";

/** Matrices pack to a third or a tenth. A file that grows a hundredfold, and is not small, is taken for a bomb. */
const DEFAULT = { free: 2 ** 26, ratio: 100, most: 2 ** 35 };

/** How much one source may unpack to, over all its layers and members. */
export class Allowance {
  /** Bytes of the source so far. */
  packed = 0;
  private unpacked = 0;

  constructor(private readonly maxBytes: number | undefined) {}

  /** Throws if so many more bytes would be too many. */
  check(bytes: number): void {
    const limit = this.maxBytes ?? Math.min(DEFAULT.free + DEFAULT.ratio * this.packed, DEFAULT.most);
    if (this.unpacked + bytes <= limit) return;
    throw new SegsumError(
      "limit-exceeded",
      `the file unpacks to more than the limit of ${limit} bytes; raise maxBytes (--max-bytes) if that is expected`,
    );
  }

  async *spend(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.check(chunk.length);
      this.unpacked += chunk.length;
      // Node gives Buffers, whose `slice` does not copy.
      yield new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
    }
  }
}

function unpacked(chunks: AsyncIterable<Uint8Array>, allowance: Allowance, what: string): ByteStream {
  const translate = (error: unknown): SegsumError =>
    asSegsumError(error, "malformed-file", `${what} is damaged or cut short`);
  return new ByteStream({ chunks: translating(allowance.spend(chunks), translate) });
}

export function gunzip(
  packed: AsyncIterable<Uint8Array>,
  allowance: Allowance,
  what = "the gzip stream",
): ByteStream {
  return unpacked(files.gunzip(packed), allowance, what);
}

export function inflate(packed: Uint8Array, allowance: Allowance, what: string): ByteStream {
  return unpacked(files.inflate(packed), allowance, what);
}
