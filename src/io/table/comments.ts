// Telling comments from names that have a # in them.

import { TABLE_COMMENT, type Row } from "./records.js";
import type { SplitRow } from "./sample.js";
import {
  ANY_COMMENT,
  beforeHash,
  isNumber,
  SPACED_COMMENT,
  WORDY_COMMENT,
  type CommentRule,
} from "./split.js";

/** A second field that starts with #, as in a graph of hashtags. */
const HASHED_NAME = /^[^\s,;|]+(\s*[,;|]\s*|\s+)"?#[^\s#]/;
const COMMENT_AMONG_HASHTAGS = /^\s*("?#(\s|#|$)|"?%|\/\/)/;

/** Which whole lines are comments. */
export function commentPattern(sample: Row[], named: boolean): RegExp {
  if (!named) return TABLE_COMMENT;
  const plain = sample.find(({ text }) => !TABLE_COMMENT.test(text));
  const hasNames = !plain || !/^\W*\d+\W+\d+\b/.test(plain.text);
  if (hasNames && sample.some(({ text }) => HASHED_NAME.test(text) && !COMMENT_AMONG_HASHTAGS.test(text)))
    return COMMENT_AMONG_HASHTAGS;
  // A name in quotes is one, if another field follows.
  return hasNames
    ? new RegExp(`^(?!"[#%][^\\s"][^"]*"[\\s,;|]+[^\\s,;|])${TABLE_COMMENT.source.slice(1)}`)
    : TABLE_COMMENT;
}

/** No comment starts before the last field. In a name, one starts only as far as the first lines make that likely. */
export function commentRule(body: SplitRow[], width: number, places: number[], named: boolean): CommentRule {
  let inLast: RegExp | undefined = ANY_COMMENT;
  if (named && places.slice(0, 2).includes(width - 1)) {
    const names = new Set(
      body.flatMap(({ fields }) => places.slice(0, 2).map((place) => fields[place] ?? "")),
    );
    const hasRemark = (name: string): boolean => /\s#/.test(name) && names.has(beforeHash(name));
    if ([...names].every((name) => name === "" || isNumber(beforeHash(name)))) inLast = ANY_COMMENT;
    else if (body.some(({ fields }) => /\s#/.test(fields[Math.min(places[0], places[1])] ?? "")))
      inLast = undefined;
    else inLast = [...names].some(hasRemark) ? WORDY_COMMENT : SPACED_COMMENT;
  }
  return (place) => (place < width - 1 ? undefined : place === width - 1 ? inLast : ANY_COMMENT);
}
