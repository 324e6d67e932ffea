// The first rows of a table, split into fields, and what their columns look like.

import { numberIn } from "../fields.js";
import type { Row } from "./records.js";
import { chooseSeparator, splitUnknown } from "./separator.js";
import { isNumber, unpadded, type Separator } from "./split.js";

export interface SplitRow extends Row {
  fields: string[];
}

/** The rows that are no comments, split. Excel's line "sep=;" is none of them. */
export function splitSample(rows: Row[], named: boolean, notes: Set<string>): [Separator, SplitRow[]] {
  const declared = /^"?sep=([\t;|,])/.exec(rows[0]?.text ?? "")?.[1] as Separator | undefined;
  const rest = rows.slice(declared ? 1 : 0);
  const separator =
    declared ??
    (rest.length > 0
      ? chooseSeparator(
          rest.map(({ text }) => text),
          named,
          notes,
        )
      : " ");
  return [separator, rest.map((row) => ({ ...row, fields: splitUnknown(row.text, separator, named) }))];
}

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

/** A data frame leaves the name of its index empty. Beside other numbers, an empty field is a missing value. */
export function hasEmptyCorner({ fields }: SplitRow, below: SplitRow[]): boolean {
  const [names, labels] = [unpadded(fields).slice(1), columnOf(below, 0)];
  if (fields[0] !== "" || labels.length === 0 || labels.includes("")) return false;
  return (
    !names.some(isNumber) || countsLines(names) || labels.every((label, index) => label === names[index])
  );
}
