// Deciding which columns hold the source, the target and the weight. Each function gives their places, in that order.

import { SegsumError, show } from "../../errors.js";
import { counted, numberIn } from "../fields.js";
import { listed, malformed, OtherKind } from "../problems.js";
import {
  continuesSeries,
  namedEnds,
  pairDirection,
  saysIndex,
  saysLabel,
  saysTime,
  weightiness,
} from "./column-names.js";
import { PASS } from "./options.js";
import { columnOf, countsLines, increases, isWord, type SplitRow } from "./sample.js";
import { isNumber } from "./split.js";

export interface Evidence {
  /** The first entries. */
  body: SplitRow[];
  width: number;
  /** Whether ids may be any text. */
  named: boolean;
  notes: Set<string>;
}

function isWhole(field: string): boolean {
  return Number.isInteger(numberIn(field)) && !field.startsWith("-");
}

/** Seconds or milliseconds since 1970, from 1985 to 2065. */
function isTimestamp(field: string): boolean {
  return [1, 1000].some(
    (unit) => isWhole(field) && Number(field) > 4.7e8 * unit && Number(field) < 3e9 * unit,
  );
}

function filledPlaces({ body, width }: Evidence, names: string[] = []): number[] {
  return Array.from({ length: width }, (_, place) => place).filter(
    (place) => names[place] || columnOf(body, place).some(Boolean),
  );
}

function noEdgeList({ body: [{ text, line }] }: Evidence, count: number): SegsumError {
  const comma = count === 4 && text.includes(",") ? " A decimal comma would look like this." : "";
  const start = `${show(text)} has ${counted(count, "field")}, but an edge list has 2 or 3: row, column and perhaps a value.${comma}`;
  return count === 1
    ? new OtherKind(`${start} For a matrix of one column, ${PASS.dense}`, line)
    : malformed(`${start} To pick those, ${PASS.columns}; for a table of all values, ${PASS.dense}`, line);
}

/** The exact name comes before one in another letter case. -1 if there is neither. */
function placeOfName(name: string, names: string[]): number {
  const exact = names.indexOf(name);
  return exact >= 0 ? exact : names.findIndex((other) => other.toLowerCase() === name.toLowerCase());
}

export function placesAsked(
  columns: readonly (string | number)[],
  names: string[] | undefined,
  width: number,
): number[] {
  return columns.map((column) => {
    const place = typeof column === "number" ? column : placeOfName(column, names ?? []);
    if (place >= 0 && place < width) return place;
    const present = names
      ? `the columns ${listed(names.map(show))}`
      : `${counted(width, "column")}, counted from 0, and no header that names it`;
    throw new SegsumError("invalid-argument", `columns has ${show(column)}, but the table has ${present}`);
  });
}

