// Which unknowns of a saddle point are multipliers, such as the pressures of a flow. Their rows are the constraints.

import { NO_AGGREGATE, type Aggregates } from "../../../cpu/aggregation.js";
import type { Checkpoint } from "../../../engine/tasks.js";
import type { Csr } from "../../../matrix/csr.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import type { Task } from "../../../pending.js";

/** In a definite matrix aᵢⱼ² < aᵢᵢ·aⱼⱼ. Where it is so many times larger, the lesser of the two is next to nothing. */
const TINY = 100;
const ROWS_AT_A_TIME = 1 << 14;

/** The sign that most of the diagonal has. */
export function primalSign(diagonal: Float64Array): number {
  let balance = 0;
  for (let row = 0; row < diagonal.length; row++) balance += Math.sign(diagonal[row]);
  return balance < 0 ? -1 : 1;
}

/** Its diagonal entry is 0, of the other sign, as a stabilisation makes it, or tiny, as a regularisation does. */
export function isConstraint(
  { rowPtr, colIdx, values }: Csr,
  diagonal: Float64Array,
  sign: number,
  row: number,
): boolean {
  const own = sign * diagonal[row];
  if (!(own > 0)) return true;
  for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
    const other = sign * diagonal[colIdx[entry]];
    if (own < other && (values[entry] / own) * values[entry] > TINY * other) return true;
  }
  return false;
}

/** For each of the two blocks: its size, and each row's place in it. */
export interface Partition {
  primal: Aggregates;
  constraints: Aggregates;
}

export function* partitionOf(matrix: StoredMatrix, csr: Csr, checkpoint: Checkpoint): Task<Partition> {
  const { rows, diagonal } = matrix;
  const sign = primalSign(diagonal);
  const [primal, constraints] = [0, 1].map(() => ({
    count: 0,
    ids: new Uint32Array(rows).fill(NO_AGGREGATE),
  }));
  for (let row = 0; row < rows;) {
    const { cols, rowPtr, colIdx, values } = csr;
    const views = { rows, cols, rowPtr, colIdx, values };
    for (const end = Math.min(row + ROWS_AT_A_TIME, rows); row < end; row++) {
      const block = isConstraint(views, diagonal, sign, row) ? constraints : primal;
      block.ids[row] = block.count++;
    }
    yield* checkpoint();
  }
  return { primal, constraints };
}
