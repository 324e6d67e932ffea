// Edge lists and tables of triplets.

import { SegsumError, show } from "../../errors.js";
import { assemble, transposeUnchecked, type Triplets } from "../../matrix/assemble.js";
import { MAX_DIMENSION, type Csr } from "../../matrix/csr.js";
import { Entries } from "../entries.js";
import type { LineShape } from "../ordinary-lines.js";
import { counted, numberIn, parseValue, parseWhole } from "../fields.js";
import { malformed } from "../problems.js";
import type { FileMatrix } from "../result.js";
import { readLayout, splitFields, TABLE_COMMENT } from "./layout.js";
import type { Lines } from "../text.js";

export interface EdgeListOptions {
  /** The first id. Default 0. */
  base?: 0 | 1;
  /** Each edge also goes the other way. One that the file has in both directions counts once. */
  undirected?: boolean;
  /** Numbers the ids that occur from 0, in their order. They may then be huge, or names. */
  renumber?: boolean;
  /** Default: the largest id + 1, for both. */
  rows?: number;
  cols?: number;
}

const WHOLE = /^\d+$/;

/** Gives each distinct id a number as it comes. */
class Ids {
  private readonly numbers = new Map<string, number>();

  numberOf(field: string): number {
    const value = WHOLE.test(field) ? undefined : numberIn(field);
    const id = Number.isSafeInteger(value) ? String(value) : field.replace(/^0+(?=\d+$)/, "");
    if (!this.numbers.has(id)) this.numbers.set(id, this.numbers.size);
    return this.numbers.get(id) as number;
  }

  /** Puts the ids in order, by value if all are whole numbers, and the entries with them. */
  sort({ rowIdx, colIdx }: Triplets): string[] {
    const ids = [...this.numbers.keys()];
    const byValue = ids.every((id) => WHOLE.test(id));
    ids.sort((first, second) => (byValue && first.length - second.length) || (first < second ? -1 : 1));
    const ranks = new Uint32Array(ids.length);
    ids.forEach((id, rank) => (ranks[this.numbers.get(id) as number] = rank));
    for (const indices of [rowIdx, colIdx])
      indices.forEach((index, entry) => (indices[entry] = ranks[index]));
    return ids;
  }
}

function bothWays(matrix: Csr, nameOf: (index: number) => string | number): Csr {
  const { rows, rowPtr, colIdx, values } = matrix;
  const back = transposeUnchecked(matrix);
  const entries = new Entries(2 * values.length);
  for (let row = 0; row < rows; row++) {
    let own = rowPtr[row];
    for (let entry = own; entry < rowPtr[row + 1]; entry++) entries.add(row, colIdx[entry], values[entry]);
    for (let entry = back.rowPtr[row]; entry < back.rowPtr[row + 1]; entry++) {
      const column = back.colIdx[entry];
      while (own < rowPtr[row + 1] && colIdx[own] < column) own++;
      if (own === rowPtr[row + 1] || colIdx[own] !== column) entries.add(row, column, back.values[entry]);
      else if (!Object.is(values[own] + 0, back.values[entry] + 0)) {
        throw malformed(
          `the edge between ${show(nameOf(row))} and ${show(nameOf(column))} weighs ${values[own]} one way and ${back.values[entry]} the other, so it is not undirected`,
        );
      }
    }
  }
  return assemble(entries.triplets(rows, rows));
}

/** Whether the first entry could be the size line of a Matrix Market file, all of whose entries fit. */
function hasLostItsBanner({ rowIdx, colIdx, values }: Triplets, base: number): boolean {
  const fits = (indices: Uint32Array): boolean =>
    indices.every((index) => index + base >= 1 && index <= indices[0]);
  const following = values.length - 1;
  return (
    Number.isInteger(values[0]) &&
    (following > 0 ? values[0] >= following : values[0] === 0) &&
    fits(rowIdx) &&
    fits(colIdx)
  );
}

/** `certain` says that the caller has named the format. */
export async function readEdgeList(
  lines: Lines,
  options: EdgeListOptions,
  certain: boolean,
): Promise<FileMatrix> {
  const { base = 0, undirected, renumber } = options;
  const { separator, width, places, first, marked } = await readLayout(lines, renumber === true);
  const firstLine = lines.line;
  const shape: LineShape = {
    base,
    rows: options.rows ?? MAX_DIMENSION,
    cols: options.cols ?? MAX_DIMENSION,
    hasValue: width === 3,
    separator: separator.charCodeAt(0),
  };
  const ids = renumber ? new Ids() : undefined;
  const entries = new Entries();

  const indexOf = (field: string, size: number, what: string): number => {
    if (ids && field) return ids.numberOf(field);
    const id = parseWhole(`the ${what} id`, field, lines.line);
    if (id < base) throw malformed(`the ${what} id is 0, but base says that ids count from 1`, lines.line);
    if (id - base < size) return id - base;
    if (size < MAX_DIMENSION)
      throw malformed(
        `the ${what} id is ${id}, but the matrix was said to have ${counted(size, what)}`,
        lines.line,
      );
    throw new SegsumError(
      "limit-exceeded",
      `line ${lines.line}: the id ${show(field)} is above the limit of ${MAX_DIMENSION}; pass the option renumber`,
    );
  };
  const add = (fields: string[]): void => {
    if (fields.length !== width) {
      throw malformed(
        `${show(fields.join(separator))} has ${counted(fields.length, "field")}, but the first entry, on line ${firstLine}, has ${width}`,
        lines.line,
      );
    }
    const [row, column, value] = places.map((place) => fields[place]);
    entries.add(
      indexOf(row, shape.rows, "row"),
      indexOf(column, shape.cols, "column"),
      value === undefined ? 1 : parseValue(value, lines.line),
    );
  };

  add(first);
  const ordinary = !ids && places.length === width && places.every((place, index) => place === index);
  while (await lines.fill()) {
    while (lines.inBlock) {
      if (ordinary) entries.takeOrdinary(lines, shape);
      const text = lines.takeContent();
      const fields = text && !TABLE_COMMENT.test(text) ? splitFields(text, separator) : [];
      if (fields.length > 0) add(fields);
    }
  }

  const triplets = entries.triplets(0, 0);
  if (!certain && !marked && !ids && width === 3 && hasLostItsBanner(triplets, base)) {
    throw malformed(
      'this looks like the size line of a Matrix Market file that has lost its banner; add the banner, or pass the format "edges" if it is an edge',
      firstLine,
    );
  }
  const labels = ids?.sort(triplets);
  const size =
    1 +
    Math.max(
      ...[triplets.rowIdx, triplets.colIdx].map((indices) =>
        indices.reduce((most, index) => Math.max(most, index), 0),
      ),
    );
  const matrix = assemble({ ...triplets, rows: options.rows ?? size, cols: options.cols ?? size });
  const result = undirected ? bothWays(matrix, (index) => labels?.[index] ?? index + base) : matrix;
  return labels ? { ...result, ids: labels } : result;
}
