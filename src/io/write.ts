import { checkArrayLike } from "../arguments.js";
import { csr, type Csr, type CsrInput } from "../matrix/csr.js";
import { asFloats, type Floats, type Numbers } from "../matrix/floats.js";
import { encodeNpy } from "./npy.js";
import { zipOf } from "./zip.js";

const CHARACTERS_AT_A_TIME = 1 << 16;

/** The shortest text that reads back as the same f64. */
function exactly(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0" : String(value);
  return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
}

/** One number a line, with a Matrix Market header if asked for. */
export function* columnText(vector: Floats, header: boolean): Generator<string> {
  let text = header ? `%%MatrixMarket matrix array real general\n${vector.length} 1\n` : "";
  for (const value of vector) {
    if ((text += `${exactly(value)}\n`).length < CHARACTERS_AT_A_TIME) continue;
    yield text;
    text = "";
  }
  yield text;
}

/** Columns of one length: as a Matrix Market array if asked for, and otherwise side by side. */
export function* tableText(columns: Floats[], isMatrixMarket: boolean, separator = " "): Generator<string> {
  const rows = columns[0].length;
  if (isMatrixMarket) {
    yield `%%MatrixMarket matrix array real general\n${rows} ${columns.length}\n`;
    for (const column of columns) yield* columnText(column, false);
    return;
  }
  let text = "";
  for (let row = 0; row < rows; row++) {
    text += `${columns.map((column) => exactly(column[row])).join(separator)}\n`;
    if (text.length < CHARACTERS_AT_A_TIME) continue;
    yield text;
    text = "";
  }
  yield text;
}

export function* coordinateText({ rows, cols, rowPtr, colIdx, values }: Csr): Generator<string> {
  let text = `%%MatrixMarket matrix coordinate real general\n${rows} ${cols} ${values.length}\n`;
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      if (
        (text += `${row + 1} ${colIdx[entry] + 1} ${exactly(values[entry])}\n`).length < CHARACTERS_AT_A_TIME
      )
        continue;
      yield text;
      text = "";
    }
  }
  yield text;
}

export function npzParts({ rows, cols, rowPtr, colIdx, values }: Csr): Promise<Uint8Array[]> {
  const arrays = {
    indices: colIdx,
    indptr: rowPtr,
    format: "csr",
    shape: Uint32Array.of(rows, cols),
    data: values,
  };
  return zipOf(
    Object.fromEntries(Object.entries(arrays).map(([name, array]) => [`${name}.npy`, encodeNpy(array)])),
  );
}

/** A matrix as a Matrix Market coordinate file, or a vector as an array file. Every value reads back exactly. */
export async function toMatrixMarket(content: CsrInput | Numbers): Promise<Blob> {
  const isMatrix = typeof content === "object" && content !== null && "rowPtr" in content;
  const parts = isMatrix
    ? coordinateText(csr(content))
    : columnText(asFloats(checkArrayLike("the vector", content), "the vector"), true);
  const encoder = new TextEncoder();
  return new Blob(
    Array.from(parts, (text) => encoder.encode(text)),
    { type: "text/plain" },
  );
}

/** A file for scipy.sparse.load_npz, with the arrays as they are. */
export async function toNpz(matrix: CsrInput): Promise<Blob> {
  return new Blob((await npzParts(csr(matrix))) as BlobPart[], { type: "application/zip" });
}
