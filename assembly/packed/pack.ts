// Converts one chunk from CSR to the layout of groups.ts: it finds the stencils, the runs and the panels.

import { largestIndex, leastIndex } from "../common/check";
import { FOUR, Group, GroupKind, hasNarrowTable, markRepeats } from "./groups";
import { addSection, CLASSES, LONG_ROW, Packer, PIECE, Style } from "./packer";
import { LEAST_PANEL_PART, PANEL } from "../protocol";
import { Loop, Matrix } from "../common/records";
import { Simd } from "../common/simd";
import { IDENTITY } from "../common/tables";
import { Words } from "../common/words";

/** A shorter stretch of diagonals does not repay its own group. */
const LEAST_DIAGONAL_ROWS: u32 = 12;
/** Shorter rows do not repay a second visit for their quads, or a group of twins. */
const LEAST_QUAD_ROW: u32 = 16;

/** Whether a row has the columns of the one before, plus `shift`. */
function follows(packer: Packer, row: u32, shift: u32): bool {
  const length = packer.lengths[row];
  if (length != packer.lengths[row - 1]) return false;
  const above = packer.columns.from(packer.starts[row - 1]);
  for (let entry: u32 = 0; entry < length; entry++)
    if (above[length + entry] != above[entry] + shift) return false;
  return length > 0;
}

/** Takes the stretches of rows that a stencil makes. */
function addDiagonals(packer: Packer): void {
  // Any stretch that is long enough holds two neighbouring probes, so most rows of other matrices are never looked at.
  for (let probe: u32 = 1, taken: u32 = 0; probe < packer.rows; probe += LEAST_DIAGONAL_ROWS / 2) {
    if (!follows(packer, probe, 1)) continue;
    let first = probe - 1;
    while (first > taken && follows(packer, first, 1)) first--;
    while (probe + 1 < packer.rows && follows(packer, probe + 1, 1)) probe++;
    taken = probe + 1;
    const count = (taken - first) & ~(FOUR - 1);
    if (count < LEAST_DIAGONAL_ROWS) continue;

    const length = packer.lengths[first];
    const start = packer.starts[first];
    const indices = Words.at(packer.open(GroupKind.Diagonals, length, count, first, false, false).indices);
    for (let entry: u32 = 0; entry < length; entry++) indices[entry] = packer.columns[start + entry];
    const sources = packer.sources.from(packer.placed);
    for (let member: u32 = 0; member < count; member++) {
      const slots = sources.from((member & ~(FOUR - 1)) * length + (member & (FOUR - 1)));
      for (let entry: u32 = 0; entry < length; entry++) slots[FOUR * entry] = start + member * length + entry;
      packer.lengths[first + member] = 0;
    }
    packer.placed += count * length;
  }
}

/** Takes the rows that share their columns, by fours until the rest goes by threes. */
function addTwins(packer: Packer, base: u32): void {
  for (let first: u32 = 0, end: u32 = 1; first < packer.rows; first = end++) {
    const length = packer.lengths[first];
    if (length < LEAST_QUAD_ROW || length >= LONG_ROW) continue;
    while (end < packer.rows && follows(packer, end, 0)) end++;
    while (end - first >= 3) {
      const count = (end - first) % 3 ? FOUR : 3;
      const group = packer.open(GroupKind.Twins, length, count, base, true, false);
      const start = packer.starts[first];
      for (let entry: u32 = 0, indices = group.indices; entry < length; entry++) {
        store<u16>(indices + 2 * entry, packer.columns[start + entry] - base);
        for (let member: u32 = 0; member < count; member++)
          packer.sources[packer.placed++] = start + member * length + entry;
      }
      for (let member: u32 = 0; member < count; member++) {
        store<u16>(group.rows + 2 * member, first);
        packer.lengths[first++] = 0;
      }
    }
  }
}

/** Takes runs of four columns out of the rows. `entries` is the size of the part. */
function addQuadsAndSingles(packer: Packer, entries: u32, base: u32, style: i32): void {
  const columns = packer.columns;
  const picks = packer.picks;
  const quadStarts = packer.pickStarts.from(packer.rows);
  const quadLengths = packer.pickLengths.from(packer.rows);
  const steps = i32x4.extend_low_i16x8_u(v128.load8x8_u(IDENTITY));
  let singles: u32 = 0;
  let quads = entries + 1;
  for (let row: u32 = 0; row < packer.rows; row++) {
    packer.pickStarts[row] = singles;
    quadStarts[row] = quads;
    // With no branch on the pattern: each position is written to both lists, and one of them keeps it.
    for (let position = packer.starts[row], end = position + packer.lengths[row]; position < end;) {
      const next = columns.from(position).address;
      const run =
        (<u32>i32x4.all_true(i32x4.eq(v128.load(next), i32x4.add(v128.load32_splat(next), steps)))) &
        (<u32>(position + FOUR <= end));
      picks[singles] = position;
      picks[quads] = position;
      singles += run ^ 1;
      quads += run;
      position += 1 + 3 * run;
    }
    packer.pickLengths[row] = singles - packer.pickStarts[row];
    quadLengths[row] = quads - quadStarts[row];
  }
  addSection(packer, packer.pickStarts, packer.pickLengths, base, style);
  addSection(packer, quadStarts, quadLengths, base, style | Style.Quads | Style.Adds);
}

