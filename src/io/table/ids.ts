// The ids of `renumber`.

import { show } from "../../errors.js";
import type { Triplets } from "../../matrix/assemble.js";
import { asWindows1252, isInCodePage } from "../code-page.js";
import { numberIn } from "../fields.js";

const DIGITS = /^\d+$/;
/** How programs write a whole number that was a float: 9.0, or 1e+05. */
const FLOAT = /^-?(0|[1-9]\d*)(\.\d*|(\.\d*)?e[+-]\d+)$/i;

/** By value, however many digits there are. */
function compareDigits(first: string, second: string): number {
  const [one, other] =
    first[0] === "0" || second[0] === "0"
      ? [first, second].map((id) => id.replace(/^0+/, ""))
      : [first, second];
  return one.length - other.length || (one < other || (one === other && first < second) ? -1 : 1);
}

/** Where all ids are whole numbers, one that is written as a float is that number. All else is text. */
function withPlainNumbers(texts: string[]): string[] {
  const plain: string[] = [];
  for (const text of texts) {
    if (/^-?\d+$/.test(text)) plain.push(text);
    else if (FLOAT.test(text) && Number.isSafeInteger(Number(text))) plain.push(String(Number(text)));
    else return texts;
  }
  return plain;
}

/** Two spellings of one number, such as 007 and 7. */
function findTwins(texts: string[], has: (text: string) => boolean): [string, string] | undefined {
  for (const text of texts) {
    if (!/^[\d+.\u2212-]/.test(text) || /^[1-9]\d*$/.test(text)) continue;
    const value = numberIn(text);
    if (Number.isSafeInteger(value) && String(value) !== text && has(String(value)))
      return [text, String(value)];
  }
  return undefined;
}

/** Gives each distinct id a number as it comes. */
export class Ids {
  private readonly numbers = new Map<string, number>();

  has(field: string): boolean {
    return this.numbers.has(field);
  }

  numberOf(field: string): number {
    let number = this.numbers.get(field);
    if (number === undefined) this.numbers.set(field, (number = this.numbers.size));
    return number;
  }

  /** Puts the ids in order, by value if all are whole numbers, and the entries with them. */
  sort({ rowIdx, colIdx }: Triplets, notes: Set<string>): string[] {
    const given = [...this.numbers.keys()];
    const foreign = given.findIndex(isInCodePage);
    const texts = foreign >= 0 ? asWindows1252(given) : withPlainNumbers(given);
    if (foreign >= 0)
      notes.add(
        `names that are no UTF-8 were read as Windows-1252, such as ${show(texts[foreign])}; for another code page, pass the option encoding (--encoding)`,
      );
    const twins = findTwins(given, (text) => this.has(text));
    if (twins) {
      const isOne = texts[given.indexOf(twins[0])] === twins[1];
      notes.add(
        `${twins.map(show).join(" and ")} were taken as ${isOne ? "one vertex, since all ids are whole numbers" : "two names; if they are one vertex, write them alike"}`,
      );
    }

    const byValue = texts.every((id) => DIGITS.test(id));
    const sorted = Array.from(texts.keys()).sort(
      byValue
        ? (first, second) => compareDigits(texts[first], texts[second])
        : (first, second) => (texts[first] < texts[second] ? -1 : 1),
    );
    const ids: string[] = [];
    const ranks = new Uint32Array(texts.length);
    for (const number of sorted) {
      if (texts[number] !== ids.at(-1)) ids.push(texts[number]);
      ranks[number] = ids.length - 1;
    }
    for (const indices of [rowIdx, colIdx])
      for (let entry = 0; entry < indices.length; entry++) indices[entry] = ranks[indices[entry]];
    return ids;
  }
}
