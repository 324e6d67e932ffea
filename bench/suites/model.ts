// A model, not a measurement: how well three GPU kernels use their lanes, counted from the row lengths alone.

import { geometricMean } from "../../src/statistics.js";
import type { Table } from "../report/table.js";
import { subjects, type Findings, type Setting } from "../suite.js";

const WIDTHS = [8, 32, 64];
const [W, S] = [8, 4];

/** A step is one instruction slot for all T lanes of a bunch. A useful lane multiplies and adds one entry. */
interface Count {
  steps: number;
  /** The most steps that any one bunch takes in a row. */
  chain: number;
}

type Kernel = (rowPtr: Uint32Array, T: number) => Count;

const KERNELS: Record<string, Kernel> = {
  // A lane for each row; a bunch runs as long as its longest.
  scalar(rowPtr, T) {
    const count = { steps: 0, chain: 0 };
    for (let first = 0; first < rowPtr.length - 1; first += T) {
      let longest = 0;
      for (let row = first; row < Math.min(first + T, rowPtr.length - 1); row++)
        longest = Math.max(longest, rowPtr[row + 1] - rowPtr[row]);
      count.steps += longest;
      count.chain = Math.max(count.chain, longest);
    }
    return count;
  },

  // A bunch for each row, and a tree to add its lanes up.
  vector(rowPtr, T) {
    const count = { steps: 0, chain: 0 };
    for (let row = 0; row < rowPtr.length - 1; row++) {
      const steps = Math.ceil((rowPtr[row + 1] - rowPtr[row]) / T) + Math.log2(T);
      count.steps += steps;
      count.chain = Math.max(count.chain, steps);
    }
    return count;
  },

  // For each tile: the descriptor over its rows, W entries for each lane, and the scan.
  segsum(rowPtr, T) {
    const count = { steps: 0, chain: 0 };
    const rows = rowPtr.length - 1;
    for (let tile = 0, row = 0, inBunch = 0; tile * T * W < rowPtr[rows]; tile++) {
      const first = row;
      while (row < rows && rowPtr[row + 1] <= (tile + 1) * T * W) row++;
      const steps = Math.ceil((row - first) / T) + W + Math.log2(T);
      inBunch = (tile % S === 0 ? 0 : inBunch) + steps;
      count.steps += steps;
      count.chain = Math.max(count.chain, inBunch);
    }
    return count;
  },
};

export async function model(setting: Setting): Promise<Findings> {
  const figures = WIDTHS.map((): [string, ...number[]][] => []);
  for await (const { name, real, matrix } of subjects(setting)) {
    WIDTHS.forEach((T, index) => {
      const counts = Object.values(KERNELS).map((kernel) => kernel(matrix.rowPtr, T));
      const useful = counts.map(({ steps }) => (100 * matrix.values.length) / (steps * T));
      figures[index].push([
        real ? name : `${name} (stand-in)`,
        ...useful,
        ...counts.map(({ chain }) => chain),
      ]);
    });
  }
  const names = Object.keys(KERNELS);
  const tables = WIDTHS.map((T, index): Table => {
    const columns = [1, 2, 3, 4, 5, 6].map((column) => figures[index].map((row) => row[column] as number));
    const worst = columns.map((column, position) => (position < 3 ? Math.min : Math.max)(...column));
    return {
      title: `A model, T = ${T} (W = ${W}, S = ${S}): the share of issued lanes that do useful work, and the longest serial chain in steps`,
      header: ["matrix", ...names.map((name) => `${name}, %`), ...names.map((name) => `${name}, chain`)],
      rows: [...figures[index], ["geometric mean", ...columns.map(geometricMean)], ["worst", ...worst]],
    };
  });
  return { tables };
}
