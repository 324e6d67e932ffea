// Text whose encoding nobody named. Bytes that are no UTF-8 travel as lone surrogates, so that none is lost.

import { fromLatin1, latin1 } from "./byte-stream.js";

const FIRST_STAND_IN = 0xdc00;
const STAND_INS = /([\udc80-\udcff]+)/u;

let utf8: TextDecoder | undefined;

/** Each run of high bytes is judged by itself, so that a name reads the same on any line. */
export function decodeKeepingBytes(bytes: Uint8Array): string {
  const decoder = (utf8 ??= new TextDecoder());
  const text = decoder.decode(bytes);
  if (!text.includes("\ufffd")) return text;
  return latin1(bytes).replace(/[\x80-\xff]+/g, (run) => {
    const decoded = decoder.decode(fromLatin1(run));
    const isUtf8 = decoded.split("\ufffd").length === run.split("\xef\xbf\xbd").length;
    return isUtf8
      ? decoded
      : run.replace(/./g, (byte) => String.fromCharCode(FIRST_STAND_IN + byte.charCodeAt(0)));
  });
}

export function isInCodePage(text: string): boolean {
  return STAND_INS.test(text);
}

/** Reads the bytes that are no UTF-8 as Windows-1252, which has a character for each. Distinct texts stay distinct. */
export function asWindows1252(texts: string[]): string[] {
  const [decoder, encoder] = [new TextDecoder("windows-1252"), new TextEncoder()];
  // Without `stream`, some versions of Node decode Latin-1 instead.
  const decode = (bytes: Uint8Array): string => decoder.decode(bytes, { stream: true });
  const convert = (ofUtf8: (part: string) => string): string[] =>
    texts.map((text) =>
      text
        .split(STAND_INS)
        .map((part, index) => (index % 2 === 1 ? decode(fromLatin1(part)) : ofUtf8(part)))
        .join(""),
    );
  const mixed = convert((part) => part);
  return new Set(mixed).size === texts.length ? mixed : convert((part) => decode(encoder.encode(part)));
}
