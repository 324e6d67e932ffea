// A vector as JSON, or as one number a line.

import { messageOf, SegsumError, show } from "../errors.js";
import { MAX_DIMENSION } from "../matrix/csr.js";
import type { ByteStream } from "./byte-stream.js";
import { readColumn } from "./column.js";
import { numberIn } from "./fields.js";
import { malformed } from "./problems.js";
import { TABLE_COMMENT } from "./table/records.js";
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

export async function readLineVector(lines: Lines): Promise<Float64Array> {
  let headers = 0;
  const values = await readColumn(lines, TABLE_COMMENT, MAX_DIMENSION + 1, (text, count) => {
    // Without a spreadsheet's padding and quotes.
    const field = text
      .replace(/[,;\s]+$/, "")
      .replace(/^"(.*)"$/, "$1")
      .trim();
    // A missing value is no header: dropping it would shift all others.
    const isHeader =
      count === 0 &&
      /^\p{L}/u.test(field) &&
      numberIn(field) === undefined &&
      !/^(n\/?a|null|none)$/i.test(field);
    return isHeader && ++headers <= MAX_HEADER_LINES ? "" : field;
  });
  if (values.length === 0) throw malformed("the file holds no numbers");
  if (values.length > MAX_DIMENSION)
    throw new SegsumError("limit-exceeded", `the vector is longer than the limit of ${MAX_DIMENSION}`);
  return values;
}
