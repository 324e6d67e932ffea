// Finding out how an edge list or a table of triplets is laid out, from its first lines.

import { show } from "../../errors.js";
import { counted, numberIn } from "../fields.js";
import { malformed } from "../problems.js";
import type { Lines } from "../text.js";

/** A spreadsheet's error, such as #DIV/0!, is no comment: passing over it would drop its line. */
export const TABLE_COMMENT = /^(?!"?#([A-Z/0]+[!?]|N\/A))("?[#%]|\/\/)/;
const MAX_HEADER_LINES = 5;

const NAMES = [
  /^(row|i|u|source|src|from|tail)(s|_?(node)?_?(id|idx|ind|index)?)$/i,
  /^(col|column|j|v|target|dst|dest|destination|to|head)(s|_?(node)?_?(id|idx|ind|index)?)$/i,
  /^(val|value|weight|w|x|data)s?$/i,
];

export interface TableLayout {
  /** A space stands for any blanks. */
  separator: string;
  /** Fields on each line, and which of them hold the row, the column and perhaps the value. */
  width: number;
  places: number[];
  /** The first line of data, which has been taken. */
  first: string[];
  /** Whether anything shows that this is a table: a separator, known column names or a comment with #. */
  marked: boolean;
}

/** Without quotes, blanks, a comment at the end, or the empty fields with which spreadsheets pad a line. */
export function splitFields(text: string, separator: string): string[] {
  const fields: string[] = [];
  // A separator inside quotes belongs to its field.
  for (const part of text
    .replace(/\s#(?![A-Z/0]+[!?]|N\/A).*/, "")
    .trim()
    .split(separator === " " ? /\s+/ : separator)) {
    if (/^\s*"[^"]*$/.test(fields.at(-1) ?? "")) fields[fields.length - 1] += separator + part;
    else fields.push(part);
  }
  const bare = fields.map((field) =>
    field
      .trim()
      .replace(/^"(.*)"$/, "$1")
      .trim(),
  );
  while (bare.at(-1) === "") bare.pop();
  return bare;
}

function isNumber(field: string | undefined): boolean {
  return numberIn(field ?? "") !== undefined;
}

function separatorOf(text: string): string {
  const candidates = [";", "|", ",", " "];
  // In "1 2 0,5" the comma is a decimal one, and is better reported as that.
  if (splitFields(text, " ").slice(0, 2).filter(isNumber).length === 2) return " ";
  return candidates.find((separator) => text.includes(separator)) ?? " ";
}

function placesIn(header: string[]): number[] | undefined {
  const [row, column, value] = NAMES.map((name) =>
    header.findIndex((field) => name.test(field.replace(/\s/g, ""))),
  );
  if (row < 0 || column < 0) return undefined;
  if (value >= 0) return [row, column, value];
  // A named index column, as data frames write it, holds no values.
  return header.length === 3 && Math.max(row, column) < 2 ? [row, column, 2] : [row, column];
}

/** With `named`, ids may be any text, so only known column names make a header. */
export async function readLayout(lines: Lines, named: boolean): Promise<TableLayout> {
  const above: string[] = [];
  let commented = false;
  for (let text; (text = await lines.nextContent()) !== undefined;) {
    commented ||= text.startsWith("#");
    const separator = separatorOf(text);
    const first = splitFields(text, separator);
    if (TABLE_COMMENT.test(text) || first.length === 0) continue;
    const isData =
      /^[+-]?\.?\d/.test(first[0]) ||
      (first.length > 1 &&
        isNumber(first[1]) &&
        isNumber(first.at(-1)) &&
        (first.length > 2 || above.length > 0)) ||
      (named && first.length > 1 && !placesIn(first) && !text.startsWith("sep="));
    if (!isData) {
      if (above.push(text) > MAX_HEADER_LINES) break;
      continue;
    }

    const title = above.at(-1) ?? "";
    const header = title.includes("\t")
      ? title.split("\t").map((name) => splitFields(name, "\t")[0] ?? "")
      : splitFields(title, separator);
    if (header.length === first.length && header.some(isNumber))
      throw malformed(
        `${show(title)} is neither a header nor an entry; ids that are names need the option renumber`,
        lines.line - 1,
      );
    const places = placesIn(header);
    if (places && header.length !== first.length) {
      throw malformed(
        `${show(text)} has ${counted(first.length, "field")}, but the header names ${header.length}`,
        lines.line,
      );
    }
    if (!places && (first.length < 2 || first.length > 3)) {
      const hint = separator === "," && first.length === 4 ? " A decimal comma would look like this." : "";
      throw malformed(
        `${show(text)} has ${counted(first.length, "field")}, but an edge list has 2 or 3: row, column and perhaps a value.${hint} Other tables need a header that names those`,
        lines.line,
      );
    }
    const marked = commented || separator !== " " || places !== undefined;
    return {
      separator,
      width: first.length,
      places: places ?? [0, 1, 2].slice(0, first.length),
      first,
      marked,
    };
  }
  const found =
    above.length > 0
      ? `it starts with ${show(above[0])}; for ids that are names, pass the option renumber`
      : "it has no entries";
  throw malformed(
    `this is no Matrix Market, Harwell-Boeing or .npz file, and no edge list either: ${found}`,
    Math.max(1, Math.min(lines.line, above.length ? 1 : Infinity)),
  );
}
