// The lines of an edge list into entries.

import { SegsumError, show } from "../../errors.js";
import { MAX_DIMENSION } from "../../matrix/csr.js";
import { Entries } from "../entries.js";
import { counted, numberIn, parseValue } from "../fields.js";
import type { LineShape } from "../ordinary-lines.js";
import { malformed } from "../problems.js";
import type { Lines } from "../text.js";
import { cutAttributes, parseAttributes } from "./attributes.js";
import { Ids } from "./ids.js";
import type { TableLayout } from "./layout.js";
import { PASS, type TableOptions } from "./options.js";
import type { Row } from "./records.js";
import { MIXED_BLANKS } from "./separator.js";
import { beforeHash, isNumber, SPACED_COMMENT, splitFields, unpadded } from "./split.js";

/** What the fast parser needs: numeric ids, and the used columns side by side and in order. */
function ordinaryShape(
  { separator, width, places, weightKey }: TableLayout,
  options: TableOptions,
): LineShape | undefined {
  const [before] = places;
  if (options.renumber || weightKey !== undefined || places.some((place, index) => place !== before + index))
    return undefined;
  // Where columns are passed over, an empty field between two tabs must not go unseen.
  const byte = separator[0] === "\t" && width === places.length ? " " : separator;
  return {
    base: options.base ?? 0,
    rows: options.rows ?? MAX_DIMENSION,
    cols: options.cols ?? MAX_DIMENSION,
    hasValue: places.length === 3,
    separator: byte.charCodeAt(0),
    before,
    after: width - before - places.length,
  };
}

export class Edges {
  readonly entries = new Entries();
  readonly ids: Ids | undefined;
  private readonly shape: LineShape | undefined;
  private readonly noted = new Set<string>();
  private line = 0;

  constructor(
    private readonly layout: TableLayout,
    private readonly options: TableOptions,
    private readonly notes: Set<string>,
  ) {
    this.ids = options.renumber ? new Ids() : undefined;
    this.shape = ordinaryShape(layout, options);
  }

  takeOrdinary(lines: Lines): void {
    if (this.shape) this.entries.takeOrdinary(lines, this.shape);
  }

  add({ text, line }: Row): void {
    const { comment, firstLine, header, places, weightKey } = this.layout;
    this.line = line;
    if (line === header?.line) return;
    if (comment.test(text)) return this.passComment(text);
    if (line < firstLine) return;
    if (text === header?.text)
      return this.noteOnce("header", () => `line ${line} repeats the header, and was passed over`);

    const [bare, dictionary] = weightKey === undefined ? [text] : cutAttributes(text);
    const fields = this.fieldsOf(bare);
    if (this.ids && bare.includes("#")) this.settleHashInName(this.ids, bare, fields);
    const weight = places.length === 3 ? fields[places[2]] : dictionary && this.weightIn(dictionary);
    this.entries.add(
      this.indexOf(fields[places[0]], this.options.rows, "row"),
      this.indexOf(fields[places[1]], this.options.cols, "column"),
      weight === undefined ? 1 : parseValue(weight, line),
    );
  }

  private noteOnce(kind: string, describe: () => string): void {
    if (!this.noted.has(kind)) this.notes.add(describe());
    this.noted.add(kind);
  }

