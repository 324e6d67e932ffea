// Harwell-Boeing and Rutherford-Boeing: compressed columns, in the fixed-width fields of Fortran formats.

import { show } from "../errors.js";
import type { Mirror } from "../matrix/assemble.js";
import { checkSize } from "../matrix/csr.js";
import { Entries } from "./entries.js";
import { numberIn, parseValue, parseWhole } from "./fields.js";
import { atLine, complexValues, malformed, unsupported } from "./problems.js";
import { withNotes, type FileMatrix } from "./result.js";
import { assembleStored } from "./symmetry.js";
import type { Lines } from "./text.js";

/** The third line: the kind of values, the symmetry, assembled or elemental, and then the sizes. */
export const TYPE_LINE = /^\s*([rcpiq])([suhzr])([ae])\s+(\S+)\s+(\S+)\s+(\S+)/i;
const MIRRORS: Record<string, Mirror> = { s: 1, h: 1, z: -1, u: 0, r: 0 };

interface Format {
  /** Characters before the first field. */
  margin: number;
  perLine: number;
  width: number;
  /** The scale factor kP, which counts only for a field without an exponent. */
  scale: number;
}

function parseFormat(text: string | undefined, what: string, line: number): Format {
  const compact = text?.replace(/\s/g, "").toUpperCase() ?? "";
  const scale = /([+-]?\d+)P,?/;
  const match = /^\((?:(\d*X),?)?(\d*)\(?(?:(\d*X),?)?(?:[IFGD]|E[SN]?)(\d+)/.exec(
    compact.replace(scale, ""),
  );
  const blanks = (skip: string | undefined): number => (skip ? parseInt(skip) || 1 : 0);
  const format = match && {
    margin: blanks(match[1]),
    perLine: Number(match[2] || 1),
    width: blanks(match[3]) + Number(match[4]),
    scale: Number(scale.exec(compact)?.[1] ?? 0),
  };
  if (!format?.perLine || !format.width)
    throw malformed(`the format of the ${what} is ${show(text)}, but must be like (16I5) or (4E20.12)`, line);
  return format;
}

/** Fortran drops the E from an exponent of three digits. */
function withExponent(field: string): string {
  return field.replace(/([\d.])([+-]\d+)$/, "$1e$2");
}

function isNumber(field: string): boolean {
  return numberIn(withExponent(field)) !== undefined;
}

/** By blanks where that gives the right count, since some writers ignore their own widths. Otherwise fields touch. */
function split(
  text: string,
  count: number,
  { margin, width }: Format,
  onShortField: (field: string) => void,
): string[] | undefined {
  const words = text.trim().split(/\s+/);
  if (words.length === count && words.every(isNumber)) return words;
  const fields = Array.from({ length: count }, (_, index) =>
    text
      .slice(margin + index * width, margin + (index + 1) * width)
      .trim()
      .replace(/([ed]) /i, "$1+"),
  );
  // Fields are aligned to the right, so the last one should end on its edge. What stands further on is not read.
  const edge = (index: number): string => text.slice(margin + (index + 1) * width - 1);
  if (/^\S(\s|$)/.test(edge(count - 1))) return fields;
  const isAligned = (index: number): boolean => /^\S/.test(edge(index));
  if (!fields.every((field, index) => isNumber(field) && isAligned(index) === index < count - 1))
    return undefined;
  onShortField(fields[count - 1]);
  return fields;
}

async function readSection(
  lines: Lines,
  notes: string[],
  what: string,
  count: number,
  format: Format,
  take: (field: string, index: number) => void,
): Promise<void> {
  const onShortField = (field: string): void => {
    notes[0] ??= `line ${lines.line} ends before its last field does, which was read as ${field}; check that the file is whole`;
  };
  for (let index = 0; index < count;) {
    const text = await lines.next();
    if (text === undefined)
      throw malformed(`the file ends after ${index} of its ${count} ${what}`, lines.line);
    if (!text.trim()) continue;
    const expected = Math.min(format.perLine, count - index);
    const fields = split(text, expected, format, onShortField);
    if (!fields)
      throw malformed(
        `${show(text.trim())} should hold ${expected} ${what} in fields of ${format.width} characters`,
        lines.line,
      );
    for (const field of fields) take(field, index++);
  }
}

export async function readHarwellBoeing(lines: Lines): Promise<FileMatrix> {
  // The title may be empty, or look like anything, so the header is found by its shape.
  const header = ["", ""];
  while (!(TYPE_LINE.test(header[header.length - 2]) && header[header.length - 1].startsWith("("))) {
    const text = await lines.nextContent();
    if (text === undefined || header.push(text) > 8)
      throw malformed("this is no Harwell-Boeing header: its type or its formats are missing", lines.line);
  }
  const { line } = lines;
  const [cards, typeLine, formatLine] = header.slice(-3);
  const [, field, symmetry, assembly, ...sizes] = TYPE_LINE.exec(typeLine.toLowerCase()) as string[];
  if (field === "c") throw complexValues();
  if (assembly === "e")
    throw unsupported(
      "elemental (unassembled) Harwell-Boeing matrices are",
      "assemble it first, or take its Matrix Market version",
    );
  const [rows, cols, count] = ["rows", "columns", "entries"].map((name, index) =>
    parseWhole(`the number of ${name}`, sizes[index], line - 1),
  );
  atLine(line - 1, () => checkSize(rows, cols, count));
  if (MIRRORS[symmetry] && rows !== cols)
    throw malformed(`a symmetric matrix must be square, but this one is ${rows} × ${cols}`, line - 1);
  const formats = formatLine.match(/\((?:[^()]|\([^()]*\))*\)/g) ?? [];
  // A fifth line describes right-hand sides, which come last and are not read.
  if (Number(cards.split(/\s+/)[4]) > 0) await lines.nextContent();

  const notes: string[] = [];
  const colPtr: number[] = [];
  await readSection(
    lines,
    notes,
    "column pointers",
    cols + 1,
    parseFormat(formats[0], "pointers", line),
    (text, column) => {
      const pointer = parseWhole("a column pointer", text, lines.line) - 1;
      const [least, most] = [column === cols ? count : (colPtr[column - 1] ?? 0), column === 0 ? 0 : count];
      if (pointer < least || pointer > most)
        throw malformed(
          `column pointer ${column + 1} is ${pointer + 1}, but must be from ${least + 1} to ${most + 1}`,
          lines.line,
        );
      colPtr.push(pointer);
    },
  );
  const entries = new Entries(count);
  let column = 0;
  await readSection(
    lines,
    notes,
    "row indices",
    count,
    parseFormat(formats[1], "indices", line),
    (text, entry) => {
      const row = parseWhole("a row index", text, lines.line);
      if (row < 1 || row > rows)
        throw malformed(`a row index is ${row}, but the rows count from 1 to ${rows}`, lines.line);
      while (colPtr[column + 1] <= entry) column++;
      entries.add(row - 1, column, 1);
    },
  );
  if ((field === "r" || field === "i") && count > 0) {
    const format = parseFormat(formats[2], "values", line);
    await readSection(lines, notes, "values", count, format, (text, entry) => {
      const number = withExponent(text);
      entries.values[entry] = parseValue(
        format.scale && /^[+-]?[\d.]+$/.test(number) ? `${number}e${-format.scale}` : number,
        lines.line,
      );
    });
  }
  return withNotes(assembleStored(entries.triplets(rows, cols), MIRRORS[symmetry]), notes);
}
