import { show } from "../errors.js";
import { parseValue } from "./fields.js";
import { takeOrdinaryLines, type LineShape } from "./ordinary-lines.js";
import { malformed } from "./problems.js";
import type { Lines } from "./text.js";

const ONE_NUMBER: LineShape = { base: 0, rows: 0, cols: 0, hasValue: true, separator: 0x20 };

/** Reads one number a line, until the text ends or there are `most`. `clean` sees each line that is not a plain number. */
export async function readColumn(
  lines: Lines,
  ignored: RegExp,
  most: number,
  clean: (text: string) => string = (text) => text,
): Promise<Float64Array> {
  let values = new Float64Array(Math.min(1024, most));
  let count = 0;
  while (count < most && (lines.inBlock || (await lines.fill()))) {
    if (count === values.length) {
      const full = values;
      (values = new Float64Array(Math.min(2 * count, most))).set(full);
    }
    count = takeOrdinaryLines(lines, ONE_NUMBER, count, values);
    const raw = count < values.length ? lines.takeContent() : "";
    const text = raw && !ignored.test(raw) && clean(raw);
    if (!text) continue;
    if (/\s/.test(text))
      throw malformed(`${show(text)} has more than one field, but each line holds one number`, lines.line);
    values[count++] = parseValue(text, lines.line);
  }
  return values.slice(0, count);
}
