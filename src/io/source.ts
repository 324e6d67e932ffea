// From whatever the caller has to a stream of bytes.

import { files } from "#files";
import { platform } from "#platform";
import { invalid } from "../arguments.js";
import { asSegsumError, callbackError, SegsumError } from "../errors.js";
import type { Bytes } from "../platform/platform.js";
import { iterate } from "../platform/streams.js";
import { ByteStream } from "./byte-stream.js";

/** A string is a path in Node, and a URL in a browser. */
export type Source =
  | ArrayBuffer
  | ArrayBufferView
  | Blob
  | Response
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array>
  | URL
  | string;

export interface ReadProgress {
  /** Of the source, before any unpacking. */
  bytes: number;
  totalBytes: number | undefined;
}

export interface SourceOptions {
  onProgress?: (progress: ReadProgress) => unknown;
  signal?: AbortSignal;
}

const CHUNK_BYTES = 1 << 18;
/** A page stays responsive if it is left alone for no longer than this. */
const BUSY_MS = 30;

function asBytes(data: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  return /ArrayBuffer]$/.test(Object.prototype.toString.call(data))
    ? new Uint8Array(data as ArrayBuffer)
    : undefined;
}

async function* once(...chunks: Uint8Array[]): AsyncGenerator<Uint8Array> {
  yield* chunks;
}

async function locate(source: Source): Promise<Bytes> {
  if (typeof source === "string" && source.includes("\n")) {
    throw invalid("the source", source, "a path or a URL; to read text, pass new Blob([text])");
  }
  if (typeof source === "string" || source instanceof URL)
    return (await files.open(source)) ?? locate(await fetch(source));
  const bytes = asBytes(source);
  if (bytes) return { chunks: once(bytes), size: bytes.length };
  if (typeof source === "object" && source !== null) {
    if ("getReader" in source) return { chunks: iterate(source) };
    if ("stream" in source) return { chunks: iterate(source.stream()), size: source.size };
    if (Symbol.asyncIterator in source) return { chunks: source };
    if ("ok" in source) {
      if (!source.ok)
        throw new SegsumError(
          "io-error",
          `${source.url || "the response"} has the HTTP status ${source.status}`,
        );
      return {
        chunks: source.body ? iterate(source.body) : once(),
        expected: Number(source.headers.get("content-length")) || undefined,
      };
    }
  }
  throw invalid("the source", source, "bytes, a Blob, a Response, a stream, a URL or a path");
}

async function* watch(
  { chunks, size, expected }: Bytes,
  { onProgress, signal }: SourceOptions,
  count: (bytes: number) => void,
): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  let busySince = performance.now();
  for await (const given of chunks) {
    const chunk = typeof given === "string" ? new TextEncoder().encode(given) : asBytes(given);
    if (!chunk) throw invalid("a chunk of the source", given, "bytes");
    for (let at = 0; at < chunk.length; at += CHUNK_BYTES) {
      if (signal?.aborted)
        throw new SegsumError("aborted", "the reading was aborted", { cause: signal.reason });
      const part = chunk.subarray(at, at + CHUNK_BYTES);
      count((bytes += part.length));
      try {
        await onProgress?.({
          bytes,
          totalBytes: size ?? (expected && bytes <= expected ? expected : undefined),
        });
      } catch (error) {
        throw callbackError("onProgress", error);
      }
      yield part;
      if (performance.now() - busySince > BUSY_MS) {
        await platform.yieldToEvents();
        busySince = performance.now();
      }
    }
  }
}

/** Passes chunks on, and turns the failures of whatever makes them into our own errors. */
export async function* translating(
  chunks: AsyncIterable<Uint8Array>,
  translate: (error: unknown) => SegsumError,
): AsyncGenerator<Uint8Array> {
  try {
    yield* chunks;
  } catch (error) {
    throw translate(error);
  }
}

/** `count` hears how many bytes have come. */
export async function openSource(
  source: Source,
  options: SourceOptions,
  count: (bytes: number) => void,
): Promise<ByteStream> {
  const name = typeof source === "string" || source instanceof URL ? String(source) : "the source";
  const translate = (error: unknown): SegsumError => asSegsumError(error, "io-error", `cannot read ${name}`);
  try {
    const bytes = await locate(source);
    return new ByteStream({ chunks: translating(watch(bytes, options, count), translate), size: bytes.size });
  } catch (error) {
    throw translate(error);
  }
}
