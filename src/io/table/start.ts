// Finding where a table's entries start, below any title and header.

import { show } from "../../errors.js";
import { namedEnds, namesTheEnds, saysTime, weightiness } from "./column-names.js";
import { PASS, type TableOptions } from "./options.js";
import { columnOf, hasEmptyCorner, isWord, type SplitRow } from "./sample.js";
import { isNumber, unpadded } from "./split.js";

/** A title and a header together. */
const MAX_LINES_ABOVE = 5;

/** Whether the lines below use the same names, or ones like them: v3 beside v1 and v2. */
function recurs({ fields }: SplitRow, below: SplitRow[]): boolean {
  const kindOf = (field: string): string => (isNumber(field) ? "" : field.replace(/(?<!\d)\d+$/, "0"));
  const kinds = new Set(fields.map(kindOf).filter(Boolean));
  return below.some(
    (row) => row.fields.join() !== fields.join() && row.fields.some((field) => kinds.has(kindOf(field))),
  );
}

/** Like source and target, and unlike u and v, which could be vertices. */
function spellsOutEnds(names: string[]): boolean {
  return namedEnds(names)?.every((place) => names[place].length > 1) ?? false;
}

function isKnownHeader(row: SplitRow, below: SplitRow[], { renumber, columns }: TableOptions): boolean {
  const { fields } = row;
  const asked = columns?.slice(0, 2).filter((column) => typeof column === "string") ?? [];
  if (asked.length > 0)
    return asked.some((name) => fields.some((field) => field.toLowerCase() === name.toLowerCase()));
  if (hasEmptyCorner(row, below)) return true;
  if (!renumber) return namesTheEnds(fields);
  if (spellsOutEnds(fields)) return true;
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
type Start = [number, SplitRow | undefined];

function widthOf(row: SplitRow | undefined): number {
  return unpadded(row?.fields ?? []).length;
}

/** `known` is the index of a header that was recognized, or -1. */
function startOfNumbers(rows: SplitRow[], known: number, options: TableOptions): Start {
  const numeric = rows
    .slice(0, MAX_LINES_ABOVE + 1)
    .findIndex(({ fields }, index) => looksLikeNumericEntry(fields, index === 0, options));
  if (known >= 0 && (numeric < 0 || known <= numeric)) {
    const isEntry = ({ fields }: SplitRow, index: number): boolean =>
      index > known && (fields.filter(isNumber).length > 1 || looksLikeNumericEntry(fields, false, options));
    return [rows.slice(0, known + MAX_LINES_ABOVE + 1).findIndex(isEntry), rows[known]];
  }
  if (options.header && numeric === 0) return [rows.length > 1 ? 1 : -1, rows[0]];
  return [numeric, rows[numeric - 1]];
}

function startOfNames(
  rows: SplitRow[],
  known: number,
  { header, columns }: TableOptions,
  notes: Set<string>,
): Start {
  // A known header outranks the lines above it, unless they may be entries themselves.
  const isKnown =
    known >= 0 && rows.slice(0, known).every((row) => widthOf(row) !== widthOf(rows[known + 1]));
  const at = isKnown ? known : rows.slice(0, MAX_LINES_ABOVE + 1).findIndex((row) => widthOf(row) > 1);
  if (at < 0) return [-1, undefined];
  const [row, below] = [rows[at], rows.slice(at + 1)];
  if (!isKnown && !header && !differsFromRest(row, below)) {
    if (namedEnds(row.fields))
      notes.add(
        `line ${row.line} was taken as an edge, since its names recur; if it is a header, ${PASS.header}`,
      );
    return [at, undefined];
  }
  const isCertain =
    header ||
    columns?.some((column) => typeof column === "string") ||
    hasEmptyCorner(row, below) ||
    spellsOutEnds(row.fields) ||
    row.fields.some((name) => weightiness(name) > 1);
  if (!isCertain)
    notes.add(
      `line ${row.line}, ${show(row.text)}, was taken as a header; if it is an edge, ${PASS.noHeader}`,
    );
  return [below.length > 0 ? at + 1 : -1, row];
}

export function findStart(rows: SplitRow[], options: TableOptions, notes: Set<string>): Start {
  if (options.header === false) return [rows.length > 0 ? 0 : -1, undefined];
  const known = rows
    .slice(0, MAX_LINES_ABOVE + 1)
    .findIndex((row, index) => isKnownHeader(row, rows.slice(index + 1), options));
  return options.renumber ? startOfNames(rows, known, options, notes) : startOfNumbers(rows, known, options);
}
