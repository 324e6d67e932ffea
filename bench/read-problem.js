import { closeSync, openSync, readSync } from "node:fs";

/** The square matrix and the b that `Peers.setProblem` has written. */
export function readProblem(folder, rows, entries) {
  const arrays = [
    new Uint32Array(rows + 1),
    new Uint32Array(entries),
    new Float64Array(entries),
    new Float64Array(rows),
  ];
  const file = openSync(`${folder}/problem.bin`);
  for (const array of arrays) readSync(file, array);
  closeSync(file);
  const [rowPtr, colIdx, values, b] = arrays;
  return { matrix: { rows, cols: rows, rowPtr, colIdx, values }, b };
}
