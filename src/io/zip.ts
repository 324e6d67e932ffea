// The zip container. The platform does the deflating and the checksums: each member goes through it as a gzip stream.

import { SegsumError, show } from "../errors.js";
import { iterate } from "../platform/streams.js";
import { ByteStream } from "./byte-stream.js";
import { gunzip, type Allowance } from "./gzip.js";
import { malformed, unsupported } from "./problems.js";

enum Signature {
  Local = 0x04034b50,
  Central = 0x02014b50,
  End = 0x06054b50,
  Locator64 = 0x07064b50,
}

const [STORED, DEFLATED] = [0, 8];
/** In a 32-bit field, this says that the number is in the Zip64 extra field. */
const ELSEWHERE = 0xffffffff;
const GZIP_HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
const MAX_STORED_BLOCK = 0xffff;

export interface Member {
  name: string;
  open(): ByteStream;
}

/** Little-endian fields, each given as its size in bytes and its value. */
function record(...fields: [2 | 4, number][]): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(
    fields.flatMap(([size, value]) =>
      Array.from({ length: size }, (_, byte) => (value >>> (8 * byte)) & 0xff),
    ),
  );
}

async function* asGzip(
  data: Uint8Array,
  method: number,
  crc: number,
  size: number,
): AsyncGenerator<Uint8Array> {
  yield Uint8Array.from(GZIP_HEADER);
  if (method === DEFLATED) yield data;
  // Deflate has stored blocks too.
  for (let at = 0; method === STORED && at <= data.length; at += MAX_STORED_BLOCK) {
    const block = data.subarray(at, at + MAX_STORED_BLOCK);
    yield Uint8Array.of(
      Number(block.length < MAX_STORED_BLOCK),
      ...record([2, block.length], [2, ~block.length]),
    );
    yield block;
  }
  yield record([4, crc], [4, size]);
}

/** Sizes come from the central directory, since NumPy leaves them out of the local headers. */
export function zipMembers(zip: Uint8Array, allowance: Allowance): Member[] {
  const damaged = (): Error => malformed("the zip archive is damaged or cut short");
  const field = (at: number, size: number): number => {
    if (at < 0 || at + size > zip.length) throw damaged();
    return zip.subarray(at, at + size).reduceRight((value, byte) => value * 256 + byte, 0);
  };
  let end = zip.length - 22;
  while (field(end, 4) !== Signature.End) if (--end < zip.length - 22 - 0xffff) throw damaged();
  const end64 = end >= 20 && field(end - 20, 4) === Signature.Locator64 ? field(end - 12, 8) : undefined;

  const members: Member[] = [];
  let at = end64 === undefined ? field(end + 16, 4) : field(end64 + 48, 8);
  while (members.length < (end64 === undefined ? field(end + 10, 2) : field(end64 + 32, 8))) {
    if (field(at, 4) !== Signature.Central) throw damaged();
    const [flags, method, crc] = [field(at + 8, 2), field(at + 10, 2), field(at + 16, 4)];
    const nameEnd = at + 46 + field(at + 28, 2);
    const extraEnd = nameEnd + field(at + 30, 2);
    const name = new TextDecoder().decode(zip.slice(at + 46, nameEnd));
    let extra = nameEnd;
    while (extra < extraEnd && field(extra, 2) !== 1) extra += 4 + field(extra + 2, 2);
    const [size, packedSize, local] = [24, 20, 42].map((offset) =>
      field(at + offset, 4) === ELSEWHERE ? field((extra += 8) - 4, 8) : field(at + offset, 4),
    );
    at = extraEnd + field(at + 32, 2);
    members.push({
      name,
      open() {
        if (flags & 1 || (method !== STORED && method !== DEFLATED))
          throw unsupported("encrypted or specially compressed zip archives are", "unpack it first");
        const start = local + 30 + field(local + 26, 2) + field(local + 28, 2);
        if (field(local, 4) !== Signature.Local || start + packedSize > zip.length) throw damaged();
        allowance.check(size);
        return gunzip(
          asGzip(zip.subarray(start, start + packedSize), method, crc, size),
          allowance,
          `the archive's member ${show(name)}`,
        );
      },
    });
  }
  return members;
}

/** The parts of a zip archive. */
export async function zipOf(members: Record<string, Uint8Array[]>): Promise<Uint8Array[]> {
  const parts: Uint8Array[] = [];
  const directory: Uint8Array[] = [];
  const sizeOf = (list: Uint8Array[]): number => list.reduce((bytes, part) => bytes + part.length, 0);
  for (const [name, content] of Object.entries(members)) {
    const packing = new Blob(content as BlobPart[]).stream().pipeThrough(new CompressionStream("gzip"));
    const gzip = await new ByteStream({ chunks: iterate(packing) }).take();
    const data = gzip.subarray(GZIP_HEADER.length, -8);
    if (Math.max(sizeOf(content), sizeOf(parts) + data.length) >= ELSEWHERE - 0xffff) {
      throw new SegsumError(
        "limit-exceeded",
        "an .npz file is written up to a limit of 4 GiB; use Matrix Market",
      );
    }
    const title = new TextEncoder().encode(name);
    // Version 2.0, no flags, and the first day that the format can name.
    const facts = [
      record([2, 20], [2, 0], [2, DEFLATED], [2, 0], [2, 0x21]),
      gzip.subarray(-8, -4),
      record([4, data.length], [4, sizeOf(content)], [2, title.length], [2, 0]),
    ];
    directory.push(
      record([4, Signature.Central], [2, 20]),
      ...facts,
      record([2, 0], [2, 0], [2, 0], [4, 0], [4, sizeOf(parts)]),
      title,
    );
    parts.push(record([4, Signature.Local]), ...facts, title, data);
  }
  const count = Object.keys(members).length;
  return [
    ...parts,
    ...directory,
    record(
      [4, Signature.End],
      [4, 0],
      [2, count],
      [2, count],
      [4, sizeOf(directory)],
      [4, sizeOf(parts)],
      [2, 0],
    ),
  ];
}
