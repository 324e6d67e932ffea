// A table that holds all values of a matrix, a row on each line.

import { show } from "../../errors.js";
import { assemble } from "../../matrix/assemble.js";
import { checkSize } from "../../matrix/csr.js";
import { Entries } from "../entries.js";
import { counted, parseValue } from "../fields.js";
import { malformed } from "../problems.js";
import { withNotes, type FileMatrix } from "../result.js";
import type { Lines } from "../text.js";
import { PASS } from "./options.js";
import { Records, TABLE_COMMENT, type Row } from "./records.js";
import { columnOf, countsLines, hasEmptyCorner, isWord, splitSample, type SplitRow } from "./sample.js";
import { ANY_COMMENT, isNumber, splitFields, unpadded } from "./split.js";

/** How many lines stand above the values. */
function countHeaderLines(rows: SplitRow[], header: boolean | undefined): number {
  if (header === false) return 0;
  const isText = ({ fields }: SplitRow): boolean => fields.some(isWord) && !fields.slice(1).some(isNumber);
  const titles = rows.findIndex((row) => !isText(row));
  if (titles < 0) return rows.length;
  if (titles === 0 && header) return 1;
  const hasNames = titles > 0 && unpadded(rows[titles - 1].fields).length > 1;
  return titles + Number(!hasNames && hasEmptyCorner(rows[titles], rows.slice(titles + 1)));
}

/** How many fields at the start of a line are no values: the names of the rows, and empty columns. */
function countLabels(above: SplitRow | undefined, body: SplitRow[]): number {
  const margin = Math.min(...body.map(({ fields }) => Math.max(0, fields.findIndex(Boolean))));
  const width = unpadded(body[0].fields).length;
  const first = columnOf(body, margin);
  const names = above && unpadded(above.fields);
  const hasCorner = names?.[margin] === "";
  // R's write.table gives the row names no name at all.
  const lacksName =
    names?.length === width - 1 && above?.text.startsWith('"') && body[0].text.startsWith('"');
  return margin + Number(width - margin > 1 && Boolean(hasCorner || lacksName || first.every(isWord)));
}

export async function readDenseTable(lines: Lines, header?: boolean): Promise<FileMatrix> {
  const notes = new Set<string>();
  const records = new Records(lines);
  const sample = (await records.takeSample()).filter(({ text }) => !TABLE_COMMENT.test(text));
  const [separator, top] = splitSample(sample, false, notes);
  const start = countHeaderLines(top, header);
  const body = top.slice(start);
  if (body.length === 0) throw malformed("the file holds no numbers");
  const labels = countLabels(top[start - 1], body);
  const width = unpadded(body[0].fields).length;

  const entries = new Entries();
  let rows = 0;
  const add = ({ text, line }: Row): void => {
    const fields = unpadded(
      splitFields(text, separator, (place) => (place < labels ? undefined : ANY_COMMENT)),
    );
    if (fields.length !== width)
      throw malformed(
        `${show(text)} has ${counted(fields.length, "field")}, but line ${body[0].line} has ${width}`,
        line,
      );
    for (let place = labels; place < width; place++) {
      const value = fields[place] === "0" ? 0 : parseValue(fields[place], line);
      if (!Object.is(value, 0)) entries.add(rows, place - labels, value);
    }
    rows++;
  };
  body.forEach(add);
  while (lines.inBlock || (await records.fill())) {
    const row = records.take();
    if (row && !TABLE_COMMENT.test(row.text)) add(row);
  }

  const cols = width - labels;
  checkSize(rows, cols, entries.count);
  const names = unpadded(top[start - 1]?.fields ?? []);
  const named = names.filter(Boolean).length;
  if (named > 1 && named !== cols && names.length !== width)
    notes.add(
      `the header names ${named} columns, but ${cols} were read; an index without a name must be the first column`,
    );
  const firstRow = unpadded(body[0].fields);
  if (
    header === undefined &&
    start === 0 &&
    cols > 1 &&
    firstRow[0] === "0" &&
    countsLines(firstRow) &&
    rows !== cols
  )
    notes.add(`line ${body[0].line} was taken as values; if it numbers the columns, ${PASS.header}`);
  return withNotes(assemble(entries.triplets(rows, cols)), notes);
}
