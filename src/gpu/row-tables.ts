// What stage two on the device must know of a piece's rows. It follows from rowPtr alone.

import { LONG_ROW_BUNCHES } from "./tiling.js";

const EMPTY = 0xffffffff;

/** Where stage one stores each row's sum. Without empty rows the table is empty. */
export function compactSlots(
  rowPtr: Uint32Array,
  tileEntries: number,
): { slots: Uint32Array; dirtyTiles: number } {
  const rows = rowPtr.length - 1;
  let slots = new Uint32Array(0);
  let dirtyTiles = 0;
  let tileEnd = 0;
  let slot = 0;
  let dirty = false;
  for (let row = 0; row < rows; row++) {
    const end = rowPtr[row + 1];
    if (end > tileEnd || row === 0) {
      tileEnd = Math.max(Math.ceil(end / tileEntries), 1) * tileEntries;
      slot = row;
      dirty = false;
    }
    if (end > rowPtr[row]) {
      if (slots.length > 0) slots[row] = slot;
      slot++;
      continue;
    }
    if (slots.length === 0) slots = new Uint32Array(rows).map((_, earlier) => earlier);
    slots[row] = EMPTY;
    if (!dirty) dirtyTiles++;
    dirty = true;
  }
  return { slots, dirtyTiles: rowPtr[rows] > 0 ? dirtyTiles : 0 };
}

/** The rows that the end of a bunch cuts, as the `CutRow` records of stage-two-carries.wgsl. The long ones come first. */
export function findCutRows(
  rowPtr: Uint32Array,
  slots: Uint32Array,
  bunchEntries: number,
): { table: Uint32Array; count: number; long: number } {
  const [long, short]: number[][] = [[], []];
  for (let row = 0, edge = bunchEntries; row + 1 < rowPtr.length; row++) {
    if (rowPtr[row + 1] <= edge) continue;
    const first = Math.floor(rowPtr[row] / bunchEntries);
    const last = Math.floor((rowPtr[row + 1] - 1) / bunchEntries);
    if (last > first) (last - first >= LONG_ROW_BUNCHES ? long : short).push(slots[row] ?? row, first, last);
    edge = (last + 1) * bunchEntries;
  }
  return {
    table: Uint32Array.from(long.concat(short)),
    count: (long.length + short.length) / 3,
    long: long.length / 3,
  };
}
