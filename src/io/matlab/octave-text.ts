// The text format of Octave's `save`. Each variable is a few lines like "# rows: 3", and then its values.

import { show } from "../../errors.js";
import { checkSize, type Csr } from "../../matrix/csr.js";
import { fromAllValues } from "../dense.js";
import { Entries } from "../entries.js";
import { counted, parseValue, parseWhole } from "../fields.js";
import { atLine, malformed, unsupported } from "../problems.js";
import { assembleStored } from "../symmetry.js";
import type { Lines } from "../text.js";
import { MAX_DEPTH, MAX_VARIABLES, tooManyVariables, type Workspace } from "./workspace.js";

const KEYWORD = /^[#%]\s*([a-z]+):\s*(.*)$/;
const COMMENT = /^[#%]/;
const NUMERIC = /(matrix|scalar|bool|complex|range)$/;

/** Other programs write this format too, and leave out its first line. */
export function isOctaveText(start: string): boolean {
  if (/^\s*%+\s*MatrixMarket/im.test(start)) return false;
  return (
    start.startsWith("# Created by Octave") ||
    /^[ \t]*[#%] ?type:[\w ]*matrix\s+[#%] ?(nnz|rows|ndims): *\d/m.test(start)
  );
}

interface Description {
  keywords: Map<string, string>;
  size: number[];
  /** Only an array that gives "ndims" has its values column by column. */
  order: "rows" | "columns";
}

/** A cell or a struct whose members are still coming. */
interface Holder {
  name: string;
  count: number;
  seen: number;
  /** In an array of structs, each field is a cell. This is the field whose cell it is. */
  field?: string;
  isStructArray: boolean;
}

/** Goes on to the next variable, over any values that were not wanted. */
async function readDescription(lines: Lines): Promise<Description | undefined> {
  const keywords = new Map<string, string>();
  let dimensions: string[] | undefined;
  for (let text; (text = await lines.nextContent()) !== undefined;) {
    const [, key, value] = KEYWORD.exec(text) ?? [];
    const isOver = keywords.has("type") && (key === undefined ? !COMMENT.test(text) : key === "name");
    if (isOver) {
      lines.takeBack();
      break;
    }
    if (key === "name" || key === "type" || (key && keywords.has("type"))) keywords.set(key, value);
    if (key === "ndims") dimensions = (await lines.nextContent())?.split(/\s+/);
    if (key === "length" && /string$/.test(keywords.get("type") ?? ""))
      await skipCharacters(lines, Number(value));
  }
  if (!keywords.has("type")) return undefined;
  const size =
    dimensions ?? ["rows", "columns"].map((key) => keywords.get(key) ?? keywords.get("size") ?? "1");
  if (keywords.get("type")?.endsWith("range")) size[1] = await rangeLength(lines);
  if (size.length < 2) throw malformed("an array has fewer than two dimensions", lines.line);
  return {
    keywords,
    size: size.map((length) => parseWhole("the size", length, lines.line)),
    order: dimensions ? "columns" : "rows",
  };
}

async function rangeLength(lines: Lines): Promise<string> {
  const [first, last, step] = ((await lines.nextContent()) ?? "").split(/\s+/).map(Number);
  return String(Math.max(0, Math.floor((last - first) / step) + 1 || 0));
}

/** A string may hold lines that look like keywords. Its length counts bytes. */
async function skipCharacters(lines: Lines, count: number): Promise<void> {
  for (let text; count > 0 && (text = await lines.next()) !== undefined;)
    count -= new TextEncoder().encode(text).length + 1;
}

/** Calls `take` with the fields of each line up to the next variable. `hurry` may take ordinary lines first. */
async function readValues(lines: Lines, take: (fields: string[]) => void, hurry?: () => void): Promise<void> {
  while (lines.inBlock || (await lines.fill())) {
    hurry?.();
    const text = lines.takeContent();
    if (KEYWORD.test(text)) return lines.takeBack();
    if (text && !COMMENT.test(text)) take(text.split(/\s+/));
  }
}

function checkCount(declared: number, found: number, line: number): void {
  if (found !== declared)
    throw malformed(`the header declares ${counted(declared, "value")}, but there are ${found}`, line);
}

async function loadSparse(lines: Lines, { keywords, size: [rows, cols] }: Description): Promise<Csr> {
  const count = parseWhole("nnz", keywords.get("nnz") ?? "", lines.line);
  atLine(lines.line, () => checkSize(rows, cols, count));
  const entries = new Entries();
  const indexOf = (field: string, size: number): number => {
    const index = parseWhole("an index", field, lines.line);
    if (index >= 1 && index <= size) return index - 1;
    throw malformed(`an index is ${index}, but must be from 1 to ${size}`, lines.line);
  };
  await readValues(
    lines,
    (fields) => {
      if (fields.length !== 3)
        throw malformed(
          `${show(fields.join(" "))} has ${counted(fields.length, "field")}, but an entry has 3`,
          lines.line,
        );
      entries.add(indexOf(fields[0], rows), indexOf(fields[1], cols), parseValue(fields[2], lines.line));
    },
    () => entries.takeOrdinary(lines, { base: 1, rows, cols, hasValue: true, separator: 0x20 }),
  );
  checkCount(count, entries.count, lines.line);
  return assembleStored(entries.triplets(rows, cols), 0);
}

async function loadDense(lines: Lines, type: string, { size, order }: Description): Promise<Csr> {
  if (/range$|^permutation/.test(type))
    throw unsupported(`Octave's variables of the type ${show(type)} are`, 'write it with save("-v7", ...)');
  const values: number[] = [];
  await readValues(lines, (fields) => fields.forEach((field) => values.push(parseValue(field, lines.line))));
  const [rows, cols] = size;
  const isDiagonal = type.includes("diagonal");
  checkCount(isDiagonal ? Math.min(rows, cols) : rows * cols, values.length, lines.line);
  if (!isDiagonal) return fromAllValues(values, size, order, type.startsWith("float") ? "f32" : "f64");
  const entries = new Entries();
  values.forEach((value, index) => entries.add(index, index, value));
  return assembleStored(entries.triplets(rows, cols), 0);
}

function memberName(holder: Holder | undefined, own: string): string {
  if (!holder) return own;
  const { name, field, seen, count, isStructArray } = holder;
  if (isStructArray) return name;
  if (field !== undefined) return `${name}${count > 1 ? `(${seen})` : ""}.${field}`;
  return own === "<cell-element>" ? `${name}{${seen}}` : `${name}.${own}`;
}

export async function readOctaveText(lines: Lines, workspace: Workspace): Promise<void> {
  const holders: Holder[] = [];
  for (let variables = 0, description; (description = await readDescription(lines)); variables++) {
    if (variables === MAX_VARIABLES) throw tooManyVariables();
    const { keywords, size } = description;
    while (holders.length > 0 && holders[holders.length - 1].seen >= holders[holders.length - 1].count)
      holders.pop();
    const holder = holders.at(-1);
    if (holder) holder.seen++;
    const own = (keywords.get("name") ?? "").slice(0, 1024);
    const name = holders.length > MAX_DEPTH ? "" : memberName(holder, own);
    const type = (keywords.get("type") as string).replace(/^global /, "");
    if (type === "cell" || type.endsWith("struct")) {
      const count =
        type === "cell" ? size.reduce((product, length) => product * length) : Number(keywords.get("length"));
      holders.push({
        name,
        count,
        seen: 0,
        field: holder?.isStructArray ? own : undefined,
        isStructArray: type === "struct",
      });
    } else if (NUMERIC.test(type) && holders.length <= MAX_DEPTH) {
      const [sparse, found] = [type.startsWith("sparse"), description];
      await workspace.offer({ name, size, sparse, complex: type.includes("complex") }, () =>
        sparse ? loadSparse(lines, found) : loadDense(lines, type, found),
      );
    }
  }
}
