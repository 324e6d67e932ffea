// The slow, thorough way to read one field of a line.

import { SegsumError, show } from "../errors.js";
import { malformed } from "./problems.js";

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const SPECIAL = /^([+-]?)(inf|infinity|nan)$/i;
const COMPLEX = /^\(?[+-]?[\d.]+(e[+-]?\d+)?[+-][\d.]+(e[+-]?\d+)?[ij]\)?$/i;

/** Takes Fortran's D for the exponent, and a typographer's minus. Undefined if the field is no number. */
export function numberIn(field: string): number | undefined {
  if (DECIMAL.test(field)) return Number(field);
  const text = field.replace(/\u2212/g, "-").replace(/d/i, "e");
  if (DECIMAL.test(text)) return Number(text);
  const special = SPECIAL.exec(text);
  return special ? Number(special[2].toLowerCase() === "nan" ? NaN : `${special[1]}Infinity`) : undefined;
}

export function parseValue(field: string, line: number): number {
  const value = numberIn(field);
  if (value === undefined) {
    if (/^[+-]?\d[\d.]*,[\d,.]+(e[+-]?\d+)?$/i.test(field)) {
      throw malformed(
        `${show(field)} has a decimal comma or a thousands separator; write numbers with a decimal point alone`,
        line,
      );
    }
    throw malformed(
      `${show(field)} is ${COMPLEX.test(field) ? "complex, and only real values are supported" : "not a number"}`,
      line,
    );
  }
  if (!Number.isFinite(value) && /\d/.test(field)) {
    throw new SegsumError("not-finite", `line ${line}: ${show(field)} is beyond the range of f64`);
  }
  return value;
}

/** Takes a whole number that was written as a float too. */
export function parseWhole(what: string, field: string, line: number): number {
  const value = numberIn(field);
  if (value === undefined || !Number.isInteger(value) || value < 0) {
    throw malformed(`${what} is ${show(field)}, but must be a whole number of at least 0`, line);
  }
  return value + 0;
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}
