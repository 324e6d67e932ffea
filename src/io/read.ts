import { checkChoice, checkInteger, checkObject, checkOptionalFunction, invalid } from "../arguments.js";
import { asSegsumError, SegsumError } from "../errors.js";
import type { Csr } from "../matrix/csr.js";
import { readMember } from "./archive.js";
import { latin1, type ByteStream } from "./byte-stream.js";
import { containerOf, SAMPLE_BYTES, TEXT_FORMATS, textFormatOf, type TextFormat } from "./formats.js";
import { Allowance, gunzip } from "./gzip.js";
import { readHarwellBoeing } from "./harwell-boeing.js";
import { isOctaveText, readOctaveText } from "./matlab/octave-text.js";
import { readVersion4 } from "./matlab/version-4.js";
import { readVersion5 } from "./matlab/version-5.js";
import { Workspace } from "./matlab/workspace.js";
import { readMatrixMarket } from "./matrix-market.js";
import { readNpy } from "./npy.js";
import { fromDenseArray, readNpz } from "./npz.js";
import { malformed, OtherKind, unsupported } from "./problems.js";
import { withNotes, type Choice, type Content, type FileMatrix } from "./result.js";
import { openSource, type Source, type SourceOptions } from "./source.js";
import { readDenseTable } from "./table/dense-table.js";
import { readEdgeList } from "./table/edge-list.js";
import { checkTableOptions, type TableOptions } from "./table/options.js";
import { tarMembers } from "./tar.js";
import { Lines, openText } from "./text.js";
import { readJsonVector, readLineVector } from "./vector-text.js";
import { zipMembers } from "./zip.js";

export interface ReadOptions extends SourceOptions {
  /** The most that a file may unpack to. Default: 64 MiB and 100 times its own size, up to 32 GiB. */
  maxBytes?: number;
  /** The variable of a .mat file, or the member of an archive. Default: the only one that fits. */
  name?: string;
}

export interface ReadMatrixOptions extends ReadOptions, TableOptions {
  /** For text. Default: told by the content, which never gives "dense". */
  format?: TextFormat;
  /** For names in a code page, such as "windows-1251". Default: UTF-8, or else Windows-1252 with a note. */
  encoding?: string;
}

/** Archives in archives. A gzipped file in a .tar.gz makes three. */
const MAX_LAYERS = 4;
/** A zip archive is read from its end, so it must fit in one array. */
const MAX_ZIP_BYTES = 2 ** 32 - 1;

/** How one kind of result is made from text, and from a matrix that a binary format gave. */
interface Reader<T> {
  wanted: Choice["wanted"];
  isFormatGiven: boolean;
  encoding?: string;
  text(stream: ByteStream, start: Uint8Array): Promise<T>;
  matrix(matrix: FileMatrix): T;
}

