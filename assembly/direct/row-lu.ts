// LU one row at a time, with sparse rows and column pivoting (Gilbert and Peierls, 1988), for factors so sparse that dense
// fronts would be mostly overhead. Only the diagonal blocks of a block triangular form are factored.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { beginLayout, endLayout, takeDoubles, takeInts } from "../common/layout";
import { Matrix } from "../common/records";
import { Form, OldPivot, Stepwise, TINY } from "./numeric";
import { Outcome } from "./protocol";
import { RowPlan } from "./row-plan";

/** The planned pivot is taken if it is this share of the largest in its row. Any other adds fill. */
const THRESHOLD: f64 = 0.002;

/** Rows of a triangular matrix, without the diagonal. */
@unmanaged
export class Rows {
  starts: Ints;
  indices: Ints;
  values: Doubles;
}

/**
 * Of the scaled matrix, as (L + D)·(I + U). A row of L starts with its entries in earlier blocks, as they are in the matrix.
 * Indices are steps, once the factors are complete.
 */
@unmanaged
export class RowLu extends Stepwise {
  /** Entries that each of the triangles has room for. */
  capacity: i32;
  lower: Rows;
  upper: Rows;
  /** These two and `rowAt` are the plan's, and only read. */
  blockStarts: Ints;
  plannedSteps: Ints;
  /** By planned step: the step at which a column became the pivot, or NONE. */
  steps: Ints;

  matrix: Matrix;
  nextStep: i32;
  /** The row in hand. All zeros between two rows. */
  dense: Doubles;
  /** Its largest entry within its block. */
  rowSize: f64;
  marks: Ints;
  /** By planned step: the row that would like this column as its pivot. */
  wishers: Ints;
  /** A search needs only this much of a row of U (Eisenstat and Liu, 1992). */
  prunedEnds: Ints;
  path: Ints;
  cursors: Ints;
  reached: Ints;
}

function takeRows(size: i32, capacity: i32, rows: Rows): void {
  rows.starts = takeInts(size + 1);
  rows.indices = takeInts(capacity);
  rows.values = takeDoubles(capacity);
}

export function layOutRowLu(lu: RowLu, plan: RowPlan, capacity: i32): f64 {
  const size = plan.size;
  beginLayout(lu);
  lu.form = Form.Rows;
  lu.size = size;
  lu.capacity = capacity;
  // The two small records stand right behind this one, where the first call may write too.
  lu.lower = changetype<Rows>(takeInts(4));
  lu.upper = changetype<Rows>(takeInts(4));
  lu.inverses = takeDoubles(size);
  lu.ceilings = takeDoubles(size);
  lu.dense = takeDoubles(size);
  lu.rowScales = takeDoubles(size);
  lu.columnScales = takeDoubles(size);
  lu.rowAt = plan.rowAt;
  lu.blockStarts = plan.blockStarts;
  lu.plannedSteps = plan.plannedSteps;
  lu.columnAt = takeInts(size);
  lu.steps = takeInts(size);
  lu.marks = takeInts(size);
  lu.wishers = takeInts(size);
  lu.prunedEnds = takeInts(size);
  lu.path = takeInts(size);
  lu.cursors = takeInts(size + 1);
  lu.reached = takeInts(size);
  takeRows(size, capacity, lu.lower);
  takeRows(size, capacity, lu.upper);
  return endLayout();
}

/** Starts with the scaling and the pivots of the last complete factors, and so with their pattern. */
export function restartRowLu(lu: RowLu, matrix: Matrix): void {
  lu.matrix = matrix;
  lu.nextStep = 0;
}

export function startRowLu(lu: RowLu, matrix: Matrix, rowScales: Doubles, columnScales: Doubles): void {
  restartRowLu(lu, matrix);
  memory.copy(changetype<usize>(lu.rowScales), changetype<usize>(rowScales), 8 * lu.size);
  memory.copy(changetype<usize>(lu.columnScales), changetype<usize>(columnScales), 8 * lu.size);
  memory.fill(changetype<usize>(lu.dense), 0, 8 * lu.size);
  for (let step = 0; step < lu.size; step++) lu.columnAt[step] = step;
  lu.wishers.copyFrom(lu.columnAt, lu.size);
  lu.steps.fillWithNone(lu.size);
  lu.marks.fillWithNone(lu.size);
  lu.lower.starts[0] = 0;
  lu.upper.starts[0] = 0;
}

/**
 * Searches from a column that is already a pivot. Those that it reaches go to `reached`, downward from `top`, so that each
 * comes before all that depend on it. The other columns are added to the new row of U. Returns the new top.
 */
