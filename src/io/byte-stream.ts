import type { Bytes } from "../platform/platform.js";
import { concatenate } from "../platform/streams.js";

/** Bytes as characters, one for one. Enough to tell formats apart and to read their ASCII headers. */
export function latin1(bytes: Uint8Array): string {
  let text = "";
  // A call takes only so many arguments.
  for (let at = 0; at < bytes.length; at += 4096)
    text += String.fromCharCode.apply(null, bytes.subarray(at, at + 4096) as unknown as number[]);
  return text;
}

/** The other way round. Of a wider character, the low byte is kept. */
export function fromLatin1(characters: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(characters, (character) => character.charCodeAt(0));
}

/** UTF-8 up to the first zero byte, as names stand in binary headers. */
export function zeroEndedText(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes.slice()).split("\0")[0];
}

/** Bytes that can be looked at before they are taken, wherever their chunks end. */
export class ByteStream {
  readonly size: number | undefined;
  private readonly source: AsyncIterator<Uint8Array>;
  private held: Uint8Array | undefined;
  private failure: { error: unknown } | undefined;

  constructor({ chunks, size }: Bytes) {
    this.source = chunks[Symbol.asyncIterator]();
    this.size = size;
  }

  /** The next chunk, of `most` bytes at most and never empty. Undefined at the end. */
  async next(most = Infinity): Promise<Uint8Array | undefined> {
    while (!this.held?.length) {
      // A generator that has thrown would pass for one that has ended.
      if (this.failure) throw this.failure.error;
      const { done, value } = await this.source.next().catch((error: unknown) => {
        this.failure = { error };
        throw error;
      });
      if (done) return undefined;
      this.held = value;
    }
    const chunk = this.held.subarray(0, Math.min(most, this.held.length));
    this.held = this.held.subarray(chunk.length);
    return chunk;
  }

  /** The next `count` bytes, or all that are left, as they arrive. */
  async *chunks(count = Infinity): AsyncGenerator<Uint8Array> {
    for (let chunk; count > 0 && (chunk = await this.next(count)); count -= chunk.length) yield chunk;
  }

  /** The same in one array. It never allocates more than has arrived. */
  async take(count = Infinity): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for await (const chunk of this.chunks(count)) parts.push(chunk);
    return concatenate(parts);
  }

  /** Passes over bytes, and says how many there were. */
  async skip(count = Infinity): Promise<number> {
    let skipped = 0;
    for await (const chunk of this.chunks(count)) skipped += chunk.length;
    return skipped;
  }

  async peek(count: number): Promise<Uint8Array> {
    if (this.held && this.held.length >= count) return this.held.subarray(0, count);
    const start = await this.take(count);
    this.held = this.held?.length ? concatenate([start, this.held]) : start;
    return start;
  }

  /** Lets go of the source. An error in doing so would only hide the result, or the error that led here. */
  async close(): Promise<void> {
    await this.source.return?.().catch(() => undefined);
  }
}
