import type { FileMatrix } from "segsum";

const SPY_SIDE = 160;

export interface Summary {
  rows: number;
  cols: number;
  entries: number;
  /** What the reader of a file assumed. */
  notes: string[];
  /** Element k counts the rows of 2^(k-1) up to 2^k - 1 entries, and element 0 the empty ones. */
  lengths: number[];
  spy: { width: number; height: number; counts: Uint32Array };
}

export function summarize({ rows, cols, rowPtr, colIdx, notes = [] }: FileMatrix): Summary {
  const [height, width] = [rows, cols].map((size) => Math.max(1, Math.min(size, SPY_SIDE)));
  const counts = new Uint32Array(width * height);
  const lengths = [0];
  for (let row = 0; row < rows; row++) {
    const bucket = 32 - Math.clz32(rowPtr[row + 1] - rowPtr[row]);
    while (lengths.length <= bucket) lengths.push(0);
    lengths[bucket]++;
    const line = Math.floor((row * height) / rows) * width;
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      counts[line + Math.floor((colIdx[entry] * width) / cols)]++;
  }
  return { rows, cols, entries: colIdx.length, notes, lengths, spy: { width, height, counts } };
}
