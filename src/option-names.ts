// Options that a function does not know. Programs pass such keys, so they get a note and not an error.

import { checkObject } from "./arguments.js";
import { show } from "./errors.js";

/** What other libraries call our options, where the spelling is no guide. */
const FOREIGN_NAMES = new Map([
  ["m", ["preconditioner"]],
  ["k", ["count"]],
  ["nev", ["count"]],
  ["alpha", ["damping"]],
  ["callback", ["onProgress"]],
  ["tol", ["rtol", "tolerance"]],
  ["tolerance", ["rtol"]],
  ["rtol", ["tolerance"]],
]);

/** The length of the longest sequence of letters that both words contain in order. */
function sharedLetters(first: string, second: string): number {
  let above = new Array<number>(second.length + 1).fill(0);
  for (const letter of first) {
    const row = [0];
    for (let index = 0; index < second.length; index++)
      row.push(letter === second[index] ? above[index] + 1 : Math.max(row[index], above[index + 1]));
    above = row;
  }
  return above[second.length];
}

export function nearestName(name: string, names: readonly string[]): string {
  const word = name.slice(0, 40).toLowerCase();
  const likeness = (other: string): number =>
    sharedLetters(word, other.toLowerCase()) / (word.length + other.length);
  return (
    FOREIGN_NAMES.get(word)?.find((ours) => names.includes(ours)) ??
    names.reduce((best, other) => (likeness(other) > likeness(best) ? other : best))
  );
}

/** A copy of the known options as they are now, and a note on each of the others. */
export function takeOptions<T extends object>(
  given: T,
  names: readonly (keyof T & string)[],
): { options: T; notes: string[] } {
  checkObject("options", given);
  const options = {} as T;
  for (const name of names) if (given[name] !== undefined) options[name] = given[name];
  const notes = Object.keys(given)
    .filter((name) => !Object.hasOwn(options, name) && given[name as keyof T] !== undefined)
    .map(
      (name) =>
        `the option ${show(name)} is unknown here and was ignored; the nearest is "${nearestName(name, names)}"`,
    );
  return { options, notes };
}
