import { checkBoolean, checkChoice, checkInteger, invalid } from "../../arguments.js";
import { SegsumError } from "../../errors.js";
import { MAX_DIMENSION } from "../../matrix/csr.js";

export interface TableOptions {
  /** The first id. Default 0. */
  base?: 0 | 1;
  /** Each edge also goes the other way. One that the file has in both directions counts once. */
  undirected?: boolean;
  /** Numbers the ids that occur from 0, in their order. They may then be huge, or names. */
  renumber?: boolean;
  /** Default: the largest id + 1, for both. */
  rows?: number;
  cols?: number;
  /** Whether the first line names the columns. Default: told by the first lines. */
  header?: boolean;
  /** The source, the target and perhaps the weight, each by its name or its position from 0. */
  columns?: readonly (string | number)[];
}

export function checkTableOptions({
  base,
  undirected,
  renumber,
  rows,
  cols,
  header,
  columns,
}: TableOptions): void {
  if (base !== undefined) checkChoice("base", base, [0, 1]);
  for (const [name, flag] of Object.entries({ undirected, renumber, header }))
    if (flag !== undefined) checkBoolean(name, flag);
  for (const [name, size] of Object.entries({ rows, cols }))
    if (size !== undefined) checkInteger(name, size, 1, MAX_DIMENSION);
  if ((undirected && rows !== cols) || (renumber && (rows ?? cols) !== undefined)) {
    throw new SegsumError(
      "invalid-argument",
      "rows and cols must be equal with undirected, and left out with renumber",
    );
  }
  if (columns === undefined) return;
  const isColumn = (column: string | number): boolean =>
    typeof column === "string" || (Number.isInteger(column) && column >= 0);
  if (!Array.isArray(columns) || columns.length < 2 || columns.length > 3 || !columns.every(isColumn))
    throw invalid(
      "columns",
      columns,
      "two or three names or positions: the source, the target and perhaps the weight",
    );
}

/** How notes and errors name the options, for programs and for the command line at once. */
export const PASS = {
  base: "pass base: 1 (--base 1)",
  columns: "pass the option columns (--columns)",
  dense: 'pass format: "dense" (--format dense)',
  header: "pass header: true (--header)",
  noHeader: "pass header: false (--no-header)",
  renumber: "pass the option renumber (--renumber)",
};
