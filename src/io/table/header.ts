// Finding where a table's entries start, and the names of its columns.

import { show } from "../../errors.js";
import { counted, numberIn } from "../fields.js";
import { malformed } from "../problems.js";
import { namedEnds, pairDirection, saysTime, saysVertex, weightiness } from "./column-names.js";
import { PASS, type TableOptions } from "./options.js";
import type { Row } from "./records.js";
import { isNumber, splitFields, unpadded } from "./split.js";

export interface SplitRow extends Row {
  fields: string[];
}

/** A title and a header together. */
const MAX_LINES_ABOVE = 5;

export function columnOf(rows: SplitRow[], place: number): string[] {
  return rows.map(({ fields }) => fields[place] ?? "");
}

/** Whether the fields are the numbers of their lines, from 0 or from 1. */
export function countsLines(column: string[]): boolean {
  return [0, 1].some((first) => column.every((field, index) => numberIn(field) === first + index));
}

export function increases(column: string[]): boolean {
  return column.every(
    (field, index) => /^\d+$/.test(field) && (index === 0 || Number(field) > Number(column[index - 1])),
  );
}

/** A word, and not a number that is missing or miswritten. */
export function isWord(field: string): boolean {
  return /^[\p{L}\p{Cs}]/u.test(field) && !isNumber(field) && !/^(n\/?a|null|none)$/i.test(field);
}

function hasPair(names: string[]): boolean {
  return names.some((name, place) => saysVertex(name) && pairDirection(name, names[place + 1] ?? "") !== 0);
}

export function namesTheEnds(names: string[]): boolean {
  return namedEnds(names) !== undefined || hasPair(names);
}

/** A data frame leaves the name of its index empty. Beside other numbers, an empty field is a missing value. */
export function hasEmptyCorner({ fields }: SplitRow, below: SplitRow[]): boolean {
  const [names, labels] = [unpadded(fields).slice(1), columnOf(below, 0)];
  if (fields[0] !== "" || labels.length === 0 || labels.includes("")) return false;
  return (
    !names.some(isNumber) || countsLines(names) || labels.every((label, index) => label === names[index])
  );
}

/** Whether the lines below use the same names, or ones like them: v3 beside v1 and v2. */
function recurs({ fields }: SplitRow, below: SplitRow[]): boolean {
  const kindOf = (field: string): string => (isNumber(field) ? "" : field.replace(/(?<!\d)\d+$/, "0"));
  const kinds = new Set(fields.map(kindOf).filter(Boolean));
  return below.some(
    (row) => row.fields.join() !== fields.join() && row.fields.some((field) => kinds.has(kindOf(field))),
  );
}

function isKnownHeader(row: SplitRow, below: SplitRow[], { renumber, columns }: TableOptions): boolean {
  const { fields } = row;
  const asked = columns?.slice(0, 2).filter((column) => typeof column === "string") ?? [];
  if (asked.length > 0)
    return asked.some((name) => fields.some((field) => field.toLowerCase() === name.toLowerCase()));
  if (hasEmptyCorner(row, below)) return true;
  const ends = namedEnds(fields);
  if (!renumber) return namesTheEnds(fields);
  if (ends?.every((place) => fields[place].length > 1) && !ends.every((place) => /\d/.test(fields[place])))
    return true;
  return (
    namesTheEnds(fields) &&
    below.length > 0 &&
    !fields.some(isNumber) &&
    (!recurs(row, below) || standsOverNumbers(row, below, 2))
  );
}

/** Whether a word stands above a column of numbers, from this place on. */
function standsOverNumbers({ fields }: SplitRow, below: SplitRow[], from: number, to = Infinity): boolean {
  return (
    below.length > 0 &&
    fields.some(
      (field, place) =>
        place >= from && place < to && isWord(field) && columnOf(below, place).every(isNumber),
    )
  );
}

/** Where ids may be any text, only the kinds of the fields can show a header with unknown names. */
function differsFromRest(row: SplitRow, below: SplitRow[]): boolean {
  if (row.fields.some(isNumber) || row.fields[0] === row.fields[1] || below.length === 0) return false;
  if (standsOverNumbers(row, below, 2)) return true;
  if (recurs(row, below)) return false;
  const overNumbers = [0, 1].filter((place) => standsOverNumbers(row, below, place, place + 1)).length;
  const third = row.fields[2] ?? "";
  const lacksRowNames =
    unpadded(row.fields).length === unpadded(below[0].fields).length - 1 && row.text.startsWith('"');
  return (
    overNumbers === 2 ||
    (overNumbers === 1 && below.length > 2) ||
    weightiness(third) > 1 ||
    saysTime(third) ||
    lacksRowNames
  );
}

function looksLikeNumericEntry(given: string[], isFirstLine: boolean, { columns }: TableOptions): boolean {
  const fields = unpadded(given).slice(Math.max(0, given.findIndex(Boolean)));
  return (
    /^[+-]?\.?\d/.test(fields[0] ?? "") ||
    (isNumber(fields[1]) && isNumber(fields.at(-1)) && (fields.length > 2 || !isFirstLine)) ||
    (columns?.slice(0, 2).every((place) => typeof place === "number" && isNumber(given[place])) ?? false)
  );
}

