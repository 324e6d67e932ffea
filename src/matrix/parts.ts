// Taking matrices apart, and putting them together.

import { checkArrayLike, checkInteger, invalid, lengthMismatch } from "../arguments.js";
import { SegsumError } from "../errors.js";
import { canonicalize } from "./assemble.js";
import { canonical, checkResultSize, commonPrecision, naming, shapeOf, withRoomFor } from "./canonical.js";
import { asIndices, csr, type Csr, type CsrInput } from "./csr.js";
import { asFloats, precisionOf, type Numbers } from "./floats.js";
import { diagonalOf } from "./properties.js";

/** A list of rows or of columns, of which there are `count`. */
export function checkIndices(name: string, list: Numbers, count: number, what: string): Uint32Array {
  checkArrayLike(name, list);
  try {
    return asIndices(name, list, count, `the matrix has ${count} ${what}`);
  } catch (error) {
    throw error instanceof SegsumError ? new SegsumError("invalid-argument", error.message) : error;
  }
}

/** For a canonical matrix and valid indices. */
export function pick(
  { cols: width, rowPtr, colIdx, values }: Csr,
  rows: Uint32Array,
  cols: Uint32Array,
): Csr {
  // The places that a column goes to form a chain. They count from 1, so that 0 can end it.
  const [first, copies] = [new Int32Array(width), new Int32Array(width)];
  const next = new Int32Array(cols.length + 1);
  let isAscending = true;
  for (let place = cols.length; place > 0; place--) {
    const column = cols[place - 1];
    next[place] = first[column];
    first[column] = place;
    copies[column]++;
    isAscending &&= place === 1 || cols[place - 2] <= column;
  }
  const starts = new Uint32Array(rows.length + 1);
  let entries = 0;
  for (let row = 0; row < rows.length; row++) {
    for (let entry = rowPtr[rows[row]] | 0, end = rowPtr[rows[row] + 1] | 0; entry < end; entry++)
      entries += copies[colIdx[entry]];
    starts[row + 1] = entries;
  }
  const part = withRoomFor(starts, cols.length, entries, precisionOf(values));
  const { colIdx: places, values: picked } = part;
  for (let row = 0, kept = 0; row < rows.length; row++) {
    for (let entry = rowPtr[rows[row]] | 0, end = rowPtr[rows[row] + 1] | 0; entry < end; entry++) {
      for (let place = first[colIdx[entry]]; place > 0; place = next[place]) {
        places[kept] = place - 1;
        picked[kept++] = values[entry];
      }
    }
  }
  return isAscending ? part : canonicalize(part);
}

/** The given rows and columns, in any order and with repeats. */
export function submatrix(matrix: CsrInput, rows: Numbers, cols: Numbers): Csr {
  const whole = canonical(matrix);
  checkResultSize(checkArrayLike("rows", rows).length, checkArrayLike("cols", cols).length, 0);
  return pick(
    whole,
    checkIndices("rows", rows, whole.rows, "rows"),
    checkIndices("cols", cols, whole.cols, "columns"),
  );
}

/** Zeros stay, as stored entries. */
export function fromDiagonal(values: Numbers): Csr {
  const n = checkArrayLike("values", values).length;
  checkResultSize(n, n, n);
  const rowPtr = new Uint32Array(n + 1).map((_, row) => row);
  return { rows: n, cols: n, rowPtr, colIdx: rowPtr.slice(0, n), values: asFloats(values, "values").slice() };
}

export function identity(n: number): Csr {
  checkResultSize(checkInteger("n", n, 0), n, n);
  return fromDiagonal(new Float64Array(n).fill(1));
}

export function diagonal(matrix: CsrInput): Float64Array {
  return diagonalOf(csr(matrix));
}

interface Block<Matrix> {
  name: string;
  matrix: Matrix;
  /** Its block row and its block column. */
  rows: number;
  cols: number;
}

function listBlocks(grid: readonly (readonly (CsrInput | null | undefined)[])[]): Block<CsrInput>[] {
  if (!Array.isArray(grid) || !grid.every(Array.isArray))
    throw invalid("blocks", grid, "an array of rows of matrices");
  return grid.flatMap((line: (CsrInput | null | undefined)[], rows) => {
    if (line.length !== grid[0].length)
      throw lengthMismatch(`blocks[${rows}]`, line.length, `blocks[0] has length ${grid[0].length}`);
    return line.flatMap((matrix, cols) =>
      matrix === null || matrix === undefined
        ? []
        : [{ name: `blocks[${rows}][${cols}]`, matrix, rows, cols }],
    );
  });
}

/** Where each block row or block column starts, and where the last ends. */
function offsetsOf(blocks: Block<CsrInput>[], side: "rows" | "cols", count: number): number[] {
  const leaders = new Map<number, Block<CsrInput>>();
  const word = side === "rows" ? "row" : "column";
  for (const block of blocks) {
    const leader = leaders.get(block[side]) ?? block;
    leaders.set(block[side], leader);
    if (block.matrix[side] === leader.matrix[side]) continue;
    throw new SegsumError(
      "dimension-mismatch",
      `${block.name} is ${shapeOf(block.matrix)}, but ${leader.name} in the same block ${word} is ${shapeOf(leader.matrix)}`,
    );
  }
  const offsets = [0];
  for (let index = 0; index < count; index++) {
    const leader = leaders.get(index);
    if (!leader)
      throw new SegsumError("invalid-argument", `block ${word} ${index} is all null, so its size is unknown`);
    offsets.push(offsets[index] + leader.matrix[side]);
  }
  return offsets;
}

/** One matrix from rows of blocks. A null stands for zeros. */
export function fromBlocks(grid: readonly (readonly (CsrInput | null | undefined)[])[]): Csr {
  const given = listBlocks(grid);
  const precision = commonPrecision(given.map(({ name, matrix }) => [name, matrix]));
  const [tops, lefts] = [
    offsetsOf(given, "rows", grid.length),
    offsetsOf(given, "cols", grid[0]?.length ?? 0),
  ];
  const [rows, cols] = [tops[tops.length - 1], lefts[lefts.length - 1]];
  checkResultSize(
    rows,
    cols,
    given.reduce((sum, { matrix }) => sum + matrix.values.length, 0),
  );
  const lines = grid.map((): Block<Csr>[] => []);
  for (const block of given)
    lines[block.rows].push({
      ...block,
      matrix: naming(block.name, () => canonical(block.matrix, precision)),
    });

  const entries = lines.flat().reduce((sum, { matrix }) => sum + matrix.values.length, 0);
  const whole = withRoomFor(new Uint32Array(rows + 1), cols, entries, precision);
  let kept = 0;
  for (const [index, line] of lines.entries()) {
    for (let row = 0; row < tops[index + 1] - tops[index]; row++) {
      for (const { matrix, cols: column } of line) {
        for (let entry = matrix.rowPtr[row]; entry < matrix.rowPtr[row + 1]; entry++) {
          whole.colIdx[kept] = lefts[column] + matrix.colIdx[entry];
          whole.values[kept++] = matrix.values[entry];
        }
      }
      whole.rowPtr[tops[index] + row + 1] = kept;
    }
  }
  return whole;
}
