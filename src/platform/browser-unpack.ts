import { unzlibSync } from "fflate/browser";

/** From the zlib format in base64. The browser's own inflater cannot serve a synchronous call. */
export function unpack(text: string): Uint8Array<ArrayBuffer> {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return unzlibSync(bytes) as Uint8Array<ArrayBuffer>;
}
