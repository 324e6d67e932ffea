// One line of a table into its fields.

import { numberIn } from "../fields.js";

/** A space stands for any blanks, and "\t+" for any number of tabs. */
export type Separator = "\t" | "\t+" | ";" | "|" | "," | " ";

/** A sticky pattern that is tried at each # of the field in this place. Undefined where a # is always text. */
export type CommentRule = (place: number) => RegExp | undefined;

export const ANY_COMMENT = /(?<=\s)#(?![A-Z/0]+[!?]|N\/A)/y;
/** Not the # of "Room #1". */
export const WORDY_COMMENT = /(?<=\s)#(?!\s*\d+\w?\s*($|[,;|\t])|[A-Z/0]+[!?]|N\/A)/y;
/** Nor that of "Channel #news". */
export const SPACED_COMMENT = /(?<=\s)#\s(?!\s*\d+\w?\s*($|[,;|\t]))/y;

const ENDS: Record<Separator, RegExp> = {
  "\t": /\t/g,
  "\t+": /\t\s*/g,
  ";": /;/g,
  "|": /\|/g,
  ",": /,/g,
  " ": /\s+/g,
};

export function isNumber(field: string | undefined): boolean {
  return field !== undefined && numberIn(field) !== undefined;
}

/** Without the empty fields with which spreadsheets pad a line. */
export function unpadded(fields: string[]): string[] {
  return fields[fields.length - 1] ? fields : fields.slice(0, fields.findLastIndex(Boolean) + 1);
}

/** A name without what may be a comment. */
export function beforeHash(name: string): string {
  return name.split(/\s#/, 1)[0].trimEnd();
}

function search(pattern: RegExp, text: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  return pattern.exec(text);
}

/** Where the quote at `open` is closed at the end of a field, or -1. Between blanks, R writes \" for a quote. */
function closingQuote(text: string, open: number, separator: Separator): number {
  const mayEscape = !";|,".includes(separator);
  for (let at = open; (at = text.indexOf('"', at + 1)) >= 0;) {
    if (mayEscape && text[at - 1] === "\\" && text.includes('"', at + 1)) continue;
    if (text[at + 1] === '"') at++;
    else {
      const [behind] = search(/[^\S\t]*[^]?/y, text, at + 1) as RegExpExecArray;
      const isEnd = separator === " " ? !/^\S/.test(behind) : ["", "#", separator[0]].includes(behind.trim());
      return isEnd ? at : -1;
    }
  }
  return -1;
}

/** Fields lose their quotes and the blanks around them. `onComment` hears in which place a comment cut the line. */
export function splitFields(
  line: string,
  separator: Separator,
  commentIn: CommentRule = () => ANY_COMMENT,
  onComment?: (place: number, fieldBefore: string) => void,
): string[] {
  const text = separator === "\t" ? line : line.trim();
  const ends = ENDS[separator];
  if (!text.includes('"') && !text.includes("#")) {
    if (separator === " ") return text.split(/\s+/);
    return text.split(separator === "\t+" ? ends : separator).map((field) => field.trim());
  }

  const fields: string[] = [];
  for (let start = 0, hash = text.indexOf("#"); ;) {
    const open = start + (search(/[^\S\t]*/y, text, start) as RegExpExecArray)[0].length;
    const quote = text[open] === "\t" && separator !== "\t" ? open + 1 : open;
    const close = text[quote] === '"' ? closingQuote(text, quote, separator) : -1;
    const end = search(ends, text, Math.max(start, close));
    const stop = end?.index ?? text.length;
    const comment = close >= 0 ? ANY_COMMENT : commentIn(fields.length);
    while (hash >= 0 && hash < stop && !(hash > close && comment && search(comment, text, hash)))
      hash = text.indexOf("#", hash + 1);
    const isCut = hash >= 0 && hash < stop;
    const field = (
      close >= 0
        ? text.slice(quote + 1, close).replace(";|,".includes(separator) ? /""/g : /["\\]"/g, '"')
        : text.slice(start, isCut ? hash : stop)
    ).trim();
    if (isCut && close < 0) onComment?.(fields.length, field);
    if (field || !isCut) fields.push(field);
    if (isCut || !end) return fields;
    start = stop + end[0].length;
  }
}
