// A substitution with fronts, leg by leg: forward up the tree, and back down. Legs that do not depend on each other may run
// at the same time, each in a lane with a y of its own. What a leg adds to later rows goes to the next through outboxes, in a
// fixed order, so the bits are the same in any number of lanes.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Words } from "../common/words";
import { Agenda } from "./agenda";
import { Front } from "./factors";
import { substituteBackward, substituteForward, Sweep } from "./sweeps";

/** It is the first lane itself. */
@unmanaged
export class Substitution extends Sweep {
  transposed: bool;
  /** Without fronts, the vectors that are done. With them, 1 once the agenda is open. */
  step: i32;
  /** For each vector: the addresses of b and out, and a power of two near the size of b. */
  inputs: Words;
  outputs: Words;
  units: Doubles;
  /** Its tasks are the forward legs, the turn, and the backward legs. The turn keeps `out` unchanged until b has been read. */
  agenda: Agenda;
  outboxes: Doubles;
  /** The records of the further lanes. The y and the work of each follow those of the last, so many numbers on. */
  lanes: usize;
  laneStride: i32;

  @inline get tasks(): i32 {
    return 2 * this.factors.tree.legCount + 1;
  }

  @inline outboxOf(front: Front, vector: i32): Doubles {
    return this.outboxes.from(vector * this.factors.outboxRows + front.outbox - front.eliminated);
  }
}

export function openAgenda(substitution: Substitution): void {
  const tree = substitution.factors.tree;
  const waits = substitution.agenda.waits;
  const legs = tree.legCount;
  for (let index = 0; index < legs; index++) {
    waits[index] = tree.leg(index).imports;
    waits[legs + 1 + index] = tree.leg(index).exports + 1;
  }
  waits[legs] = legs;
  substitution.agenda.open(substitution.tasks);
}

/** y = R·b / unit for a range of positions, where R scales the rows of A, or of Aᵀ. */
function enterPositions(substitution: Substitution, vector: i32, y: Doubles, first: i32, end: i32): void {
  const factors = substitution.factors;
  const rowAt = substitution.transposed ? factors.tree.columnAt : factors.tree.rowAt;
  const scales = substitution.transposed ? factors.columnScales : factors.rowScales;
  const b = Doubles.at(substitution.inputs[vector]);
  const factor = 1 / substitution.units[vector];
  for (let position = first; position < end; position++)
    y[position] = factor * b[rowAt[position]] * scales[position];
}

/** out = unit·C·x by unknown, where C scales the columns of A, or of Aᵀ. */
function leavePositions(substitution: Substitution, vector: i32, first: i32, end: i32): void {
  const factors = substitution.factors;
  const columnAt = substitution.transposed ? factors.tree.rowAt : factors.tree.columnAt;
  const scales = substitution.transposed ? factors.rowScales : factors.columnScales;
  const x = substitution.x.from(vector * factors.size);
  const out = Doubles.at(substitution.outputs[vector]);
  const unit = substitution.units[vector];
  for (let position = first; position < end; position++)
    out[columnAt[position]] = x[position] * scales[position] * unit;
}

/** Moves the rows that a front has not eliminated from y to its outbox, or from there to y. */
function exchange(substitution: Substitution, lane: Sweep, front: Front, isOutward: bool): void {
  const positions = substitution.transposed ? front.columns : front.rows;
  const border = front.border.from(-front.candidates);
  for (let vector = 0; vector < lane.count; vector++) {
    const y = lane.y.from(vector * lane.numeric.size);
    const outbox = substitution.outboxOf(front, vector);
    for (let row = front.eliminated; row < front.candidates; row++) {
      if (isOutward) outbox[row] = y[positions[row]];
      else y[positions[row]] = outbox[row];
    }
    for (let row = front.candidates, size = front.size; row < size; row++) {
      const sum = y[border[row]];
      y[border[row]] = isOutward ? 0 : sum + outbox[row];
      if (isOutward) outbox[row] = sum;
    }
  }
}

function clearAt(y: Doubles, positions: Ints, count: i32): void {
  for (let row = 0; row < count; row++) y[positions[row]] = 0;
}

/** Returns the entries that it has read, as does `sweepBackward`. */
function sweepForward(substitution: Substitution, lane: Sweep, first: i32, end: i32): i32 {
  const factors = lane.factors;
  const last = factors.front(end - 1);
  for (let vector = 0; vector < lane.count; vector++) {
    const y = lane.y.from(vector * factors.size);
    enterPositions(substitution, vector, y, factors.front(first).firstPivot, last.firstPivot + last.pivots);
    for (let root = end - 1; root >= first; root = factors.front(root).firstDescendant - 1)
      clearAt(y, factors.front(root).border, factors.front(root).borderSize);
  }
  let entries = 0;
  for (let index = first; index < end; index++) {
    const front = factors.front(index);
    if (front.firstDescendant < first)
      for (
        let child = index - 1;
        child >= front.firstDescendant;
        child = factors.front(child).firstDescendant - 1
      )
        if (child < first) exchange(substitution, lane, factors.front(child), false);
    substituteForward(lane, front, substitution.transposed);
    entries += front.size * (front.eliminated + 2);
  }
  for (let root = end - 1; root >= first; root = factors.front(root).firstDescendant - 1) {
    const front = factors.front(root);
    if (front.parent < end) continue;
    exchange(substitution, lane, front, true);
    substitution.agenda.release(factors.front(front.parent).leg);
  }
  return entries;
}

function sweepBackward(substitution: Substitution, lane: Sweep, first: i32, end: i32): i32 {
  const factors = lane.factors;
  let entries = 0;
  for (let index = end - 1; index >= first; index--) {
    const front = factors.front(index);
    substituteBackward(lane, front, substitution.transposed);
    entries += front.size * (front.eliminated + 2);
    if (front.firstDescendant < first)
      for (
        let child = index - 1;
        child >= front.firstDescendant;
        child = factors.front(child).firstDescendant - 1
      )
        if (child < first) substitution.agenda.release(factors.tree.legCount + 1 + factors.front(child).leg);
  }
  const last = factors.front(end - 1);
  for (let vector = 0; vector < lane.count; vector++)
    leavePositions(substitution, vector, factors.front(first).firstPivot, last.firstPivot + last.pivots);
  return entries;
}

/** Runs a task that was taken from the agenda. Returns about how many entries of the factors it has used. */
export function runTask(substitution: Substitution, lane: Sweep, task: i32): f64 {
  const tree = lane.factors.tree;
  const legs = tree.legCount;
  if (task == legs) {
    for (let leg = 0; leg < legs; leg++) substitution.agenda.release(legs + 1 + leg);
    return 0;
  }
  const leg = task < legs ? task : task - legs - 1;
  const first = tree.startOfLeg(leg);
  const end = tree.leg(leg).end;
  let entries = 0;
  if (first < end)
    entries =
      task < legs
        ? sweepForward(substitution, lane, first, end)
        : sweepBackward(substitution, lane, first, end);
  if (task < legs) substitution.agenda.release(legs);
  return <f64>entries * lane.count;
}
