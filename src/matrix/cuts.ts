/**
 * A place at which a matrix is divided: before `entry`, which lies in `row` or is its start.
 * The part before it owns the rows before `row`, and hands on what it has of `row` as a carry.
 */
export interface Cut {
  row: number;
  entry: number;
}

/** A row costs about as much as this many entries. */
const ROW_WORK = 2;

export function workOf(rows: number, entries: number, rowWork = ROW_WORK): number {
  return entries + rowWork * rows;
}

/**
 * Divides a matrix into parts of about `work` each, counting entries and rows, so that neither one huge row nor
 * a long run of empty ones makes a large part. The first cut is the start and the last one the end.
 */
export function cutEvenly(rowPtr: Uint32Array, work: number, rowWork = ROW_WORK): Cut[] {
  const rows = rowPtr.length - 1;
  const total = workOf(rows, rowPtr[rows], rowWork);
  const parts = Math.ceil(total / work);
  const cuts: Cut[] = [{ row: 0, entry: 0 }];
  for (let part = 1; part < parts; part++) {
    const goal = Math.floor((total * part) / parts);
    const previous = cuts[cuts.length - 1];
    let row = previous.row;
    for (let last = rows - 1; row < last;) {
      const middle = last - ((last - row) >>> 1);
      if (workOf(middle, rowPtr[middle], rowWork) <= goal) row = middle;
      else last = middle - 1;
    }
    // Only a long row is worth a carry.
    const length = rowPtr[row + 1] - rowPtr[row];
    const inside = length > work / 2 ? Math.min(goal - workOf(row, rowPtr[row], rowWork), length - 1) : 0;
    const entry = rowPtr[row] + inside;
    if (row > previous.row || entry > previous.entry) cuts.push({ row, entry });
  }
  if (rows > 0) cuts.push({ row: rows, entry: rowPtr[rows] });
  return cuts;
}
