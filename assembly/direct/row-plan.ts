// The symbolic phase of LU by sparse rows. A step is a row's place in the order of elimination.

import { Ints } from "../common/ints";
import { beginLayout, endLayout, takeInts } from "../common/layout";

@unmanaged
export class RowPlan {
  size: i32;
  rowAt: Ints;
  /** The first step of each step's block. */
  blockStarts: Ints;
  /** The step at which each column is planned to be the pivot. */
  plannedSteps: Ints;
}

export function layOutRowPlan(plan: RowPlan, size: i32): f64 {
  beginLayout(plan);
  plan.size = size;
  plan.rowAt = takeInts(size);
  plan.blockStarts = takeInts(size + 1);
  plan.plannedSteps = takeInts(size);
  return endLayout();
}

/**
 * Takes the rows block by block, and within a block as in `order`. Without `blockOf` there is one block, and without
 * `rowOfColumn` the pivots are planned on the diagonal. `scratch` has three words for each row.
 */
export function planRows(plan: RowPlan, order: Ints, blockOf: Ints, rowOfColumn: Ints, scratch: Ints): void {
  const size = plan.size;
  const next = scratch;
  const starts = next.from(size);
  const stepOfRow = starts.from(size);
  next.clear(size);
  for (let row = 0; blockOf && row < size; row++) next.bump(blockOf[row]);
  next.accumulate(size);
  starts.copyFrom(next, size);
  for (let place = 0; place < size; place++) {
    const row = order[place];
    const block = blockOf ? blockOf[row] : 0;
    const step = next.bump(block);
    stepOfRow[row] = step;
    plan.rowAt[step] = row;
    plan.blockStarts[step] = starts[block];
  }
  plan.blockStarts[size] = size;
  for (let column = 0; column < size; column++)
    plan.plannedSteps[column] = stepOfRow[rowOfColumn ? rowOfColumn[column] : column];
}
