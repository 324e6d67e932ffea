// Finding out how an edge list or a table of triplets is laid out, from its comments and its first lines.

import { show, type SegsumError } from "../../errors.js";
import { malformed } from "../problems.js";
import { cutAttributes } from "./attributes.js";
import { namedEnds } from "./column-names.js";
import { placesAsked, placesByNames, placesWithoutNames } from "./columns.js";
import { commentPattern, commentRule } from "./comments.js";
import { alignHeader, headerInComment } from "./header.js";
import { PASS, type TableOptions } from "./options.js";
import type { Row } from "./records.js";
import { splitSample } from "./sample.js";
import { unpadded, type CommentRule, type Separator } from "./split.js";
import { findStart } from "./start.js";

/** The first line of a file of the KONECT collection: the kind of graph, and that of its weights. */
const KONECT =
  /^"?%[\s,;]*(sym|asym|bip)[\s,;]+(unweighted|positive|dynamic|(?:multi)?(?:posweighted|weighted|signed))\b/;

export interface TableLayout {
  separator: Separator;
  /** Which whole lines are comments, and where one may start at the end of a line. */
  comment: RegExp;
  commentIn: CommentRule;
  /** Fields on each line, and which of them hold the row, the column and perhaps the value. */
  width: number;
  places: number[];
  /** Where lines end in a dictionary, the key of the weight. */
  weightKey?: string;
  firstLine: number;
  /** The line that names the columns, which may be a comment. */
  header?: Row;
  /** Whether the header says which columns are the ends. */
  namesEnds: boolean;
  hasBlankInName: boolean;
  konect?: { kind: string; weights: string };
  /** Whether anything shows that this is a table: a separator, known column names or a comment with #. */
  marked: boolean;
}

function noTable(rows: Row[], named: boolean, lastLine: number): SegsumError {
  const found =
    rows.length > 0
      ? `it starts with ${show(rows[0].text)}${named ? "" : `; for ids that are names, ${PASS.renumber}`}`
      : "it has no entries";
  return malformed(
    `this is no Matrix Market, Harwell-Boeing, .mat or .npz file, and no edge list either: ${found}`,
    rows[0]?.line ?? Math.max(1, lastLine),
  );
}

export function findLayout(sample: Row[], options: TableOptions, notes: Set<string>): TableLayout {
  const named = options.renumber === true;
  const comment = commentPattern(sample, named);
  const comments = sample.filter(({ text }) => comment.test(text));
  const plain = sample.filter(({ text }) => !comment.test(text));
  const hasAttributes =
    plain.length > 0 &&
    cutAttributes(plain[plain.length - 1].text)[1] !== undefined &&
    !plain.some(({ text }) => namedEnds(text.split(/[\t,;|]/)));
  const bare = hasAttributes ? plain.map((row) => ({ ...row, text: cutAttributes(row.text)[0] })) : plain;
  const [separator, rows] = splitSample(bare, named, notes);
  const [start, above] = findStart(rows, options, notes);
  if (start < 0) throw noTable(rows, named, sample.at(-1)?.line ?? 1);

  const body = rows.slice(start);
  const [, kind, weights] = KONECT.exec(sample[0].text.trim()) ?? [];
  const aligned = above && alignHeader(above, body, options, notes);
  const commented =
    aligned || kind || options.header === false ? undefined : headerInComment(comments, body[0], separator);
  const names = aligned ?? commented?.fields;
  const width = names?.length ?? unpadded(body[0].fields).length;
  const evidence = { body, width, named, notes };
  const key = options.columns?.[2];
  const keyIsAsked = hasAttributes && typeof key === "string";
  const places = options.columns
    ? placesAsked(options.columns.slice(0, keyIsAsked ? 2 : 3), names, width)
    : names
      ? placesByNames(names, evidence)
      : placesWithoutNames(evidence, kind !== undefined);

  const dropped = rows.slice(0, start).filter((row) => !(aligned && row === above));
  const doubtful = dropped.find(({ fields }) => named || unpadded(fields).length === width);
  if (doubtful)
    notes.add(
      `line ${doubtful.line}, ${show(doubtful.text)}, was passed over as a title; ${named ? `if it is an edge, ${PASS.noHeader}` : `if it is an edge between names, ${PASS.renumber}`}`,
    );
  if (commented && !options.columns && places.some((place, index) => place !== index))
    notes.add(
      `the comment on line ${commented.line} was taken to name the columns; to choose others, ${PASS.columns}`,
    );
  if (options.undirected === undefined && !kind && sample.some(({ text }) => /\bundirected\b/i.test(text)))
    notes.add(
      "the file speaks of undirected edges, but each was read as it is listed; for both directions, pass the option undirected (--undirected)",
    );

  const namesEnds = names !== undefined && namedEnds(names) !== undefined;
  return {
    separator,
    comment,
    commentIn: commentRule(body, width, places, named),
    width,
    places,
    weightKey: !hasAttributes ? undefined : keyIsAsked ? key : "weight",
    firstLine: body[0].line,
    header: aligned ? above : commented,
    namesEnds,
    hasBlankInName:
      named &&
      body.some(({ fields }) => fields.length >= width && fields.some((field) => /^[^#]*\s[^#]/.test(field))),
    konect: kind ? { kind, weights } : undefined,
    marked:
      namesEnds ||
      kind !== undefined ||
      !/^[ \t]/.test(separator) ||
      comments.some(({ text }) => text.trim().startsWith("#")),
  };
}
