import { inflateSync } from "node:zlib";

/** From the zlib format in base64. This is "#unpack". */
export function unpack(text: string): Uint8Array<ArrayBuffer> {
  return inflateSync(Buffer.from(text, "base64"));
}
