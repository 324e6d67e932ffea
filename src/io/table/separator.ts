// Finding what stands between the fields of a table.

import { numberIn } from "../fields.js";
import {
  ANY_COMMENT,
  isNumber,
  SPACED_COMMENT,
  splitFields,
  unpadded,
  WORDY_COMMENT,
  type Separator,
} from "./split.js";

/** The rarer a character is inside a field, the earlier it comes. */
const CANDIDATES = ["\t", ";", "|", ",", " "] as const;
const BLANKS = 4;

/** Splits before it is known which columns hold names, in which a # may be text. */
export function splitUnknown(text: string, separator: Separator, named: boolean): string[] {
  const inIds = named ? SPACED_COMMENT : ANY_COMMENT;
  const later = separator === " " ? ANY_COMMENT : WORDY_COMMENT;
  return splitFields(text, separator, (place) => (place < 2 ? inIds : later));
}

/** A number with a decimal comma counts, so that it is reported as that. */
function isNumeric(field: string): boolean {
  return isNumber(field) || /^-?\d+,\d+$/.test(field);
}

/** How many lines have the most common number of fields. */
function agreement(table: string[][]): number {
  const counts = new Map<number, number>();
  for (const { length } of table) counts.set(length, (counts.get(length) ?? 0) + 1);
  return Math.max(0, ...counts.values());
}

/** Two ids with a blank between them, and a weight behind a tab or with a decimal comma. */
function isPairWithWeight(text: string): boolean {
  const [, first, second, weight] = /^\s*([^\s",;|]+) +([^\s",;|]+)\s+(\S+)\s*$/.exec(text) ?? [];
  if (weight === undefined) return false;
  return (
    /^\d+,\d+$/.test(weight) ||
    (isNumber(weight) && (text.trim().includes("\t") || (isNumber(first) && isNumber(second))))
  );
}

/** The same behind a tab, where a whole number would more likely end a name such as "Room 1". */
function endsInFraction(text: string): boolean {
  const weight = numberIn(/^\s*\S+\t\S+ +(\S+)\s*$/.exec(text)?.[1] ?? "");
  return weight !== undefined && !Number.isInteger(weight);
}

/** Tabs that only align the columns come in runs, which in another table stand for empty fields. */
function kindOfTabs(texts: string[], named: boolean): Separator {
  const [single, runs] = (["\t", "\t+"] as const).map((separator) =>
    texts.map((text) => splitUnknown(text, separator, named)),
  );
  const hasGaps = single.some((fields) => unpadded(fields).includes(""));
  return hasGaps && agreement(runs) >= agreement(single) ? "\t+" : "\t";
}

export const MIXED_BLANKS =
  "blanks were taken to separate fields, as tabs do; if a name has a blank in it, put it in quotes";

/** With `named`, any two fields may be an edge. Otherwise only lines with two numbers count. */
export function chooseSeparator(texts: string[], named: boolean, notes: Set<string>): Separator {
  const isEntry = (fields: string[]): boolean =>
    fields.filter(named ? Boolean : isNumeric).length >= 2 && !fields.some((field) => /^[,;|]$/.test(field));
  const entriesBy = (separator: Separator, lines = texts): string[][] =>
    lines
      .filter((text) => separator === " " || text.includes(separator))
      .map((text) => unpadded(splitUnknown(text, separator, named)))
      .filter(isEntry);
  const followsOther = texts.some((text) => /[,;|]\t|\t[,;|]/.test(text));
  const tabsSeparate = !followsOther || texts.some((text) => /[^\s,;|]\t+[^\s,;|]/.test(text));
  const tables = CANDIDATES.map((separator) =>
    separator === "\t" && !tabsSeparate ? [] : entriesBy(separator),
  );
  const scores = tables.map((table) => table.length + agreement(table) / (texts.length + 1));

  if (named) {
    const [byTabs, byBlanks] = [tables[0], tables[BLANKS]];
    const mixesBlanks =
      byTabs.length > 0 && byTabs.length < byBlanks.length && agreement(byBlanks) === byBlanks.length;
    if (mixesBlanks || texts.every((text) => isPairWithWeight(text) || endsInFraction(text))) {
      if (byTabs.length > 0 && !byBlanks.flat().every(isNumber)) notes.add(MIXED_BLANKS);
      return " ";
    }
    // Blanks split most lines of names, so they lose to any other separator that the first line has.
    const hasOther = (text: string): boolean =>
      CANDIDATES.slice(0, BLANKS).some((separator) => entriesBy(separator, [text]).length > 0);
    if (hasOther(texts[0]) || (agreement(byBlanks) < texts.length && hasOther(texts[texts.length - 1])))
      scores[BLANKS] = 0;
  }
  const best = Math.max(...scores);
  if (best === 0)
    return CANDIDATES.slice(1).find((separator) => texts.at(-1)?.trim().includes(separator)) ?? " ";
  const found = CANDIDATES[scores.indexOf(best)];
  return found === "\t" ? kindOfTabs(texts, named) : found;
}