function reach(lu: RowLu, step: i32, start: i32, top: i32): i32 {
  const starts = lu.upper.starts;
  const indices = lu.upper.indices;
  const steps = lu.steps;
  const marks = lu.marks;
  const path = lu.path;
  let added = starts[step + 1];
  let depth = 0;
  let column = start;
  let entry = starts[steps[start]];
  let end = lu.prunedEnds[steps[start]];
  while (true) {
    if (entry < end) {
      const other = indices[entry++];
      if (marks[other] == step) continue;
      marks[other] = step;
      if (steps[other] == NONE) {
        indices[added++] = other;
        continue;
      }
      path[depth] = column;
      lu.cursors[depth++] = entry;
      column = other;
      entry = starts[steps[other]];
    } else {
      lu.reached[--top] = column;
      if (!depth) break;
      column = path[--depth];
      entry = lu.cursors[depth];
    }
    end = lu.prunedEnds[steps[column]];
  }
  starts[step + 1] = added;
  return top;
}

/** dense -= factor · a row of a triangle. */
export function subtractRow(rows: Rows, step: i32, factor: f64, dense: Doubles): void {
  const indices = rows.indices;
  const values = rows.values;
  for (let entry = rows.starts[step], end = rows.starts[step + 1]; entry < end; entry++)
    dense[indices[entry]] -= factor * values[entry];
}

/** If an earlier row that this one used has the new pivot's column, it reaches its later columns through this row. */
function prune(lu: RowLu, earlier: i32, pivot: i32): void {
  const indices = lu.upper.indices;
  const values = lu.upper.values;
  const start = lu.upper.starts[earlier];
  let end = lu.upper.starts[earlier + 1];
  if (lu.prunedEnds[earlier] != end) return;
  let entry = start;
  while (entry < end && indices[entry] != pivot) entry++;
  if (entry == end) return;
  for (entry = start; entry < end;) {
    if (lu.steps[indices[entry]] != NONE) {
      entry++;
      continue;
    }
    indices.swap(entry, --end);
    const value = values[entry];
    values[entry] = values[end];
    values[end] = value;
  }
  lu.prunedEnds[earlier] = end;
}

/** Chooses the pivot among the new row of U, and stores the rest of that row. Returns its planned step, or NONE. */
function choosePivot(lu: RowLu, step: i32): i32 {
  const dense = lu.dense;
  const indices = lu.upper.indices;
  const start = lu.upper.starts[step];
  const end = lu.upper.starts[step + 1] - 1;
  let largest: f64 = 0;
  let best = NONE;
  let planned = NONE;
  for (let entry = start; entry <= end; entry++) {
    const size = abs(dense[indices[entry]]);
    planned = select(entry, planned, indices[entry] == lu.columnAt[step]);
    if (!(size > largest)) continue;
    largest = size;
    best = entry;
  }
  if (!(largest > TINY)) return NONE;
  if (planned != NONE && abs(dense[indices[planned]]) >= THRESHOLD * largest) best = planned;
  const pivot = indices[best];
  const inverse = 1 / dense[pivot];
  dense[pivot] = 0;
  indices[best] = indices[end];
  for (let entry = start; entry < end; entry++) {
    lu.upper.values[entry] = inverse * dense[indices[entry]];
    dense[indices[entry]] = 0;
  }
  lu.inverses[step] = inverse;
  lu.ceilings[step] = OldPivot.ceiling(inverse);
  lu.upper.starts[step + 1] = end;
  lu.prunedEnds[step] = end;
  return pivot;
}

/** Adds the entries of a row that lie in earlier blocks to L, and returns where its row of L goes on. */
function scatterRow(lu: RowLu, step: i32, labels: Ints): i32 {
  const columns = Ints.at(lu.matrix.colIdx);
  const values = Doubles.at(lu.matrix.values);
  const row = lu.rowAt[step];
  const scale = lu.rowScales[row];
  const blockStart = lu.blockStarts[step];
  let next = lu.lower.starts[step];
  let largest: f64 = 0;
  for (let entry = <i32>lu.matrix.start(row), end = <i32>lu.matrix.start(row + 1); entry < end; entry++) {
    const planned = lu.plannedSteps[columns[entry]];
    const value = values[entry] * scale * lu.columnScales[columns[entry]];
    if (planned < blockStart) {
      lu.lower.indices[next] = lu.steps[planned];
      lu.lower.values[next++] = value;
    } else {
      lu.dense[labels ? labels[planned] : planned] += value;
      if (abs(value) > largest) largest = abs(value);
    }
  }
  lu.rowSize = largest;
  return next;
}

