// Other readings of an edge list, which show only when all of it is in.

import { show } from "../../errors.js";
import type { Triplets } from "../../matrix/assemble.js";
import { malformed } from "../problems.js";
import type { TableLayout } from "./layout.js";
import { PASS, type TableOptions } from "./options.js";

export interface Reading {
  triplets: Triplets;
  layout: TableLayout;
  ids: string[] | undefined;
  /** The smallest index, and the largest of the rows and of the columns. */
  extent: { least: number; row: number; column: number };
}

/** Whether the first entry could be a line with the sizes and the number of entries, all of which fit. */
function startsWithSize(
  { triplets: { rowIdx, colIdx, values }, extent }: Reading,
  idOf: (index: number) => number,
): "matrix-market" | "other" | undefined {
  const following = values.length - 1;
  if (
    rowIdx[0] !== extent.row ||
    colIdx[0] !== extent.column ||
    !Number.isInteger(values[0]) ||
    Number.isNaN(idOf(extent.row) + idOf(extent.column))
  )
    return undefined;
  if (idOf(extent.least) >= 1)
    return (following > 0 ? values[0] >= following : values[0] === 0) ? "matrix-market" : undefined;
  const isAlone = (indices: Uint32Array): boolean => indices.lastIndexOf(indices[0]) === 0;
  return following > 1 && values[0] === following && isAlone(rowIdx) && isAlone(colIdx) ? "other" : undefined;
}

function mayBeDense(
  { triplets: { rowIdx, colIdx, values }, layout }: Reading,
  idOf: (index: number) => number,
): boolean {
  const { places, namesEnds, konect, weightKey } = layout;
  if (namesEnds || konect || weightKey !== undefined || values.length !== places.length) return false;
  // Two edges are a common example, and a matrix of two rows seldom lacks its diagonal.
  return places.length === 3 || (idOf(rowIdx[0]) !== 0 && idOf(colIdx[1]) !== 0);
}

/** Whether the names of the first entry occur in no other, as those of a header would not. */
function startsApart({ rowIdx, colIdx }: Triplets): boolean {
  const isFirst = (index: number, entry: number): boolean =>
    entry > 0 && (index === rowIdx[0] || index === colIdx[0]);
  return rowIdx.length > 1 && !rowIdx.some(isFirst) && !colIdx.some(isFirst);
}

/** `certain` says that the caller has named the format. Throws where another reading is the likelier one. */
export function doubtsAbout(reading: Reading, options: TableOptions, certain: boolean): string[] {
  const { triplets, layout, ids, extent } = reading;
  const { firstLine, konect, header, places, width } = layout;
  const { base = 0 } = options;
  const idOf = (index: number): number => (ids ? Number(ids[index]) : index + base);
  const doubts: string[] = [];
  const isOpen = !certain && !options.columns;
  const sizeLine = isOpen && width === 3 && places.length === 3 && !konect && startsWithSize(reading, idOf);
  const isSquare = isOpen && !ids && mayBeDense(reading, idOf);
  if (sizeLine === "matrix-market" && !layout.marked && !ids) {
    throw malformed(
      `this looks like the size line of a Matrix Market file that has lost its banner; add the banner, or pass the format "edges" if it is an edge${isSquare ? `; for a table of all values, ${PASS.dense}` : ""}`,
      firstLine,
    );
  }
  if (sizeLine)
    doubts.push(
      `line ${firstLine} was taken as an edge, but may give the size, as in a Matrix Market file without its banner; add the banner, or pass format: "edges" (--format edges)`,
    );
  if (isSquare)
    doubts.push(
      `this square table was read as a list of edges; if it holds all values of a matrix, ${PASS.dense}`,
    );
  if (!ids && options.base === undefined && extent.least === 1)
    doubts.push(`the smallest id is 1, so row and column 0 are empty; if ids count from 1, ${PASS.base}`);
  if (konect?.kind === "bip" && (options.rows === undefined || options.cols === undefined))
    doubts.push(
      `the graph is bipartite, so a row and a column of one number are different vertices; for its own shape, pass base: 1, rows: ${idOf(extent.row)} and cols: ${idOf(extent.column)}`,
    );
  if (konect?.weights === "dynamic") doubts.push("the lines add and remove edges, and their sum was read");
  const first = ids && [triplets.rowIdx[0], triplets.colIdx[0]].map((index) => ids[index]);
  if (
    first &&
    !header &&
    options.header === undefined &&
    layout.weightKey === undefined &&
    places.length === 2 &&
    first.every((id) => Number.isNaN(Number(id))) &&
    startsApart(triplets)
  )
    doubts.push(
      `line ${firstLine} was taken as an edge, though ${first.map(show).join(" and ")} occur nowhere else; if it is a header, ${PASS.header}`,
    );
  return doubts;
}