/** Goes through long rows one panel of columns at a time, so that the part of x in use stays in the cache. */
function addPanels(packer: Packer, least: u32, span: u32): void {
  const panels = span / PANEL + 1;
  const rows = packer.rows;
  const starts = packer.pickStarts;
  const lengths = packer.pickLengths;
  lengths.fill(0, panels * rows);
  for (let row: u32 = 0; row < rows; row++) {
    const columns = packer.columns.from(packer.starts[row]);
    for (let entry: u32 = 0, length = packer.lengths[row]; entry < length; entry++)
      lengths.bump(((columns[entry] - least) / PANEL) * rows + row);
  }
  memory.copy(starts.address, lengths.address, 4 * panels * rows);
  starts.accumulate(panels * rows);
  for (let row: u32 = 0; row < rows; row++) {
    let previous: u32 = 0;
    for (
      let position = packer.starts[row], end = position + packer.lengths[row];
      position < end;
      position++
    ) {
      const panel = (packer.columns[position] - least) / PANEL;
      packer.picks[starts.bump(panel * rows + row)] = position;
      if (panel < previous) packer.reordered = true;
      previous = panel;
    }
  }
  for (let part: u32 = 0; part < panels * rows; part++) starts[part] = starts[part] - lengths[part];
  for (let panel: u32 = 0; panel < panels; panel++) {
    const last = (panel + 1) * rows - 1;
    // Worth it where the entries use most cache lines of the panel.
    if (starts[last] + lengths[last] - starts[panel * rows] >= <u32>PANEL / 8) {
      packer.open(
        GroupKind.Fetch,
        0,
        min<u32>(PANEL, span + 1 - panel * PANEL),
        least + panel * PANEL,
        false,
        false,
      );
    }
    addSection(
      packer,
      starts.from(panel * rows),
      lengths.from(panel * rows),
      least + panel * PANEL,
      Style.Narrow | Style.Adds,
    );
  }
}

/** Writes one list of groups, for `rows` rows from `firstRow` with the positions from `from` up to `to`. */
function packPart(
  packer: Packer,
  matrix: Matrix,
  origin: u32,
  firstRow: u32,
  rows: u32,
  from: u32,
  to: u32,
): void {
  let hasEmptyRows = false;
  packer.rows = rows;
  for (let row: u32 = 0, start = from; row < rows; row++) {
    const end = min(matrix.start(firstRow + row + 1) - origin, to);
    packer.starts[row] = start;
    packer.lengths[row] = end - start;
    hasEmptyRows |= end == start;
    start = end;
  }

  const columns = packer.columns.from(from).address;
  const entries = to - from;
  const least = leastIndex(columns, entries);
  const span = entries ? largestIndex(columns, entries) - least : 0;
  const panels = span / PANEL + 1;
  const style = span < 65536 ? Style.Narrow : 0;
  const inPanels = span >= 65536 && <u64>panels * rows * LEAST_PANEL_PART <= <u64>entries;
  // The table of positions must be the narrow one, or wide indices would make the layout too large.
  const inQuads =
    !inPanels &&
    entries >= LEAST_QUAD_ROW * rows &&
    entries <= 65536 &&
    runStarts(columns, entries) * 3 > entries;
  if (hasEmptyRows || inPanels || inQuads) packer.open(GroupKind.Clear, 0, rows, 0, false, false);

  addDiagonals(packer);
  if (packer.placed < to) {
    // In a banded matrix, the last columns are those that the chunk before has not brought into the cache.
    const fresh = min(span + 1, rows + rows / 2);
    if (!inPanels) packer.open(GroupKind.Fetch, 0, fresh, least + span + 1 - fresh, false, false);
    if (style == Style.Narrow) addTwins(packer, least);
    packer.reordered |= inQuads && packer.placed < to;
    if (inPanels) {
      addPanels(packer, least, span);
    } else if (inQuads) {
      addQuadsAndSingles(packer, entries, least, style);
    } else {
      for (let position = from; position < to; position++) packer.picks[position] = position;
      addSection(packer, packer.starts, packer.lengths, least, style);
    }
  }
  packer.open(GroupKind.End, 0, 0, 0, false, false);
}

