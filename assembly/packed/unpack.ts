// The way back from the packed layout, for new values and for set-up code that needs CSR.

import { firstGroup, FOUR, Group, GroupKind, hasNarrowTable, markRepeats } from "./groups";
import { Chunk, Matrix } from "../common/records";
import { Simd } from "../common/simd";
import { Words } from "../common/words";

/** Notes the CSR position of each value of a list of groups, and its column if asked to. Returns the list behind it. */
function locate(
  matrix: Matrix,
  chunk: Chunk,
  group: Group,
  firstRow: u32,
  slot: u32,
  positions: Words,
  colIdx: usize,
): Group {
  const offset = load<u32>(chunk.data);
  const table = chunk.data + offset;
  const narrowTable = hasNarrowTable(chunk);
  // A row's pieces come in their order, so a count of its entries so far is all that it takes to place one.
  const taken = positions.from(chunk.next.entry - chunk.entry);
  taken.fill(0, chunk.next.row - firstRow + 1);
  for (; group.kind != GroupKind.End; slot += group.entries, group = group.next) {
    if (!group.length) continue;
    const diagonal = group.kind == GroupKind.Diagonals;
    const stride = group.stride;
    const runShift: u32 = group.kind == GroupKind.Quads ? 2 : 0;
    const length = group.length << runShift;
    const indices = group.indices;
    for (let member: u32 = 0; member < group.count; member++) {
      const row = firstRow + (diagonal ? group.base + member : <u32>load<u16>(group.rows + 2 * member));
      const start = max(matrix.start(row), chunk.entry) - chunk.entry + taken[row - firstRow];
      taken[row - firstRow] = taken[row - firstRow] + length;
      const lane = stride > 1 ? member & (FOUR - 1) : 0;
      let place = (member - lane) * length + lane;
      for (let entry: u32 = 0; entry < length; entry++, place += stride) {
        let position = start + entry;
        if (offset)
          position = narrowTable
            ? <u32>load<u16>(table + 2 * (slot + place))
            : load<u32>(table + 4 * (slot + place));
        positions[slot + place] = position;
        if (!colIdx) continue;
        const at = group.sharesIndices ? entry : place >> runShift;
        const index = group.narrow ? <u32>load<u16>(indices + 2 * at) : load<u32>(indices + 4 * at);
        Words.at(colIdx)[chunk.entry + position] =
          index + (diagonal ? member : group.base + (place & ((1 << runShift) - 1)));
      }
    }
  }
  return group.next;
}

function exchange<T>(matrix: Matrix, chunk: Chunk, positions: Words, colIdx: usize, values: usize): void {
  const tail = matrix.tailOf(chunk);
  const rest = locate(matrix, chunk, firstGroup(chunk), chunk.row, 0, positions, colIdx);
  if (tail < chunk.next.entry)
    locate(matrix, chunk, rest, chunk.next.row, tail - chunk.entry, positions, colIdx);
  const packed = Simd.at<T>(matrix.values, chunk.entry);
  for (let slot: u32 = 0, count = chunk.next.entry - chunk.entry; slot < count; slot++) {
    const plain = Simd.at<T>(values, positions[slot]);
    if (colIdx) store<T>(plain, load<T>(Simd.at<T>(packed, slot)));
    else store<T>(Simd.at<T>(packed, slot), load<T>(plain));
  }
}

/**
 * `values` is room for the chunk's own values in CSR order, and `positions` for a word for each and for each row.
 * With the whole matrix's `colIdx` it writes the chunk out to both; with 0 it takes new values in.
 */
export function exchangeWithCsr(
  matrix: Matrix,
  index: u32,
  positions: Words,
  colIdx: usize,
  values: usize,
): void {
  if (matrix.isF64) exchange<u64>(matrix, matrix.chunk(index), positions, colIdx, values);
  else exchange<u32>(matrix, matrix.chunk(index), positions, colIdx, values);
  if (!colIdx) markRepeats(matrix, matrix.chunk(index));
}
