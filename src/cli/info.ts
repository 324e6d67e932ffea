import { canonicalize } from "../matrix/assemble.js";
import type { Csr } from "../matrix/csr.js";
import { forEachMirrored } from "../matrix/mirrored.js";
import { diagonalOf } from "../matrix/properties.js";
import { columns, type Command } from "./command.js";
import { READ_FLAGS, readInput } from "./inputs.js";
import { describeSize, rounded } from "./terminal.js";

/** A character is about twice as high as it is wide. */
const PLOT = { width: 48, height: 24 };
const SHADES = "·░▒▓█";

/** A stored zero counts as no entry. The rows must be sorted. */
function symmetryOf(matrix: Csr): string {
  if (matrix.rows !== matrix.cols) return "rectangular";
  let [symmetric, skew, pattern] = [true, true, true];
  forEachMirrored(matrix, (_row, _column, value = 0, mirrored = 0) => {
    symmetric &&= value === mirrored;
    skew &&= value === -mirrored;
    pattern &&= (value === 0) === (mirrored === 0);
  });
  return symmetric ? "symmetric" : skew ? "skew-symmetric" : pattern ? "symmetric pattern" : "unsymmetric";
}

function spyPlot({ rows, cols, rowPtr, colIdx }: Csr): string[] {
  const longer = Math.max(rows, cols);
  const height = Math.min(rows, Math.max(Math.round((PLOT.height * rows) / longer), 3));
  const width = Math.min(cols, Math.max(Math.round((PLOT.width * cols) / longer), 6));
  const counts = new Uint32Array(width * height);
  for (let row = 0; row < rows; row++) {
    const line = Math.floor((row * height) / rows) * width;
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      counts[line + Math.floor((colIdx[entry] * width) / cols)]++;
  }
  const most = counts.reduce((largest, count) => Math.max(largest, count), 0);
  const shade = (count: number): string =>
    count ? SHADES[Math.ceil(SHADES.length * Math.sqrt(count / most)) - 1] : " ";
  const lines = Array.from({ length: height }, (_, line) =>
    Array.from(counts.subarray(line * width, (line + 1) * width), shade).join(""),
  );
  return [`┌${"─".repeat(width)}┐`, ...lines.map((line) => `│${line}│`), `└${"─".repeat(width)}┘`];
}

export const info: Command = {
  summary: "Describes a matrix: its size, symmetry, row lengths and pattern.",
  operands: ["FILE"],
  flags: READ_FLAGS,
  example: "edges.txt.gz --undirected",

  async run(args) {
    const matrix = canonicalize(await readInput(args));
    const { rows, cols, rowPtr, values } = matrix;
    const rowLengths = { min: rows && Infinity, mean: rows && values.length / rows, max: 0 };
    let emptyRows = 0;
    for (let row = 0; row < rows; row++) {
      const length = rowPtr[row + 1] - rowPtr[row];
      rowLengths.min = Math.min(rowLengths.min, length);
      rowLengths.max = Math.max(rowLengths.max, length);
      if (length === 0) emptyRows++;
    }
    const symmetry = symmetryOf(matrix);
    const zeroDiagonals = diagonalOf(matrix).reduce((count, value) => count + Number(value === 0), 0);
    const spy = spyPlot(matrix);
    return {
      report: { rows, cols, entries: values.length, symmetry, rowLengths, emptyRows, zeroDiagonals, spy },
      text: [
        columns([
          ["matrix", describeSize(matrix)],
          ["symmetry", symmetry],
          ["row lengths", `${rowLengths.min} to ${rowLengths.max}, mean ${rounded(rowLengths.mean)}`],
          ["empty rows", emptyRows],
          ["zeros on the diagonal", zeroDiagonals],
        ]),
        ...spy,
      ].join("\n"),
    };
  },
};