/** Roughly how many entries begin a run of four. */
function runStarts(columns: usize, count: u32): u32 {
  let found = i32x4.splat(0);
  const three = i32x4.splat(3);
  for (let entry: u32 = 0; entry + 7 <= count; entry += 4, columns += 16) {
    found = i32x4.sub(found, i32x4.eq(i32x4.add(v128.load(columns), three), v128.load(columns, 12)));
  }
  return Simd.total<u32>(found);
}

const PACKER_BYTES = 128;

/** Bytes of workspace for chunks of up to this many rows and entries. `packChunk` divides it up. */
export function workspaceBytes(rows: u32, entries: u32): u32 {
  return 8192 + 80 * rows + 40 * entries;
}

function placeValues<T>(values: usize, copy: usize, sources: Words, count: u32): void {
  memory.copy(copy, values, count * sizeof<T>());
  for (let slot: u32 = 0; slot < count; slot++)
    store<T>(Simd.at<T>(values, slot), load<T>(Simd.at<T>(copy, sources[slot])));
}

/** Permutes the chunk's values, and leaves its data in the workspace. Returns the size of the data. */
function packChunk(matrix: Matrix, index: u32, workspace: usize): u32 {
  const chunk = matrix.chunk(index);
  const rows = chunk.next.row - chunk.row;
  const entries = chunk.next.entry - chunk.entry;
  const pieces = rows + 1 + entries / PIECE;
  const parts = 2 * (rows + 1) + entries / LEAST_PANEL_PART;

  const packer = changetype<Packer>(workspace);
  packer.columns = Words.at(matrix.colIdx).from(chunk.entry);
  packer.placed = 0;
  packer.reordered = false;
  if (<i32>offsetof<Packer>() > PACKER_BYTES) ERROR("the packer is larger than its room");
  packer.counts = Words.at(workspace + PACKER_BYTES);
  packer.starts = packer.counts.from(CLASSES);
  packer.lengths = packer.starts.from(rows + 1);
  packer.pieceRows = packer.lengths.from(rows + 1);
  packer.pieceStarts = packer.pieceRows.from(pieces);
  packer.pickStarts = packer.pieceStarts.from(pieces);
  packer.pickLengths = packer.pickStarts.from(parts);
  packer.sources = packer.pickLengths.from(parts);
  // The picks' room later holds a copy of the values.
  packer.picks = packer.sources.from(entries);
  const data = packer.picks.from(2 * entries + 4).address;
  packer.group = changetype<Group>(data + 4);

  const tail = matrix.tailOf(chunk) - chunk.entry;
  packPart(packer, matrix, chunk.entry, chunk.row, rows, 0, tail);
  if (tail < entries) packPart(packer, matrix, chunk.entry, chunk.next.row, 1, tail, entries);
  if (matrix.isF64)
    placeValues<u64>(Simd.at<u64>(matrix.values, chunk.entry), packer.picks.address, packer.sources, entries);
  else
    placeValues<u32>(Simd.at<u32>(matrix.values, chunk.entry), packer.picks.address, packer.sources, entries);

  chunk.loop = Loop.Packed;
  chunk.data = data;
  markRepeats(matrix, chunk);
  const table = changetype<usize>(packer.group);
  store<u32>(data, packer.reordered ? table - data : 0);
  if (!packer.reordered) return <u32>(table - data);
  if (!hasNarrowTable(chunk)) {
    memory.copy(table, packer.sources.address, 4 * entries);
    return <u32>(table + 4 * entries - data);
  }
  for (let slot: u32 = 0; slot < entries; slot += 8) {
    const sources = packer.sources.from(slot).address;
    v128.store(table + 2 * slot, i16x8.narrow_i32x4_u(v128.load(sources), v128.load(sources, 16)));
  }
  return <u32>(table + 2 * entries - data);
}

/** Packs a range of chunks, and leaves their data side by side in `out`. Returns its size. */
export function packChunks(matrix: Matrix, workspace: usize, out: usize, first: u32, end: u32): u32 {
  let used: u32 = 0;
  for (let index = first; index < end; index++) {
    const bytes = packChunk(matrix, index, workspace);
    const chunk = matrix.chunk(index);
    memory.copy(out + used, chunk.data, bytes);
    chunk.data = out + used;
    used += (bytes + 3) & ~3;
  }
  return used;
}

/** Moves that data to its own block. */
export function keepPacked(matrix: Matrix, data: usize, bytes: u32, first: u32, end: u32): void {
  const from = matrix.chunk(first).data;
  memory.copy(data, from, bytes);
  for (let index = first; index < end; index++) matrix.chunk(index).data += data - from;
}