/** Meanwhile, the indices of U are planned steps, and `columnAt` holds the planned step that each row would like. */
function factorRow(lu: RowLu, step: i32): Outcome {
  const lower = lu.lower;
  const upper = lu.upper;
  const dense = lu.dense;
  const row = lu.rowAt[step];
  const start = <i32>lu.matrix.start(row);
  const end = <i32>lu.matrix.start(row + 1);
  const room = lu.capacity - lu.size;
  if (lower.starts[step] + end - start > room || upper.starts[step] > room) return Outcome.NoRoom;
  let next = scatterRow(lu, step, Ints.at(0));
  let top = lu.size;
  upper.starts[step + 1] = upper.starts[step];
  for (let entry = start; entry < end; entry++) {
    const column = lu.plannedSteps[Ints.at(lu.matrix.colIdx)[entry]];
    if (column < lu.blockStarts[step] || lu.marks[column] == step) continue;
    lu.marks[column] = step;
    if (lu.steps[column] == NONE) upper.indices[upper.starts.bump(step + 1)] = column;
    else top = reach(lu, step, column, top);
  }
  for (let index = top; index < lu.size; index++) {
    const column = lu.reached[index];
    const factor = dense[column];
    dense[column] = 0;
    lower.indices[next] = lu.steps[column];
    lower.values[next++] = factor;
    subtractRow(upper, lu.steps[column], factor, dense);
  }
  lower.starts[step + 1] = next;

  const pivot = choosePivot(lu, step);
  if (pivot == NONE) return Outcome.BadPivot;
  lu.steps[pivot] = step;
  // A row that has lost its column gets the one that this row has left.
  lu.columnAt[lu.wishers[pivot]] = lu.columnAt[step];
  lu.wishers[lu.columnAt[step]] = lu.wishers[pivot];
  for (let index = top; index < lu.size; index++) prune(lu, lu.steps[lu.reached[index]], pivot);
  return Outcome.Running;
}

function refactorRow(lu: RowLu, step: i32): Outcome {
  const lower = lu.lower;
  const upper = lu.upper;
  const dense = lu.dense;
  for (let entry = scatterRow(lu, step, lu.steps), end = lower.starts[step + 1]; entry < end; entry++) {
    const earlier = lower.indices[entry];
    const factor = dense[earlier];
    dense[earlier] = 0;
    lower.values[entry] = factor;
    subtractRow(upper, earlier, factor, dense);
  }
  const inverse = 1 / dense[step];
  let isSafe = OldPivot.passes(inverse, lu.rowSize, lu.ceilings[step]);
  dense[step] = 0;
  lu.inverses[step] = inverse;
  for (let entry = upper.starts[step], end = upper.starts[step + 1]; entry < end; entry++) {
    const value = inverse * dense[upper.indices[entry]];
    dense[upper.indices[entry]] = 0;
    upper.values[entry] = value;
    isSafe = isSafe && abs(value) <= 2 / THRESHOLD;
  }
  return isSafe ? Outcome.Running : Outcome.BadPivot;
}

/** Goes on for about `budget` operations. With `anew` it chooses pivots, and otherwise it keeps them. */
export function continueRowLu(lu: RowLu, anew: bool, budget: f64): Outcome {
  for (; lu.nextStep < lu.size; lu.nextStep++) {
    if (budget < 0) return Outcome.Paused;
    const step = lu.nextStep;
    const outcome = anew ? factorRow(lu, step) : refactorRow(lu, step);
    if (outcome != Outcome.Running) return outcome;
    const length = <f64>(lu.lower.starts[step + 1] - lu.lower.starts[step]);
    budget -= (length + 4) * (lu.upper.starts[step + 1] - lu.upper.starts[step] + 10);
  }
  if (!anew) return Outcome.Done;
  for (let entry = 0, end = lu.upper.starts[lu.size]; entry < end; entry++)
    lu.upper.indices[entry] = lu.steps[lu.upper.indices[entry]];
  for (let column = 0; column < lu.size; column++) lu.columnAt[lu.steps[lu.plannedSteps[column]]] = column;
  return Outcome.Done;
}

export function rowLuEntries(lu: RowLu): f64 {
  return <f64>lu.lower.starts[lu.size] + lu.upper.starts[lu.size] + lu.size;
}

export function rowLuProgress(lu: RowLu): f64 {
  return <f64>lu.nextStep / lu.size;
}
