/** From base64. This is "#unpack". */
export function unpack(text: string): Uint8Array<ArrayBuffer> {
  return Buffer.from(text, "base64");
}
