import { assemble, assembleInPlace, type Mirror, type Triplets } from "../matrix/assemble.js";
import type { Csr } from "../matrix/csr.js";
import { malformed } from "./problems.js";

/** The whole matrix from a file that may hold one triangle. Positions in messages count from 1, as these files do. */
export function assembleStored(stored: Triplets, mirror: Mirror): Csr {
  // The result must not keep a larger buffer alive.
  if (mirror === 0 && stored.colIdx.byteLength === stored.colIdx.buffer.byteLength)
    return assembleInPlace(stored);
  if (mirror !== 0) checkTriangle(stored);
  return assemble(stored, mirror);
}

function checkTriangle(stored: Triplets): void {
  const { rowIdx, colIdx, values } = stored;
  let below = false;
  let above = false;
  for (let entry = 0; entry < values.length; entry++) {
    const row = rowIdx[entry];
    if (row > colIdx[entry]) below = true;
    else if (row < colIdx[entry]) above = true;
  }
  if (!below || !above) return;

  // Mirroring a file that holds both triangles would silently double them.
  const { rowPtr, colIdx: columns } = assemble(stored);
  const next = rowPtr.slice();
  for (let row = 0; row < stored.rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1] && columns[entry] < row; entry++) {
      const other = columns[entry];
      while (next[other] < rowPtr[other + 1] && columns[next[other]] < row) next[other]++;
      if (next[other] < rowPtr[other + 1] && columns[next[other]] === row) {
        throw malformed(
          `both (${row + 1}, ${other + 1}) and (${other + 1}, ${row + 1}) are given, but a symmetric file holds only one of the two; mark it as general`,
        );
      }
    }
  }
}
