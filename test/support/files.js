import fc from "fast-check";
import { readMatrix } from "segsum";
import { toDense } from "./matrices.js";

export const bytesOf = (content) => (typeof content === "string" ? Buffer.from(content) : content);

/** "/" ends a line, and MM stands for the start of the banner. */
export const text = (short) => `${short.replace(/^MM/, "%%MatrixMarket matrix").replace(/ \/ /g, "\n")}\n`;

export const denseIn = async (content, options) => toDense(await readMatrix(bytesOf(content), options));

/** A stream whose chunks have the given sizes, over and over. */
export async function* inChunks(bytes, sizes) {
  for (let at = 0, turn = 0; at < bytes.length; at += sizes[turn++ % sizes.length])
    yield bytes.subarray(at, at + sizes[turn % sizes.length]);
}

const byte = fc.oneof(fc.nat(255), fc.constantFrom(...bytesOf("0123456789 \n.-e%,")));

/** A few edits, half of which keep the length, and sometimes a cut. */
export const mutations = fc.record({
  edits: fc.array(fc.tuple(fc.nat(), fc.nat(7), fc.array(byte, { maxLength: 3 })), {
    minLength: 1,
    maxLength: 3,
  }),
  cut: fc.option(fc.nat(), { freq: 2 }),
});

export function mutated(sample, { edits, cut }) {
  let bytes = sample;
  for (const [place, removed, added] of edits) {
    const at = place % bytes.length;
    bytes = Buffer.concat([
      bytes.subarray(0, at),
      Buffer.from(added),
      bytes.subarray(at + (removed > 3 ? added.length : removed)),
    ]);
  }
  return cut % 4 === 1 ? bytes.subarray(0, cut % bytes.length) : bytes;
}

export function tarOf(files) {
  const blocks = Object.entries(files).flatMap(([name, content]) => {
    const [header, bytes] = [Buffer.alloc(512), bytesOf(content)];
    header.write(name);
    header.write(bytes.length.toString(8).padStart(11, "0"), 124);
    header.write("        0", 148);
    header.write(
      `${header
        .reduce((sum, byte) => sum + byte)
        .toString(8)
        .padStart(6, "0")}\0`,
      148,
    );
    return [header, bytes, Buffer.alloc(-bytes.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** The matrix ((1, 0, -2.5), (0, 0, 4), (5e-100, 0, 0)), with fields that touch. */
export const HARWELL_BOEING = `A title
             4             1             1             2             0
RUA                        3             3             4             0
(4I1)           (4I1)           (1P,2D9.2)
1335
1312
 1.00D+00 5.00-100
-2.50D+00    40.00
`;

/** The matrix ((1, 0, 2.5), (0, 0, 3)), as Octave saves it. */
export const OCTAVE = text(
  "# Created by Octave 7.3.0 / # name: A / # type: sparse matrix / # nnz: 3 / # rows: 2 / # columns: 3 / 1 1 1 / 1 3 2.5 / 2 3 3 /  / ",
);

/** Reads in a page that has loaded the package. It gives the matrix in plain arrays, or the error's code and message. */
export const readMatrixIn = (page, bytes, { chunkBytes = bytes.length, ...options } = {}) =>
  page.evaluate(
    async ([base64, step, given]) => {
      const all = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
      const chunks = async function* () {
        for (let at = 0; at < all.length; at += step) yield all.subarray(at, at + step);
      };
      return window.loaded.readMatrix(chunks(), given).then(
        ({ rows, cols, rowPtr, colIdx, values }) => ({
          rows,
          cols,
          rowPtr: [...rowPtr],
          colIdx: [...colIdx],
          values: [...values],
        }),
        ({ code, message }) => ({ code, message }),
      );
    },
    [Buffer.from(bytes).toString("base64"), chunkBytes, options],
  );