async function unwrap<T extends Content>(
  stream: ByteStream,
  reader: Reader<T>,
  allowance: Allowance,
  name: string | undefined,
  layers = 0,
): Promise<T> {
  if (layers > MAX_LAYERS)
    throw new SegsumError("limit-exceeded", `archives are nested beyond the limit of ${MAX_LAYERS}`);
  const inner = (content: ByteStream, innerName?: string): Promise<T> =>
    readWhole(content, () => unwrap(content, reader, allowance, innerName, layers + 1));
  const choice = { wanted: reader.wanted, name };
  const nameless = (content: T): T =>
    withNotes(content, name === undefined ? [] : ["the option name was ignored: this file holds one matrix"]);
  const fromWorkspace = async (fill: (workspace: Workspace) => Promise<void>): Promise<T> => {
    const workspace = new Workspace(choice, allowance);
    await fill(workspace);
    return reader.matrix(workspace.choose());
  };
  switch (containerOf(await stream.peek(SAMPLE_BYTES))) {
    case "gzip":
      return inner(gunzip(stream.chunks(), allowance), name);
    case "tar":
      return readMember(tarMembers(stream), choice, inner);
    case "zip": {
      const members = zipMembers(await stream.take(MAX_ZIP_BYTES), allowance);
      const has = (file: string): boolean => members.some((member) => member.name === file);
      if (has("[Content_Types].xml") || has("content.xml"))
        throw unsupported("Excel and OpenDocument workbooks are", "save the sheet as CSV");
      return (has("format.npy") || has("indptr.npy")) && !has(`${name}.npy`)
        ? nameless(reader.matrix(await readNpz(members)))
        : readMember(members, choice, inner);
    }
    case "matlab-4":
      return fromWorkspace((workspace) => readVersion4(stream, workspace));
    case "matlab-5":
      return fromWorkspace((workspace) => readVersion5(stream, workspace, allowance));
    case "npy":
      return nameless(reader.matrix(fromDenseArray(await readNpy(stream))));
    case "text": {
      const text = await openText(stream, reader.encoding);
      const start = await text.peek(SAMPLE_BYTES);
      if (!reader.isFormatGiven && isOctaveText(latin1(start)))
        return fromWorkspace((workspace) => readOctaveText(new Lines(text), workspace));
      return nameless(await reader.text(text, start));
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

async function readWith<T extends Content>(
  source: Source,
  options: ReadOptions,
  reader: Reader<T>,
): Promise<T> {
  const { maxBytes, name, onProgress, signal } = options;
  if (name !== undefined && typeof name !== "string") throw invalid("name", name, "a string");
  checkOptionalFunction("onProgress", onProgress);
  const allowance = new Allowance(
    maxBytes === undefined || maxBytes === Infinity ? maxBytes : checkInteger("maxBytes", maxBytes, 0),
  );
  const stream = await openSource(source, { onProgress, signal }, (bytes) => (allowance.packed = bytes));
  return readWhole(stream, () => unwrap(stream, reader, allowance, name)).catch((error: unknown) => {
    throw error instanceof RangeError
      ? asSegsumError(error, "out-of-memory", "the file does not fit in memory")
      : error;
  });
}

/** The encoding's usual name. */
function checkEncoding(label: string | undefined): string | undefined {
  try {
    return label === undefined ? label : new TextDecoder(label).encoding;
  } catch {
    throw invalid("encoding", label, 'a name that TextDecoder knows, such as "windows-1251"');
  }
}

/** Reads Matrix Market, Harwell-Boeing, Rutherford-Boeing, .mat, .npz or a table, plain or packed. */
export async function readMatrix(source: Source, options: ReadMatrixOptions = {}): Promise<FileMatrix> {
  const { format, undirected, renumber } = checkObject("options", options);
  if (format !== undefined) checkChoice("format", format, TEXT_FORMATS);
  checkTableOptions(options);
  const matrix = (read: FileMatrix): FileMatrix => {
    if (!undirected && !renumber)
      return withNotes(
        read,
        options.columns ? ["the option columns was ignored: this file is no edge list"] : [],
      );
    throw new SegsumError(
      "invalid-argument",
      `${undirected ? "undirected" : "renumber"} is for edge lists, but this file is none`,
    );
  };
  return readWith(source, options, {
    wanted: "matrix",
    isFormatGiven: format !== undefined,
    encoding: checkEncoding(options.encoding),
    matrix,
    async text(stream, start) {
      const found = format ?? textFormatOf(start);
      if (found === "dense") return matrix(await readDenseTable(new Lines(stream), options.header));
      if (found === "edges") return readEdgeList(new Lines(stream), options, format !== undefined);
      return matrix(
        await (found === "matrix-market" ? readMatrixMarket : readHarwellBoeing)(new Lines(stream)),
      );
    },
  });
}

function vectorOf({ rows, cols, rowPtr, colIdx, values }: Csr): Float64Array {
  if (rows !== 1 && cols !== 1)
    throw new OtherKind(
      `the file holds a matrix of ${rows} × ${cols}, but a vector has one column or one row`,
    );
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

/** Reads Matrix Market, .mat, .npy, JSON or plain numbers, plain or packed. */
export async function readVector(source: Source, options: ReadOptions = {}): Promise<Float64Array> {
  return readWith(source, checkObject("options", options), {
    wanted: "vector",
    isFormatGiven: false,
    matrix: vectorOf,
    async text(stream, start) {
      if (/^\s*[[{]/.test(latin1(start))) return readJsonVector(stream);
      const found = textFormatOf(start);
      if (found === "edges") return readLineVector(new Lines(stream));
      if (found === "matrix-market") return vectorOf(await readMatrixMarket(new Lines(stream)));
      const matrix = await readHarwellBoeing(new Lines(stream));
      const vector = vectorOf(matrix);
      if (matrix.notes) throw malformed(matrix.notes[0]);
      return vector;
    },
  });
}
