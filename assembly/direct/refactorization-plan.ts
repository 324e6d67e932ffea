// Records the operations of a refactorization: it eliminates the pattern row by row, with the pivots that fronts have
// chosen. The zeros that fronts store take no part.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { beginLayout, endLayout, takeDoubles, takeInts } from "../common/layout";
import { PriorityQueue } from "../common/priority-queue";
import { Matrix } from "../common/records";
import { Words } from "../common/words";
import { Factors } from "./factors";
import { Form, OldPivot } from "./numeric";
import { FactorKind } from "./protocol";
import { Refactorization, Triangle } from "./refactorization";

/** L may exceed its threshold by this factor: 2 for a 2 × 2 pivot that is taken in two steps, and 2 for new values. */
const TOLERANCE: f64 = 4;

/** What only the planning needs comes behind. */
@unmanaged
export class Plan extends Refactorization {
  stepOfColumn: Ints;
  upperStarts: Ints;
  /** By the step of a column: the last row that has an element in it, and that element's place in its triangle. */
  marks: Ints;
  places: Ints;
  /** The columns before the diagonal that the row in hand has yet to eliminate. */
  queueRoom: Ints;
  next: Words;
}

function takeTriangle(triangle: Triangle, capacity: i32): void {
  triangle.count = 0;
  triangle.rows = takeInts(capacity);
  triangle.columns = takeInts(capacity);
  triangle.values = takeDoubles(capacity);
}

/** `capacity` bounds the elements of one triangle, and `updates` the operations other than divisions. */
export function layOutRefactorization(plan: Plan, size: i32, entries: i32, capacity: i32, updates: i32): f64 {
  beginLayout(plan);
  plan.form = Form.Operations;
  plan.size = size;
  // The two small records stand right behind this one, where the first call may write too.
  plan.lower = changetype<Triangle>(takeInts(4));
  plan.upper = changetype<Triangle>(takeInts(4));
  takeTriangle(plan.lower, capacity);
  takeTriangle(plan.upper, capacity);
  plan.numerators = takeDoubles(capacity);
  plan.rowAt = takeInts(size);
  plan.columnAt = takeInts(size);
  plan.inverses = takeDoubles(size);
  plan.ceilings = takeDoubles(size);
  plan.rowScales = takeDoubles(size);
  plan.columnScales = takeDoubles(size);
  plan.pivots = takeDoubles(size);
  plan.negatedInverses = takeDoubles(size);
  plan.rowSizes = takeDoubles(size);
  plan.entryTargets = changetype<Words>(takeInts(entries));
  plan.entryScales = takeDoubles(entries);
  plan.ends = changetype<Words>(takeInts(size));
  plan.stepOfColumn = takeInts(size);
  plan.upperStarts = takeInts(size + 1);
  plan.marks = takeInts(size);
  plan.places = takeInts(size);
  plan.queueRoom = takeInts(4 + 3 * size);
  plan.next = plan.operations = changetype<Words>(takeInts(3 * (updates + capacity)));
  return endLayout();
}

/** `row` and `column` are positions. */
function listPivot(plan: Plan, factors: Factors, step: i32, row: i32, column: i32, inverse: f64): void {
  plan.rowAt[step] = factors.tree.rowAt[row];
  plan.columnAt[step] = factors.tree.columnAt[column];
  plan.rowScales[plan.rowAt[step]] = factors.rowScales[row];
  plan.columnScales[plan.columnAt[step]] = factors.columnScales[column];
  plan.stepOfColumn[plan.columnAt[step]] = step;
  plan.ceilings[step] = OldPivot.ceiling(inverse);
}

/** A 2 × 2 pivot (a b; b c) becomes two: b and its mirror image if b² ≥ |a·c|, and otherwise a and c. */
function listPivots(plan: Plan, factors: Factors): void {
  for (let index = 0, step = 0; index < factors.tree.count; index++) {
    const front = factors.front(index);
    for (let pivot = 0; pivot < front.eliminated; pivot++) {
      const inverse = front.inverseAt(pivot);
      const coupling = front.couplingAt(pivot);
      if (coupling == 0) {
        listPivot(plan, factors, step++, front.rows[pivot], front.columns[pivot], inverse);
        continue;
      }
      const first = front.rows[pivot++];
      const second = front.rows[pivot];
      const swaps = coupling * coupling >= abs(inverse * front.inverseAt(pivot));
      const largest = max(abs(inverse), abs(front.inverseAt(pivot))) + abs(coupling);
      listPivot(plan, factors, step++, first, swaps ? second : first, largest);
      listPivot(plan, factors, step++, second, swaps ? first : second, largest);
    }
  }
}

/** The address of an element of the row in hand, before any division. It is added to its triangle if it is new. */
function elementAt(plan: Plan, row: i32, column: i32): Doubles {
  if (column == row) return plan.pivots.from(row);
  if (plan.marks[column] != row) {
    const triangle = column < row ? plan.lower : plan.upper;
    plan.marks[column] = row;
    plan.places[column] = triangle.count;
    triangle.rows[triangle.count] = row;
    triangle.columns[triangle.count++] = column;
    if (column < row) changetype<PriorityQueue>(plan.queueRoom).lower(column, column);
  }
  return (column < row ? plan.numerators : plan.upper.values).from(plan.places[column]);
}

function record(plan: Plan, target: Doubles, left: Doubles, right: Doubles): void {
  plan.next[0] = changetype<u32>(target);
  plan.next[1] = changetype<u32>(left);
  plan.next[2] = changetype<u32>(right);
  plan.next = plan.next.from(3);
}

/** The factors must be complete, and have no zero pivot. */
export function planRefactorization(plan: Plan, factors: Factors, matrix: Matrix): void {
  const upper = plan.upper;
  const queue = PriorityQueue.within(plan.queueRoom, plan.size);
  plan.isSymmetric = factors.kind != FactorKind.Lu;
  plan.bound = TOLERANCE / factors.threshold;
  plan.marks.fillWithNone(plan.size);
  plan.upperStarts[0] = 0;
  listPivots(plan, factors);
  for (let step = 0; step < plan.size; step++) {
    for (
      let entry = matrix.start(plan.rowAt[step]), end = matrix.start(plan.rowAt[step] + 1);
      entry < end;
      entry++
    ) {
      const column = Ints.at(matrix.colIdx)[entry];
      plan.entryTargets[entry] = changetype<u32>(elementAt(plan, step, plan.stepOfColumn[column]));
      plan.entryScales[entry] = plan.columnScales[column];
    }
    while (queue.size > 0) {
      const earlier = queue.pop();
      const multiplier = plan.lower.values.from(plan.places[earlier]);
      record(plan, multiplier, elementAt(plan, step, earlier), plan.negatedInverses.from(earlier));
      for (let index = plan.upperStarts[earlier]; index < plan.upperStarts[earlier + 1]; index++)
        record(plan, elementAt(plan, step, upper.columns[index]), multiplier, upper.values.from(index));
    }
    plan.upperStarts[step + 1] = upper.count;
    plan.ends[step] = <u32>plan.next.address;
  }
}
