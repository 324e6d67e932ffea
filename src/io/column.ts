import { show } from "../errors.js";
import { readDecimal } from "./decimal.js";
import { skipBlanks } from "./entries.js";
import { parseValue } from "./fields.js";
import { malformed } from "./problems.js";
import { afterLineEnd, CARRIAGE_RETURN, LINE_FEED, type Lines } from "./text.js";

/** Reads one number a line, until the text ends or there are `most`. `clean` sees each line that is not a plain number. */
export async function readColumn(
  lines: Lines,
  ignored: RegExp,
  most: number,
  clean: (text: string, count: number) => string = (text) => text,
): Promise<Float64Array> {
  let values = new Float64Array(1024);
  let count = 0;
  while (count < most && (lines.inBlock || (await lines.fill()))) {
    if (count === values.length) {
      const full = values;
      (values = new Float64Array(Math.min(2 * count, most))).set(full);
    }
    const { bytes } = lines;
    let end = readDecimal(bytes, lines.words, skipBlanks(bytes, lines.at), values, count);
    if (end >= 0 && (bytes[(end = skipBlanks(bytes, end))] === LINE_FEED || bytes[end] === CARRIAGE_RETURN)) {
      lines.at = afterLineEnd(bytes, end);
      lines.line++;
      count++;
      continue;
    }
    const raw = lines.takeContent();
    const text = raw && !ignored.test(raw) && clean(raw, count);
    if (!text) continue;
    if (/\s/.test(text))
      throw malformed(`${show(text)} has more than one field, but each line holds one number`, lines.line);
    values[count++] = parseValue(text, lines.line);
  }
  return values.slice(0, count);
}
