// A gzip file may be several gzip streams in a row, its members, and may be padded with zeros.
// A browser's decompressor takes one member and nothing more, and does not say where it ended.
// So we cut wherever one may end, and believe a cut if the four bytes before it give the size that has come out.

import { concatenate, iterate } from "./streams.js";

/** A decompressor unpacks each chunk whole, and a chunk may grow a thousandfold. */
const CHUNK_BYTES = 1 << 16;
const MAGIC = [0x1f, 0x8b, 8];
const SIZE_BYTES = 4;
const MAX_PADDING_BYTES = 1 << 20;

interface Piece {
  bytes: Uint8Array;
  /** What follows, where a member may end with this piece. */
  before?: "member" | "padding";
}

function nextMagic(bytes: Uint8Array, from: number): number {
  let at = bytes.indexOf(MAGIC[0], from);
  while (at >= 0 && (bytes[at + 1] !== MAGIC[1] || bytes[at + 2] !== MAGIC[2]))
    at = bytes.indexOf(MAGIC[0], at + 1);
  return at;
}

function* plainPieces(bytes: Uint8Array): Generator<Piece> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
    yield { bytes: bytes.subarray(at, at + CHUNK_BYTES) };
}

/**
 * The byte before a cut is a piece of its own. A stream takes a chunk only when all that came of the earlier ones
 * has been read, so the size is complete once that byte is written.
 */
async function* cutWhereMembersMayEnd(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Piece> {
  let rest: Uint8Array = new Uint8Array(0);
  for await (const chunk of chunks) {
    rest = concatenate([rest, chunk]);
    for (let cut; (cut = nextMagic(rest, 1)) > 0; rest = rest.subarray(cut)) {
      yield* plainPieces(rest.subarray(0, cut - 1));
      yield { bytes: rest.subarray(cut - 1, cut), before: "member" };
    }
    // What may be the start of a mark or of the padding waits for the next chunk.
    const lastUsed = rest.findLastIndex(Boolean);
    const sure = Math.max(0, lastUsed - MAGIC.length, rest.length - MAX_PADDING_BYTES);
    yield* plainPieces(rest.subarray(0, sure));
    rest = rest.subarray(sure);
  }
  // The size may end in zeros itself.
  let at = Math.max(0, rest.findLastIndex(Boolean));
  yield* plainPieces(rest.subarray(0, at));
  for (const end = Math.min(at + SIZE_BYTES, rest.length); at < end; at++)
    yield { bytes: rest.subarray(at, at + 1), before: "padding" };
  yield* plainPieces(rest.subarray(at));
}

/** Writes one member, and says whether another follows. */
async function feedMember(
  writer: WritableStreamDefaultWriter<BufferSource>,
  pieces: AsyncIterator<Piece>,
  unpackedSize: () => number,
): Promise<boolean> {
  let lastFourBytes = 0;
  for (let next; !(next = await pieces.next()).done;) {
    const { bytes, before } = next.value;
    await writer.write(bytes.slice());
    for (const byte of bytes.subarray(-SIZE_BYTES))
      lastFourBytes = ((lastFourBytes >>> 8) | (byte << 24)) >>> 0;
    if (!before || lastFourBytes !== unpackedSize() % 2 ** 32) continue;
    await writer.close();
    return before === "member";
  }
  await writer.close();
  return false;
}

export async function* gunzipMembers(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const pieces = cutWhereMembersMayEnd(chunks);
  try {
    for (let more = true; more;) {
      const { readable, writable } = new DecompressionStream("gzip");
      const writer = writable.getWriter();
      let size = 0;
      const feeding = feedMember(writer, pieces, () => size);
      // The reader hears of a failure of the source through the stream.
      feeding.catch((error: unknown) => writer.abort(error)).catch(() => undefined);
      for await (const chunk of iterate(readable)) {
        size += chunk.length;
        yield chunk;
      }
      more = await feeding;
    }
  } finally {
    void pieces.return(undefined).catch(() => undefined);
  }
}