/** `hasTimes` says that a fourth column is known to hold them. */
export function placesWithoutNames(evidence: Evidence, hasTimes: boolean): number[] {
  const { body, named, notes } = evidence;
  const places = filledPlaces(evidence);
  if (hasTimes && places.length === 4) return places.slice(0, 3);
  const [first, second, third] = places.map((place) => columnOf(body, place));
  const mayBeIndex = places.length > 2 && body.length > 1 && countsLines(first);
  const isQuotedAlone = body.every(({ text }) => /^"\d+"[\s,;|]+[^\s",;|]/.test(text));
  if (mayBeIndex && places.length <= 4 && (isQuotedAlone || (named && third.every(isWord)))) {
    notes.add(`the first column counts the lines, and was passed over; to choose others, ${PASS.columns}`);
    return places.slice(1);
  }
  if (places.length < 2 || places.length > 3) throw noEdgeList(evidence, places.length);
  if (!third) return places;

  const isRegular = increases(second) && Number(second.at(-1)) - Number(second[0]) === body.length - 1;
  if (third.every(isTimestamp))
    notes.add(
      `the third column looks like times, but was taken as the weight; to leave it out, pass columns: [0, 1] (--columns 0,1)`,
    );
  else if (mayBeIndex && body.length > 2 && third.every(isWhole) && new Set(third).size > 1 && !isRegular)
    notes.add(
      "the first column counts the lines, but was taken as the source; if it is an index, pass columns: [1, 2] (--columns 1,2)",
    );
  else if (
    body[0].text === "0,1,2" &&
    body.length > 1 &&
    third.slice(1).every((field) => field.includes("."))
  )
    notes.add(`line ${body[0].line} was taken as an edge; if it numbers the columns, ${PASS.header}`);
  return places;
}

/** Two names like node_1 and node_2, before which no column could be an end. */
function pairedEnds(names: string[], places: number[]): number[] | undefined {
  for (const [index, place] of places.entries()) {
    const [name, next] = [names[place], places[index + 1]];
    const direction = pairDirection(name, names[next] ?? "");
    if (direction !== 0) {
      if (places.length - index > 3 && continuesSeries(names[next], names[places[index + 2]]))
        return undefined;
      return direction > 0 ? [place, next] : [next, place];
    }
    if (!saysIndex(name) && !saysLabel(name) && !saysTime(name) && weightiness(name) === 0) return undefined;
  }
  return undefined;
}

/** The first two columns that are neither a frame's index nor the weight. */
function leadingEnds(names: string[], places: number[], evidence: Evidence): number[] {
  const { body, named, notes } = evidence;
  const unweighted = places.filter((place) => weightiness(names[place]) < 2);
  const ends = unweighted.length >= 2 ? unweighted : places;
  const mayBeEnd = (place: number): boolean =>
    !saysTime(names[place]) && (named || columnOf(body, place).every(isWhole));
  const isIndex = (place: number): boolean =>
    saysIndex(names[place]) ||
    (ends.length > 3 && /^(index|id)$/i.test(names[place]) && increases(columnOf(body, place)));
  let start = 0;
  while (ends.length - start > 2 && isIndex(ends[start]) && mayBeEnd(ends[start + 2])) start++;
  const isExplained = (place: number): boolean =>
    saysTime(names[place]) || saysLabel(names[place]) || !columnOf(body, place).some(isNumber);
  if (ends.length < 2 || !ends.slice(start + 3).every(isExplained))
    throw noEdgeList(evidence, places.length - start);
  const [source, target] = ends.slice(start).map((place) => show(names[place]));
  const isBackwards = pairDirection(names[ends[start + 1]], names[ends[start]]) > 0;
  if (start > 0 || ends[0] !== places[0] || places.length > 3 || saysIndex(names[ends[0]]) || isBackwards)
    notes.add(
      `the columns ${source} and ${target} were taken as the source and the target; to choose others, ${PASS.columns}`,
    );
  else if (ends.length > 2 && /^(index|id)$/i.test(names[ends[0]]) && increases(columnOf(body, ends[0])))
    notes.add(`the column ${source} was taken as the source; if it only numbers the lines, ${PASS.columns}`);
  return ends.slice(start, start + 2);
}

/** A column that is named as a weight comes first. Otherwise it is the one behind the ends, unless that is no number or has a name that says otherwise. */
function weightPlace(names: string[], others: number[], ends: number[], { body, notes }: Evidence): number[] {
  const holdsText = (place: number): boolean =>
    columnOf(body, place).every((field) => field === "" || isWord(field) || /^\d+[-/]\d+[-/]\d/.test(field));
  // R calls the row names X when it reads its own file.
  const isIndex = (place: number): boolean =>
    (saysIndex(names[place]) && (place < Math.max(...ends) || countsLines(columnOf(body, place)))) ||
    (/^X(\.\d+)?$/.test(names[place]) && place < Math.min(...ends) && increases(columnOf(body, place)));
  const clarity = (place: number): number => weightiness(names[place]);
  const candidates = others.filter((place) => !isIndex(place));
  const weights = candidates
    .filter(
      (place) =>
        clarity(place) > 0 && !(/weight.|data/i.test(names[place]) && clarity(place) < 3 && holdsText(place)),
    )
    .sort((first, second) => clarity(second) - clarity(first));
  const third = candidates.find((place) => place > Math.max(...ends));
  const isThirdFit =
    third !== undefined && !saysTime(names[third]) && !saysLabel(names[third]) && !holdsText(third);
  const chosen = weights.length > 0 ? [weights[0]] : isThirdFit ? [third] : [];
  const unused = others.filter((place) => !isIndex(place) || place > Math.max(...ends));
  if (weights.length === 1 || unused.length === 0) return chosen;
  notes.add(
    chosen.length > 0
      ? `the column ${show(names[chosen[0]])} was taken as the weight; for another or none, ${PASS.columns}`
      : `each edge weighs 1, and ${listed(unused.map((place) => show(names[place])))} went unused; for a weight, ${PASS.columns}`,
  );
  return chosen;
}

export function placesByNames(names: string[], evidence: Evidence): number[] {
  const places = filledPlaces(evidence, names);
  const ends = namedEnds(names) ?? pairedEnds(names, places) ?? leadingEnds(names, places, evidence);
  const others = places.filter((place) => !ends.includes(place));
  return [...ends, ...weightPlace(names, others, ends, evidence)];
}
