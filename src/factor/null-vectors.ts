// A check on the zero pivots of an LU. Each gives up a row along with its column, and it may be one that another column needed.

import { withArena, type Executor } from "../cpu/executor.js";
import { plainProduct } from "../matrix/plain-product.js";
import type { Task } from "../pending.js";
import type { Multifrontal } from "./numeric/multifrontal.js";
import { FULL_REFINEMENT, irregular, newRoom, type Refinement } from "./refinement.js";
import type { Scales } from "./scaling.js";
import { isStable } from "./solution.js";
import type { SquareMatrix } from "./square-matrix.js";

export interface SingularFactors {
  factors: Multifrontal;
  matrix: SquareMatrix;
  refinement: Refinement;
  /** A scaling without pins, in which sizes are measured. */
  units: Scales;
}

/** The largest element of a null vector that is about 1 at the zero pivots. Infinite if there is none: rank has been lost. */
export function nullVectorGrowth(
  executor: Executor,
  { factors, matrix, refinement, units }: SingularFactors,
  isLeft: boolean,
): Task<number> {
  return withArena(executor.heap, function* (temporary) {
    const room = newRoom(temporary, matrix.rows);
    const unit = executor.heap.doubles(isLeft ? units.rowScales : units.columnScales, matrix.rows).slice();
    const atPins = new Float64Array(matrix.rows);
    for (const pin of isLeft ? factors.droppedRows : factors.zeroPivots)
      atPins[pin] = unit[pin] * irregular(pin);
    room.b.view.set(plainProduct(matrix.plain.csr, atPins, isLeft));
    yield* refinement.solve(executor, factors, matrix, [room], { ...FULL_REFINEMENT, transposed: isLeft });
    if (!isStable(refinement.solutions[0])) return Infinity;
    return room.x.view.reduce((most, value, index) => Math.max(most, Math.abs(value) / unit[index]), 0);
  });
}
