// The lines of a table. A quoted field may go on over several.

import { malformed } from "../problems.js";
import type { Lines } from "../text.js";

/** A spreadsheet's error, such as #DIV/0!, is no comment: passing over it would drop its line. */
export const TABLE_COMMENT = /^\s*(?!"?#([A-Z/0]+[!?]|N\/A))("?[#%]|\/\/)/;
const EMPTY = /^[\s,;|"]*$/;
const MAX_RECORD_CHARACTERS = 1 << 20;
/** How much is looked at to decide the layout. */
const SAMPLE = { rows: 32, leastRows: 8, characters: 1 << 20, comments: 1000 };

export interface Row {
  /** Not trimmed, since a tab at either end may stand for an empty field. */
  text: string;
  line: number;
}

function hasOddQuotes(text: string): boolean {
  return text.split('"').length % 2 === 0;
}

function opensQuote(text: string): boolean {
  return (
    text.includes('"') &&
    hasOddQuotes(text) &&
    /(^|[,;])"[^"]*$/.test(text.replaceAll('""', "")) &&
    !/^\s*[#%]|\s#\s/.test(text)
  );
}

export class Records {
  private open: Row | undefined;

  constructor(readonly lines: Lines) {}

  get isBetweenRows(): boolean {
    return !this.open;
  }

  /** Takes one line of the block, and gives a row if that ends one which is not empty. */
  take(): Row | undefined {
    const { lines, open } = this;
    const text = open ? lines.take() : lines.takeFilled();
    if (!open) {
      if (EMPTY.test(text)) return undefined;
      const row = { text, line: lines.line };
      if (!opensQuote(text)) return row;
      this.open = row;
    } else if ((open.text += `\n${text}`).length > MAX_RECORD_CHARACTERS) this.checkClosed();
    else if (hasOddQuotes(text)) {
      this.open = undefined;
      return open;
    }
    return undefined;
  }

  /** Makes sure that there is a line to take. False at the end. */
  async fill(): Promise<boolean> {
    if (await this.lines.fill()) return true;
    this.checkClosed();
    return false;
  }

  /** The first rows, comments among them. */
  async takeSample(): Promise<Row[]> {
    const sample: Row[] = [];
    let [rows, comments, characters] = [0, 0, 0];
    const isEnough = (): boolean =>
      rows >= SAMPLE.rows || (rows >= SAMPLE.leastRows && characters > SAMPLE.characters);
    while (!isEnough() && (this.lines.inBlock || (await this.fill()))) {
      const row = this.take();
      if (!row) continue;
      // What starts like #this may be a name, and must not be dropped.
      const isComment = TABLE_COMMENT.test(row.text);
      const isSurplus = isComment && (++comments > SAMPLE.comments || characters > SAMPLE.characters);
      if (isSurplus && !/^"?#[^\s#]/.test(row.text)) continue;
      sample.push(row);
      rows += Number(!isComment || isSurplus);
      characters += row.text.length;
    }
    return sample;
  }

  private checkClosed(): void {
    if (this.open) throw malformed("a quote opens a field here, and none closes it", this.open.line);
  }
}
