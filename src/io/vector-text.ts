// A vector as JSON, as one number a line, as one line of numbers, or as a column beside a data frame's index.

import { messageOf, SegsumError, show } from "../errors.js";
import { MAX_DIMENSION } from "../matrix/csr.js";
import type { ByteStream } from "./byte-stream.js";
import { readColumn } from "./column.js";
import { counted, parseValue, parseWhole } from "./fields.js";
import { malformed, OtherKind } from "./problems.js";
import { TABLE_COMMENT } from "./table/records.js";
import { isWord } from "./table/sample.js";
import { chooseSeparator } from "./table/separator.js";
import { splitFields, unpadded, type Separator } from "./table/split.js";
import type { Lines } from "./text.js";

/** About the longest string that JavaScript engines hold. */
const MAX_JSON_BYTES = 500e6;
const MAX_HEADER_LINES = 3;

export async function readJsonVector(stream: ByteStream): Promise<Float64Array> {
  const bytes = await stream.take(MAX_JSON_BYTES + 1);
  if (bytes.length > MAX_JSON_BYTES)
    throw new SegsumError(
      "limit-exceeded",
      `JSON is read up to a limit of ${MAX_JSON_BYTES} bytes; use .npy`,
    );
  let parsed: unknown;
  try {
    parsed = JSON.parse(new TextDecoder().decode(bytes.slice()));
  } catch (error) {
    throw malformed(`the JSON is damaged: ${messageOf(error).replace(/\s+/g, " ")}`);
  }
  if (!Array.isArray(parsed))
    throw malformed(`the JSON holds ${show(parsed)}, but a vector is an array of numbers`);
  // One row or one column of a table will do.
  const elements: unknown[] =
    parsed.length === 1 || parsed.every((element) => element?.length === 1) ? parsed.flat() : parsed;
  return Float64Array.from(elements, (element, index) => {
    if (Number.isFinite(element)) return element as number;
    throw malformed(`element ${index} of the JSON array is ${show(element)}, but must be a finite number`);
  });
}

/** Without a spreadsheet's padding and quotes. */
function bareField(text: string): string {
  return text
    .replace(/(?<![,;\s])[,;\s]+$/, "")
    .replace(/^"([^"]*)"$/, "$1")
    .trim();
}

/** Passes over comments, and lines of nothing but separators. */
async function nextLine(lines: Lines): Promise<string | undefined> {
  let text;
  do text = await lines.nextContent(TABLE_COMMENT);
  while (text !== undefined && /^[,;\s"]*$/.test(text));
  return text;
}

/** pandas writes ",0" and R writes "","x" above lines of an index and a value. */
async function readIndexed(lines: Lines, separator: Separator): Promise<Float64Array> {
  const values: number[] = [];
  let first: number | undefined;
  for (let text; (text = await nextLine(lines)) !== undefined;) {
    const fields = unpadded(splitFields(text, separator));
    if (fields.length !== 2)
      throw malformed(
        `${show(text)} has ${counted(fields.length, "field")}, but must have an index and a value`,
        lines.line,
      );
    const index = parseWhole("the index", fields[0], lines.line);
    if (index !== (first ??= Math.min(index, 1)) + values.length)
      throw malformed(
        `the index is ${index}, but must count the lines; sort the table, or write it without its index`,
        lines.line,
      );
    values.push(parseValue(fields[1], lines.line));
  }
  return Float64Array.from(values);
}

async function readRow(lines: Lines, text: string, fields: string[]): Promise<Float64Array> {
  const { line } = lines;
  const hasMore = (await nextLine(lines)) !== undefined;
  if (/^[+-]?\d+(\.\d{3})*,\d+$/.test(text)) {
    throw malformed(
      `${show(text)} may have a decimal comma; write numbers with a decimal point, and two on one line as ${show(text.replace(",", ", "))}`,
      line,
    );
  }
  if (hasMore)
    throw new OtherKind(
      `${show(text)} has more than one field, but each line of a vector holds one number`,
      line,
    );
  return Float64Array.from(fields, (field) => parseValue(field, line));
}

async function readValues(lines: Lines): Promise<Float64Array> {
  let above = "";
  for (let headers = 0; ; headers++) {
    const text = await nextLine(lines);
    if (text === undefined) return new Float64Array(0);
    lines.takeBack();
    const untrimmed = lines.take();
    const separator = chooseSeparator([text], false, new Set());
    const fields = unpadded(splitFields(text, separator));
    // A missing value is no header: dropping it would shift all others.
    const isHeader = isWord(bareField(text)) || isWord(fields.find(Boolean) ?? "") || /^[,;]0$/.test(text);
    if (isHeader && headers < MAX_HEADER_LINES) {
      above = untrimmed;
      continue;
    }
    const isIndexed =
      /^("")?[,;]/.test(above) ||
      (fields.length > 1 && /^("")?\t|^"[^"]*"$/.test(above) && /^"|\t/.test(text));
    if (!isIndexed && fields.length > 1) return readRow(lines, bareField(text), fields);
    lines.takeBack();
    return isIndexed
      ? readIndexed(lines, separator)
      : readColumn(lines, TABLE_COMMENT, MAX_DIMENSION + 1, bareField);
  }
}

export async function readLineVector(lines: Lines): Promise<Float64Array> {
  const values = await readValues(lines);
  if (values.length === 0) throw malformed("the file holds no numbers");
  if (values.length > MAX_DIMENSION)
    throw new SegsumError("limit-exceeded", `the vector is longer than the limit of ${MAX_DIMENSION}`);
  return values;
}
