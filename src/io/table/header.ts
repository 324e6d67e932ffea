// The names of a table's columns, from a header or a comment.

import { show } from "../../errors.js";
import { counted } from "../fields.js";
import { malformed } from "../problems.js";
import { namesTheEnds } from "./column-names.js";
import { PASS, type TableOptions } from "./options.js";
import type { Row } from "./records.js";
import { columnOf, countsLines, hasEmptyCorner, increases, type SplitRow } from "./sample.js";
import { isNumber, splitFields, unpadded, type Separator } from "./split.js";

/** SNAP and NumPy's savetxt name the columns in the last comment. */
export function headerInComment(
  comments: Row[],
  first: SplitRow,
  separator: Separator,
): SplitRow | undefined {
  const row = comments.findLast(({ line }) => line < first.line);
  const text = row?.text.replace(/^\s*([#%]+|\/\/)\s*/, "") ?? "";
  const fields = ([separator, "\t", ",", " "] as const)
    .map((candidate) => unpadded(splitFields(text, candidate)))
    .find((names) => names.length === unpadded(first.fields).length && namesTheEnds(names));
  return row && fields && { ...row, fields };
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