/** The index of the first entry or -1, and the line above it that may name the columns. */
export function findStart(
  rows: SplitRow[],
  options: TableOptions,
  notes: Set<string>,
): [number, SplitRow | undefined] {
  const { renumber, header } = options;
  if (header === false) return [rows.length > 0 ? 0 : -1, undefined];
  const top = rows.slice(0, MAX_LINES_ABOVE + 1);
  const isWide = ({ fields }: SplitRow): boolean => unpadded(fields).length > 1;
  const known = top.findIndex((row, index) => isKnownHeader(row, rows.slice(index + 1), options));
  const widthOf = (row: SplitRow | undefined): number => unpadded(row?.fields ?? []).length;

  if (!renumber) {
    const numeric = top.findIndex(({ fields }, index) => looksLikeNumericEntry(fields, index === 0, options));
    if (known >= 0 && (numeric < 0 || known <= numeric)) {
      const isEntry = ({ fields }: SplitRow, index: number): boolean =>
        index > known &&
        (fields.filter(isNumber).length > 1 || looksLikeNumericEntry(fields, false, options));
      return [rows.slice(0, known + MAX_LINES_ABOVE).findIndex(isEntry), rows[known]];
    }
    if (header && numeric === 0) return [rows.length > 1 ? 1 : -1, rows[0]];
    return [numeric, rows[numeric - 1]];
  }

  const first = top.findIndex(isWide);
  // A known header outranks the lines above it, unless they may be entries themselves.
  const isTitled =
    known >= 0 && rows.slice(0, known).every((row) => widthOf(row) !== widthOf(rows[known + 1]));
  const at = isTitled ? known : first;
  if (at < 0) return [-1, undefined];
  const [row, below] = [rows[at], rows.slice(at + 1)];
  if (!isTitled && !header && !differsFromRest(row, below)) {
    if (namedEnds(row.fields))
      notes.add(
        `line ${row.line} was taken as an edge, since its names recur; if it is a header, ${PASS.header}`,
      );
    return [at, undefined];
  }
  const isCertain =
    header ||
    options.columns ||
    hasEmptyCorner(row, below) ||
    namedEnds(row.fields)?.every((place) => row.fields[place].length > 1) ||
    row.fields.some((name) => weightiness(name) > 1);
  if (!isCertain)
    notes.add(
      `line ${row.line}, ${show(row.text)}, was taken as a header; if it is an edge, ${PASS.noHeader}`,
    );
  return [below.length > 0 ? at + 1 : -1, row];
}

/** One name for each field of an entry, or undefined if the line is a mere title. */
export function alignHeader(
  header: SplitRow,
  body: SplitRow[],
  options: TableOptions,
  notes: Set<string>,
): string[] | undefined {
  const [{ fields, text, line }] = body;
  const byTabs = header.text.includes("\t") && header.fields.length !== fields.length && !/[,;|]/.test(text);
  const names = unpadded(byTabs ? splitFields(header.text, "\t") : header.fields).map((name) =>
    name.replace(/^[#%]\s*/, ""),
  );
  const width = unpadded(fields).length;
  // The last columns may have empty names.
  if (names.filter(Boolean).length > 1)
    while (names.length < Math.min(width, header.fields.length)) names.push("");
  if (names.length >= width && names.length <= fields.length) {
    if (
      names.some(isNumber) &&
      !options.header &&
      !hasEmptyCorner(header, body) &&
      !namesTheEnds(names) &&
      !options.renumber
    )
      throw malformed(
        `${show(header.text)} is neither a header nor an entry; for ids that are names, ${PASS.renumber}`,
        header.line,
      );
    return names;
  }

  // Tabs that only align the columns leave empty ones.
  const filled = names.filter(Boolean);
  if (filled.length === fields.filter(Boolean).length)
    return unpadded(fields).map((field) => (field && filled.shift()) || "");

  // R's write.table and pandas' to_string give the row names no name at all.
  const rowNames = columnOf(body, 0);
  if (names.length === width - 1 && width > 2 && new Set(rowNames).size === rowNames.length) {
    if (header.text.startsWith('"') && text.startsWith('"')) return ["", ...names];
    if (increases(rowNames) && (namesTheEnds(names) || options.header || /^\s/.test(header.text))) {
      if (!options.columns)
        notes.add(
          `the header lacks a name, so the first column was taken for row numbers; to choose others, ${PASS.columns}`,
        );
      return ["", ...names];
    }
    if (countsLines(rowNames) && width === 3 && !options.columns)
      notes.add(
        `line ${header.line} was taken as a title; if it names two columns behind an index, ${PASS.header}`,
      );
  }
  if (!namesTheEnds(names) && !options.header) return undefined;
  throw malformed(`${show(text)} has ${counted(width, "field")}, but the header names ${names.length}`, line);
}