  private passComment(text: string): void {
    if (!this.ids || this.noted.has("line") || !/^"?([#%]|\/\/)[^\s#%]/.test(text)) return;
    const fields = unpadded(splitFields(text, this.layout.separator));
    if (fields.length !== this.layout.width || isNumber(fields[this.layout.places[1]])) return;
    this.noteOnce(
      "line",
      () =>
        `line ${this.line}, ${show(text)}, and any like it were taken as comments; if it is an edge, put its first name in quotes`,
    );
  }

  private readonly onComment = (place: number, before: string): void => {
    const { places } = this.layout;
    if (this.ids && before && !isNumber(before) && (place === places[0] || place === places[1]))
      this.noteOnce(
        "end",
        () =>
          `on line ${this.line} and any like it, what follows ${show(before)} was taken as a comment; if it belongs to the name, put that in quotes`,
      );
  };

  /** In a last field "b #late", the end is a comment if b is a vertex, as it would be within the first lines. */
  private settleHashInName(ids: Ids, text: string, fields: string[]): void {
    const last = this.layout.width - 1;
    const name = fields[last];
    if (
      this.layout.commentIn(last) !== SPACED_COMMENT ||
      !/\s#[^\s\d]/.test(name) ||
      !text.trim().endsWith(name)
    )
      return;
    if (ids.has(beforeHash(name))) return this.onComment(last, (fields[last] = beforeHash(name)));
    this.noteOnce(
      "hash",
      () =>
        `${show(name)} on line ${this.line} was taken as one name; if it ends in a comment, put a blank behind the #`,
    );
  }

  private fits(fields: string[]): boolean {
    const { width, places } = this.layout;
    for (const place of places) if (!fields[place]) return false;
    return fields.length === width || (fields.length > width && unpadded(fields).length <= width);
  }

  private fieldsOf(text: string): string[] {
    const { separator, commentIn, width, places, header, firstLine } = this.layout;
    const fields = splitFields(text, separator, commentIn, this.onComment);
    if (this.fits(fields)) return fields;
    // Tabs may only align, and blanks may stand in for them, as long as no column or name can slip.
    if (separator[0] === "\t" && width === places.length) {
      const byTabs = splitFields(text, "\t+", commentIn, this.onComment);
      if (this.fits(byTabs)) return byTabs;
      const byBlanks = splitFields(text, " ", commentIn, this.onComment);
      if (this.fits(byBlanks) && !this.layout.hasBlankInName) {
        if (this.ids && !byBlanks.every(isNumber)) this.notes.add(MIXED_BLANKS);
        return byBlanks;
      }
    }
    const { length } = unpadded(fields);
    const expected = header
      ? `the header names ${width}`
      : `the first entry, on line ${firstLine}, has ${width}`;
    throw malformed(
      length === width
        ? `${show(text)} has an empty field`
        : `${show(text)} has ${counted(length, "field")}, but ${expected}`,
      this.line,
    );
  }

  /** As in networkx, an edge without the key weighs 1. */
  private weightIn(dictionary: string): string | undefined {
    if (dictionary === "{}" || this.options.columns?.length === 2) return undefined;
    const key = this.layout.weightKey as string;
    const attributes = parseAttributes(dictionary, this.line);
    if (attributes.has(key)) return attributes.get(key);
    const [other] = [...attributes].find(([, value]) => isNumber(value)) ?? [];
    if (other !== undefined)
      this.noteOnce(
        "key",
        () =>
          `edges without ${show(key)} weigh 1; to weigh them by another key, pass columns: [0, 1, ${show(other)}] (--columns 0,1,${other.slice(0, 60)})`,
      );
    return undefined;
  }

  private indexOf(field: string, size: number | undefined, what: string): number {
    if (this.ids) return this.ids.numberOf(field);
    const { base = 0 } = this.options;
    const id = numberIn(field);
    if (id === undefined || !Number.isInteger(id) || id < 0) {
      const advice =
        id === undefined ? `for names, ${PASS.renumber}` : `for a table of all values, ${PASS.dense}`;
      throw malformed(
        `the ${what} id is ${show(field)}, but must be a whole number of at least 0; ${advice}`,
        this.line,
      );
    }
    if (id < base) throw malformed(`the ${what} id is 0, but base says that ids count from 1`, this.line);
    if (id - base < (size ?? MAX_DIMENSION)) return id - base;
    if (size !== undefined) {
      const advice = id === size ? `; if ids count from 1, ${PASS.base}` : "";
      throw malformed(
        `the ${what} id is ${id}, but the matrix was said to have ${counted(size, what)}${advice}`,
        this.line,
      );
    }
    throw new SegsumError(
      "limit-exceeded",
      `line ${this.line}: the id ${show(field)} is above the limit of ${MAX_DIMENSION}; ${PASS.renumber}`,
    );
  }
}
