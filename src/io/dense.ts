import { accumulate, rewind } from "../matrix/assemble.js";
import { checkSize, type Csr } from "../matrix/csr.js";
import { newFloats, precisionOf, type Numbers, type Precision } from "../matrix/floats.js";

/** From all values of a matrix, row by row or column by column. Zeros are left out, but -0 stays. */
export function fromAllValues(
  all: Numbers,
  [rows, cols]: number[],
  order: "rows" | "columns",
  precision: Precision = precisionOf(all),
): Csr {
  checkSize(rows, cols, 0);
  const [lines, length] = order === "rows" ? [rows, cols] : [cols, rows];
  const forEachEntry = (visit: (row: number, column: number, value: number) => void): void => {
    for (let line = 0, index = 0; line < lines && length > 0; line++) {
      for (let place = 0; place < length; place++) {
        const value = Number(all[index++]);
        if (Object.is(value, 0)) continue;
        if (order === "rows") visit(line, place, value);
        else visit(place, line, value);
      }
    }
  };
  const rowPtr = new Uint32Array(rows + 1);
  forEachEntry((row) => rowPtr[row + 1]++);
  accumulate(rowPtr);
  checkSize(rows, cols, rowPtr[rows]);
  const [colIdx, values] = [new Uint32Array(rowPtr[rows]), newFloats(precision, rowPtr[rows])];
  forEachEntry((row, column, value) => {
    colIdx[rowPtr[row]] = column;
    values[rowPtr[row]++] = value;
  });
  rewind(rowPtr);
  return { rows, cols, rowPtr, colIdx, values };
}
