import type { Csr } from "./csr.js";

const BLOCK_SIZES = [6, 4, 3, 2];
/** Of so many nodes that are looked at, all but a tenth must have rows with one pattern. The rest may be held fixed. */
const SAMPLED_NODES = 100;

/** The unknowns at each node, as far as the pattern shows them. */
export function findBlockSize({ rows, rowPtr, colIdx }: Csr): number {
  const patternOf = (row: number): string =>
    colIdx
      .slice(rowPtr[row], Math.min(rowPtr[row + 1], rowPtr[row] + 1000))
      .sort()
      .join();
  const fits = (size: number): boolean => {
    let misfits = 0;
    for (let sample = 0.5; sample < SAMPLED_NODES && misfits <= SAMPLED_NODES / 10; sample++) {
      const first = size * Math.floor((sample * rows) / size / SAMPLED_NODES);
      if (new Set(Array.from({ length: size }, (_, row) => patternOf(first + row))).size > 1) misfits++;
    }
    return misfits <= SAMPLED_NODES / 10;
  };
  return BLOCK_SIZES.find((size) => rows > SAMPLED_NODES * size && rows % size === 0 && fits(size)) ?? 1;
}
