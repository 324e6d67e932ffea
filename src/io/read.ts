import { checkBoolean, checkChoice, checkInteger, checkObject, checkOptionalFunction } from "../arguments.js";
import { asSegsumError, SegsumError } from "../errors.js";
import { MAX_DIMENSION, type Csr } from "../matrix/csr.js";
import { readMainMember } from "./archive.js";
import { latin1, type ByteStream } from "./byte-stream.js";
import { readEdgeList, type EdgeListOptions } from "./table/edge-list.js";
import { containerOf, SAMPLE_BYTES, textFormatOf, type TextFormat } from "./formats.js";
import { Allowance, gunzip } from "./gzip.js";
import { readHarwellBoeing } from "./harwell-boeing.js";
import { readMatrixMarket } from "./matrix-market.js";
import { readNpy } from "./npy.js";
import { fromDenseArray, readNpz } from "./npz.js";
import { malformed, unsupported } from "./problems.js";
import type { FileMatrix } from "./result.js";
import { openSource, type Source, type SourceOptions } from "./source.js";
import { tarMembers } from "./tar.js";
import { Lines, openText } from "./text.js";
import { readJsonVector, readLineVector } from "./vector-text.js";
import { zipMembers } from "./zip.js";

export interface ReadOptions extends SourceOptions {
  /** The most that an archive may unpack to. Default: 64 MiB and 100 times its own size, up to 32 GiB. */
  maxBytes?: number;
}

export interface ReadMatrixOptions extends ReadOptions, EdgeListOptions {
  /** For text. Default: told by the content. */
  format?: TextFormat;
}

/** Archives in archives. A gzipped file in a .tar.gz makes three. */
const MAX_LAYERS = 4;
/** A zip archive is read from its end, so it must fit in one array. */
const MAX_ZIP_BYTES = 2 ** 32 - 1;

/** How one kind of result is made from text, and from a matrix that a binary format gave. */
interface Reader<T> {
  text(stream: ByteStream, start: Uint8Array): Promise<T>;
  matrix(matrix: Csr): T;
}

async function unwrap<T>(
  stream: ByteStream,
  reader: Reader<T>,
  allowance: Allowance,
  layers = 0,
): Promise<T> {
  if (layers > MAX_LAYERS)
    throw new SegsumError("limit-exceeded", `archives are nested beyond the limit of ${MAX_LAYERS}`);
  const inner = (content: ByteStream): Promise<T> =>
    readWhole(content, () => unwrap(content, reader, allowance, layers + 1));
  switch (containerOf(await stream.peek(SAMPLE_BYTES))) {
    case "gzip":
      return inner(gunzip(stream.chunks(), allowance));
    case "tar":
      return readMainMember(tarMembers(stream), inner);
    case "zip": {
      const members = zipMembers(await stream.take(MAX_ZIP_BYTES), allowance);
      if (members.some(({ name }) => name === "[Content_Types].xml" || name === "content.xml"))
        throw unsupported("Excel and OpenDocument workbooks are", "save the sheet as CSV");
      return members.length > 0 && members.every(({ name }) => name.endsWith(".npy"))
        ? reader.matrix(await readNpz(members))
        : readMainMember(members, inner);
    }
    case "npy":
      return reader.matrix(fromDenseArray(await readNpy(stream)));
    case "text": {
      const text = await openText(stream);
      return reader.text(text, await text.peek(SAMPLE_BYTES));
    }
  }
}

/** Reads on to the end, where the checksum is, and lets go of the stream in any case. */
async function readWhole<T>(stream: ByteStream, read: () => Promise<T>): Promise<T> {
  try {
    const result = await read();
    await stream.skip();
    return result;
  } finally {
    await stream.close();
  }
}

async function readWith<T>(source: Source, options: ReadOptions, reader: Reader<T>): Promise<T> {
  const { maxBytes, onProgress, signal } = options;
  checkOptionalFunction("onProgress", onProgress);
  const allowance = new Allowance(
    maxBytes === undefined || maxBytes === Infinity ? maxBytes : checkInteger("maxBytes", maxBytes, 0),
  );
  const stream = await openSource(source, { onProgress, signal }, (bytes) => (allowance.packed = bytes));
  return readWhole(stream, () => unwrap(stream, reader, allowance)).catch((error: unknown) => {
    throw error instanceof RangeError
      ? asSegsumError(error, "out-of-memory", "the file does not fit in memory")
      : error;
  });
}

function checkEdgeListOptions({ base, undirected, renumber, rows, cols }: EdgeListOptions): void {
  if (base !== undefined) checkChoice("base", base, [0, 1]);
  for (const [name, flag] of Object.entries({ undirected, renumber }))
    if (flag !== undefined) checkBoolean(name, flag);
  for (const [name, size] of Object.entries({ rows, cols }))
    if (size !== undefined) checkInteger(name, size, 1, MAX_DIMENSION);
  if ((undirected && rows !== cols) || (renumber && (rows ?? cols) !== undefined)) {
    throw new SegsumError(
      "invalid-argument",
      "rows and cols must be equal with undirected, and left out with renumber",
    );
  }
}

/** Reads Matrix Market, Harwell-Boeing, Rutherford-Boeing, .npz or an edge list, plain or packed. */
export async function readMatrix(source: Source, options: ReadMatrixOptions = {}): Promise<FileMatrix> {
  const { format, undirected, renumber } = checkObject("options", options);
  if (format !== undefined) checkChoice("format", format, ["matrix-market", "harwell-boeing", "edges"]);
  checkEdgeListOptions(options);
  const matrix = (read: Csr): Csr => {
    if (!undirected && !renumber) return read;
    throw new SegsumError(
      "invalid-argument",
      `${undirected ? "undirected" : "renumber"} is for edge lists, but this file is none`,
    );
  };
  return readWith(source, options, {
    matrix,
    async text(stream, start) {
      const found = format ?? textFormatOf(start);
      if (found === "edges") return readEdgeList(new Lines(stream), options, format !== undefined);
      return matrix(
        await (found === "matrix-market" ? readMatrixMarket : readHarwellBoeing)(new Lines(stream)),
      );
    },
  });
}

function vectorOf({ rows, cols, rowPtr, colIdx, values }: Csr): Float64Array {
  if (rows !== 1 && cols !== 1)
    throw malformed(`the file holds a matrix of ${rows} × ${cols}, but a vector has one column or one row`);
  const vector = new Float64Array(rows * cols);
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const index = row + colIdx[entry];
      // Adding to 0 would lose the sign of -0.
      vector[index] = vector[index] === 0 ? values[entry] : vector[index] + values[entry];
    }
  }
  return vector;
}

/** Reads Matrix Market, .npy, JSON or one number a line, plain or packed. */
export async function readVector(source: Source, options: ReadOptions = {}): Promise<Float64Array> {
  return readWith(source, checkObject("options", options), {
    matrix: vectorOf,
    async text(stream, start) {
      if (/^\s*[[{]/.test(latin1(start))) return readJsonVector(stream);
      const found = textFormatOf(start);
      if (found === "edges") return readLineVector(new Lines(stream));
      return vectorOf(
        await (found === "matrix-market" ? readMatrixMarket : readHarwellBoeing)(new Lines(stream)),
      );
    },
  });
}
