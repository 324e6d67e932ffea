// Where each number of a refactorization goes. A step is a pivot's place in the order in which the pivots were taken.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { beginLayout, endLayout, takeDoubles, takeInts } from "../common/layout";
import { Matrix } from "../common/records";
import { Words } from "../common/words";
import { Factors, Front, Packed } from "./factors";
import { OldPivot } from "./numeric";
import { FactorKind } from "./protocol";

@unmanaged
export class Refactorization {
  factors: Factors;
  /**
   * For each front, from its second column on: the addresses of the column's elements, from the diagonal down. In LU, each
   * below the diagonal is followed by that of its mirror image.
   */
  targets: Words;
  targetStarts: Ints;
  /** For each entry of the matrix: its address, and the scale of its column. */
  entryTargets: Words;
  entryScales: Doubles;
  /** By the position of a pivot's row: see `OldPivot`. */
  ceilings: Doubles;
  rowSizes: Doubles;
  /** Takes the entries of the triangle that a symmetric factorization does not read. */
  unread: f64;

  /** By position, while it is planned. */
  rowSteps: Ints;
  columnSteps: Ints;
  /** By step: the front, and the pivot within it. */
  frontAt: Ints;
  pivotAt: Ints;
}

/** The elements that a pivot updates, if so many rows are below it. */
export function countTargets(factors: Factors, rows: f64): f64 {
  return factors.kind == FactorKind.Lu ? rows * rows : (rows * (rows + 1)) / 2;
}

export function layOutRefactorization(
  plan: Refactorization,
  factors: Factors,
  entries: i32,
  targets: i32,
): f64 {
  const size = factors.size;
  beginLayout(plan);
  plan.factors = factors;
  plan.targets = changetype<Words>(takeInts(targets));
  plan.targetStarts = takeInts(factors.tree.count);
  plan.entryTargets = changetype<Words>(takeInts(entries));
  plan.entryScales = takeDoubles(entries);
  plan.ceilings = takeDoubles(size);
  plan.rowSizes = takeDoubles(size);
  plan.rowSteps = takeInts(size);
  plan.columnSteps = takeInts(size);
  plan.frontAt = takeInts(size);
  plan.pivotAt = takeInts(size);
  return endLayout();
}

/** The position of a front's row or column. `candidates` is the front's list of those. */
function positionIn(front: Front, candidates: Ints, index: i32): i32 {
  return index < front.candidates ? candidates[index] : front.border[index - front.candidates];
}

/** The inverse of `positionIn`. The border ascends, and lies beyond all candidates. */
function indexIn(front: Front, candidates: Ints, position: i32): i32 {
  let low = 0;
  if (position < front.firstPivot + front.pivots) {
    while (candidates[low] != position) low++;
    return low;
  }
  for (let high = front.borderSize - 1; low < high;) {
    const middle = (low + high) >> 1;
    if (front.border[middle] < position) low = middle + 1;
    else high = middle;
  }
  return front.candidates + low;
}

/** An element belongs to the pivot of its row or to that of its column, whichever was taken first. */
function addressOf(plan: Refactorization, row: i32, column: i32): u32 {
  const isLower = plan.rowSteps[row] >= plan.columnSteps[column];
  const step = isLower ? plan.columnSteps[column] : plan.rowSteps[row];
  const front = plan.factors.front(plan.frontAt[step]);
  const line = Packed.column(isLower ? front.lower : front.upper, front.size, plan.pivotAt[step]);
  return changetype<u32>(
    line.from(isLower ? indexIn(front, front.rows, row) : indexIn(front, front.columns, column)),
  );
}

function listSteps(plan: Refactorization): void {
  const factors = plan.factors;
  for (let index = 0, step = 0; index < factors.tree.count; index++) {
    const front = factors.front(index);
    for (let pivot = 0; pivot < front.eliminated; pivot++, step++) {
      const coupling = front.couplingAt(pivot);
      let inverse = abs(front.inverseAt(pivot));
      if (coupling != 0) inverse = max(inverse, abs(front.inverseAt(pivot + 1))) + abs(coupling);
      plan.ceilings[front.rows[pivot]] = OldPivot.ceiling(inverse);
      plan.rowSteps[front.rows[pivot]] = step;
      plan.columnSteps[front.columns[pivot]] = step;
      plan.frontAt[step] = index;
      plan.pivotAt[step] = pivot;
    }
  }
}

/** The factors must be complete, and have no zero pivot. */
export function planRefactorization(plan: Refactorization, matrix: Matrix): void {
  const factors = plan.factors;
  const tree = factors.tree;
  const isLu = factors.kind == FactorKind.Lu;
  listSteps(plan);
  for (let index = 0, next = 0; index < tree.count; index++) {
    const front = factors.front(index);
    plan.targetStarts[index] = next;
    for (let j = 1; j < front.size && front.eliminated > 0; j++) {
      for (let i = j; i < front.size; i++) {
        plan.targets[next++] = addressOf(
          plan,
          positionIn(front, front.rows, i),
          positionIn(front, front.columns, j),
        );
        if (isLu && i > j)
          plan.targets[next++] = addressOf(
            plan,
            positionIn(front, front.rows, j),
            positionIn(front, front.columns, i),
          );
      }
    }
  }
  const unread = changetype<u32>(plan) + <u32>offsetof<Refactorization>("unread");
  for (let row = 0; row < factors.size; row++) {
    for (
      let entry = matrix.start(tree.rowAt[row]), end = matrix.start(tree.rowAt[row] + 1);
      entry < end;
      entry++
    ) {
      const column = tree.columnPositions[Ints.at(matrix.colIdx)[entry]];
      plan.entryTargets[entry] = isLu || column >= row ? addressOf(plan, row, column) : unread;
      plan.entryScales[entry] = factors.columnScales[column];
    }
  }
}
