// Text in any common encoding and with any line ends, as lines.

import { concatenate } from "../platform/streams.js";
import { ByteStream } from "./byte-stream.js";
import { decodeKeepingBytes } from "./code-page.js";
import { malformed, unsupported } from "./problems.js";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const MAX_LINE_BYTES = 1 << 24;

/** Fatal, since one replacement character for all that is wrong would make different names equal. */
async function* transcoded(stream: ByteStream, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const encoder = new TextEncoder();
  const decode = (bytes?: Uint8Array): Uint8Array => {
    try {
      return encoder.encode(decoder.decode(bytes, { stream: bytes !== undefined }));
    } catch {
      throw malformed(`the file is cut short, or no text in the encoding ${encoding}`);
    }
  };
  for await (const chunk of stream.chunks()) yield decode(chunk.slice());
  yield decode();
}

/** Gives UTF-8 without a byte-order mark, which outranks `encoding`. A code page that nobody named stays as it is. */
export async function openText(stream: ByteStream, encoding = "utf-8"): Promise<ByteStream> {
  const [a, b, c, d] = await stream.peek(4);
  if (a === 0xef && b === 0xbb && c === 0xbf) {
    await stream.skip(3);
    return stream;
  }
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe && d === 0xff)) {
    throw unsupported("UTF-32 text is", "save the file as UTF-8");
  }
  const littleEndian = (a === 0xff && b === 0xfe) || (a > 0 && b === 0 && c > 0 && d === 0);
  const bigEndian = (a === 0xfe && b === 0xff) || (a === 0 && b > 0 && c === 0 && d > 0);
  const found = littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : encoding;
  return found === "utf-8" ? stream : new ByteStream({ chunks: transcoded(stream, found) });
}

/** The position behind the line end at `at`. */
function afterLineEnd(bytes: Uint8Array, at: number): number {
  return bytes[at] === CARRIAGE_RETURN && at + 1 < bytes.length && bytes[at + 1] === LINE_FEED
    ? at + 2
    : at + 1;
}

function isLineEnd(byte: number): boolean {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

/** A cursor over whole lines. A fast reader may move `at` and `line` itself, over lines that it has taken. */
export class Lines {
  /** A block that ends with a line end. */
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  /** The number of the last line taken, from 1. */
  line = 0;

  private rest: Uint8Array | undefined;
  private lastAt = 0;
  private endedWithReturn = false;

  constructor(readonly stream: ByteStream) {}

  get inBlock(): boolean {
    return this.at < this.bytes.length;
  }

  /** Makes sure that the block has a line left. False at the end of the text. */
  async fill(): Promise<boolean> {
    const parts: Uint8Array[] = [];
    for (let length = 0; !this.inBlock;) {
      let chunk = this.rest?.length ? this.rest : await this.stream.next();
      if (!chunk && parts.length === 0) return false;
      chunk ??= Uint8Array.of(LINE_FEED);
      if (this.endedWithReturn && chunk[0] === LINE_FEED) chunk = chunk.subarray(1);

      // A line that spans chunks is copied into a block of its own, so that the others need not be.
      const end = 1 + (parts.length > 0 ? chunk.findIndex(isLineEnd) : chunk.findLastIndex(isLineEnd));
      this.rest = end > 0 ? chunk.subarray(end) : undefined;
      this.endedWithReturn = end > 0 && chunk[end - 1] === CARRIAGE_RETURN;
      if (chunk.length > 0) parts.push(end > 0 ? chunk.subarray(0, end) : chunk);
      if (end > 0) [this.bytes, this.at] = [concatenate(parts), 0];
      else if ((length += chunk.length) > MAX_LINE_BYTES)
        throw malformed(`it is longer than the limit of ${MAX_LINE_BYTES} bytes`, this.line + 1);
    }
    return true;
  }

  /** The next line of the block, as it stands. */
  take(): string {
    const { bytes, at } = this;
    let end = at;
    while (!isLineEnd(bytes[end])) end++;
    this.lastAt = at;
    this.at = afterLineEnd(bytes, end);
    this.line++;
    // A copy, since browsers refuse to decode shared memory.
    return end > at ? decodeKeepingBytes(bytes.slice(at, end)) : "";
  }

  /** Undoes the taking of one line, right after it. */
  takeBack(): void {
    this.at = this.lastAt;
    this.line--;
  }

  /** The next line of the block that is not empty, or "" if there is none. */
  takeFilled(): string {
    for (; this.inBlock && isLineEnd(this.bytes[this.at]); this.line++)
      this.at = afterLineEnd(this.bytes, this.at);
    // DOS ends a file with Ctrl-Z.
    const text = this.inBlock ? this.take() : "";
    return text.endsWith("\x1a") ? text.slice(0, -1) : text;
  }

  /** The same, trimmed. */
  takeContent(): string {
    return this.takeFilled().trim();
  }

  async next(): Promise<string | undefined> {
    return this.inBlock || (await this.fill()) ? this.take() : undefined;
  }

  /** The next line that is neither empty nor matches `ignored`, trimmed. */
  async nextContent(ignored?: RegExp): Promise<string | undefined> {
    while (this.inBlock || (await this.fill())) {
      const text = this.takeContent();
      if (text && !ignored?.test(text)) return text;
    }
    return undefined;
  }
}
