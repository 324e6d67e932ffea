import { ByteStream, zeroEndedText } from "./byte-stream.js";
import { malformed } from "./problems.js";
import type { Member } from "./zip.js";

export const TAR_BLOCK = 512;
const MAX_NAME_BYTES = 1 << 16;

function text(header: Uint8Array, at: number, length: number): string {
  return zeroEndedText(header.subarray(at, at + length));
}

/** By the checksum, which archives older than the "ustar" mark have too. Its own field counts as blanks. */
export function isTarHeader(header: Uint8Array): boolean {
  const sum = header
    .subarray(0, TAR_BLOCK)
    .reduce((total, byte, at) => total + (at >= 148 && at < 156 ? 0x20 : byte), 0);
  return (
    header.length >= TAR_BLOCK &&
    header.subarray(0, TAR_BLOCK).includes(0) &&
    parseInt(text(header, 148, 8), 8) === sum
  );
}

/** The regular files, in order. Each can be opened only until the next is asked for. */
export async function* tarMembers(stream: ByteStream): AsyncGenerator<Member> {
  const damaged = (): Error => malformed("the tar archive is damaged or cut short");
  let longName: string | undefined;
  for (let header; (header = await stream.take(TAR_BLOCK)).some(Boolean);) {
    if (!isTarHeader(header)) throw damaged();
    // Beyond 8 GiB the size is in base 256.
    const size =
      header[124] & 0x80
        ? header.subarray(125, 136).reduce((value, byte) => value * 256 + byte, 0)
        : parseInt(text(header, 124, 12), 8);
    if (!(size >= 0)) throw damaged();
    const kind = text(header, 156, 1);
    const prefix = text(header, 257, 6) === "ustar" ? text(header, 345, 155) : "";
    const name = longName ?? (prefix && `${prefix}/`) + text(header, 0, 100);
    longName = undefined;

    let left = size;
    const content = async function* (): AsyncGenerator<Uint8Array> {
      for await (const chunk of stream.chunks(left)) {
        left -= chunk.length;
        yield chunk;
      }
      if (left > 0) throw damaged();
    };
    if (kind === "" || kind === "0") {
      yield { name, open: () => new ByteStream({ chunks: content() }) };
    } else if ((kind === "L" || kind === "x") && size < MAX_NAME_BYTES) {
      const record = await new ByteStream({ chunks: content() }).take();
      longName =
        kind === "L"
          ? zeroEndedText(record)
          : /^\d+ path=(.*)/m.exec(new TextDecoder().decode(record.slice()))?.[1];
    }
    if ((await stream.skip(left)) < left) throw damaged();
    await stream.skip((TAR_BLOCK - (size % TAR_BLOCK)) % TAR_BLOCK);
  }
}
