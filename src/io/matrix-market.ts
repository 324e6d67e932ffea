import { show } from "../errors.js";
import type { Mirror } from "../matrix/assemble.js";
import { checkSize } from "../matrix/csr.js";
import { Entries } from "./entries.js";
import type { LineShape } from "./ordinary-lines.js";
import { counted, parseValue, parseWhole } from "./fields.js";
import { atLine, complexValues, malformed } from "./problems.js";
import { withNotes, type FileMatrix } from "./result.js";
import { assembleStored } from "./symmetry.js";
import type { Lines } from "./text.js";
import { readColumn } from "./column.js";

const COMMENT = /^%/;
/** A comment that some tool has put above the banner. */
const BEFORE_BANNER = /^(#|%(?!%|.*(market|coordinate|array|real|integer|pattern)))/i;
const MIRRORS: Record<string, Mirror> = { general: 0, symmetric: 1, hermitian: 1, "skew-symmetric": -1 };

interface Header {
  rows: number;
  cols: number;
  /** The lines of data that follow. */
  count: number;
  dense: boolean;
  /** The object "vector" has one size and one index. */
  vector: boolean;
  /** Undefined if the banner does not say. */
  pattern: boolean | undefined;
  mirror: Mirror;
  notes: string[];
}

function parseBanner(banner: string, line: number): Omit<Header, "rows" | "cols" | "count"> {
  const words = /^%+\s*MatrixMarket\s(.*)/i.exec(banner)?.[1].trim().toLowerCase().split(/\s+/) ?? [];
  const lacksField = words.length === 3 && Object.hasOwn(MIRRORS, words[2]);
  if (lacksField) words.splice(2, 0, "real");
  if (words.length !== 4) {
    const example = "%%MatrixMarket matrix coordinate real general";
    throw malformed(`the Matrix Market banner is ${show(banner)}, but must be like "${example}"`, line);
  }
  const word = (index: number, what: string, choices: string[]): string => {
    if (choices.includes(words[index])) return words[index];
    throw malformed(
      `the banner's ${what} is ${show(words[index])}, but must be one of ${choices.join(", ")}`,
      line,
    );
  };
  const vector = word(0, "object", ["matrix", "vector"]) === "vector";
  const dense = word(1, "format", ["coordinate", "array"]) === "array";
  if (words[2] === "complex") throw complexValues();
  const field = word(2, "field", [
    "real",
    "double",
    "integer",
    "unsigned-integer",
    ...(dense ? [] : ["pattern"]),
  ]);
  return {
    vector,
    dense,
    pattern: lacksField ? undefined : field === "pattern",
    mirror: MIRRORS[word(3, "symmetry", Object.keys(MIRRORS))],
    notes: lacksField
      ? ['the banner says neither "real" nor "pattern", so the values are those on the lines, or else 1']
      : [],
  };
}

async function readHeader(lines: Lines): Promise<Header> {
  const kind = parseBanner((await lines.nextContent(BEFORE_BANNER)) ?? "", lines.line);
  const text = await lines.nextContent(COMMENT);
  const { line } = lines;
  if (text === undefined) throw malformed("the file ends before the line with its size", line);
  const names = ["rows", ...(kind.vector ? [] : ["columns"]), ...(kind.dense ? [] : ["entries"])];
  const fields = text.split(/\s+/);
  if (fields.length !== names.length)
    throw malformed(`the size is ${show(text)}, but must give the ${names.join(", ")}`, line);
  const numbers = names.map((name, index) => parseWhole(`the number of ${name}`, fields[index], line));

  const [rows] = numbers;
  const cols = kind.vector ? 1 : numbers[1];
  if (kind.mirror && rows !== cols)
    throw malformed(`a symmetric matrix must be square, but this one is ${rows} × ${cols}`, line);
  const count = !kind.dense
    ? numbers[numbers.length - 1]
    : kind.mirror
      ? (rows * (rows + kind.mirror)) / 2
      : rows * cols;
  atLine(line, () => checkSize(rows, cols, count));
  const { size } = lines.stream;
  if (size !== undefined && 2 * count > size) {
    throw malformed(`${count} entries are declared, but a file of ${size} bytes cannot hold so many`, line);
  }
  return { ...kind, rows, cols, count };
}

function parseIndex(what: string, field: string, size: number, line: number): number {
  const index = parseWhole(`the ${what} index`, field, line);
  if (index === 0) throw malformed(`the ${what} index is 0, but Matrix Market counts from 1`, line);
  if (index > size)
    throw malformed(`the ${what} index is ${field}, but the matrix has ${counted(size, what)}`, line);
  return index - 1;
}

function wrongCount(declared: number, found: number, line: number): Error {
  const rest = found > declared ? "this line is one more" : `the file ends after ${found}`;
  return malformed(`the header declares ${counted(declared, "entry", "entries")}, but ${rest}`, line);
}

/** The first entry shows whether there are values, unless the banner promises them. */
async function findValues(lines: Lines, { vector, pattern, notes }: Header): Promise<boolean> {
  if (pattern === false) return true;
  const first = await lines.nextContent(COMMENT);
  if (first === undefined) return false;
  lines.takeBack();
  const hasValue = first.split(/\s+/).length === (vector ? 2 : 3);
  if (hasValue && pattern)
    notes.push(
      'the banner says "pattern", but the lines have values, which were read; its word for those is "real"',
    );
  return hasValue;
}

async function readCoordinates(lines: Lines, header: Header): Promise<Entries> {
  const { rows, cols, count, vector } = header;
  const hasValue = await findValues(lines, header);
  const entries = new Entries(count, lines.stream.size !== undefined);
  const shape: LineShape = { base: 1, rows, cols, hasValue, separator: 0x20 };
  const width = (vector ? 1 : 2) + Number(hasValue);
  while (lines.inBlock || (await lines.fill())) {
    if (!vector) entries.takeOrdinary(lines, shape);
    const text = lines.takeContent();
    if (!text || COMMENT.test(text)) continue;
    const { line } = lines;
    if (entries.count === count) throw wrongCount(count, count + 1, line);
    const fields = text.split(/\s+/);
    if (fields.length !== width)
      throw malformed(
        `${show(text)} has ${counted(fields.length, "field")}, but an entry has ${width}`,
        line,
      );
    entries.add(
      parseIndex("row", fields[0], rows, line),
      vector ? 0 : parseIndex("column", fields[1], cols, line),
      hasValue ? parseValue(fields[width - 1], line) : 1,
    );
  }
  if (entries.count < count) throw wrongCount(count, entries.count, lines.line);
  return entries;
}

/** Column by column, and only the lower triangle if it is mirrored. Zeros are left out, but -0 stays. */
async function readArray(lines: Lines, { rows, cols, count, mirror }: Header): Promise<Entries> {
  const values = await readColumn(lines, COMMENT, count + 1);
  if (values.length !== count) throw wrongCount(count, values.length, lines.line);
  const entries = new Entries(count);
  for (let column = 0, next = 0; column < cols && next < count; column++) {
    for (let row = mirror ? column + Number(mirror < 0) : 0; row < rows; row++, next++) {
      if (!Object.is(values[next], 0)) entries.add(row, column, values[next]);
    }
  }
  return entries;
}

export async function readMatrixMarket(lines: Lines): Promise<FileMatrix> {
  const header = await readHeader(lines);
  const entries = await (header.dense ? readArray : readCoordinates)(lines, header);
  return withNotes(assembleStored(entries.triplets(header.rows, header.cols), header.mirror), header.notes);
}
