// out = A⁻¹·b or A⁻ᵀ·b for a few vectors, with factors of any form, in steps that can pause.

import { Doubles } from "../common/doubles";
import { beginLayout, endLayout, takeBytes, takeDoubles, takeInts } from "../common/layout";
import { largestMagnitude } from "../common/residual";
import { Words } from "../common/words";
import { Agenda } from "./agenda";
import { openAgenda, runTask, Substitution } from "./legs";
import { enterSteps, Form, leaveSteps, Numeric, Stepwise } from "./numeric";
import { Refactorization, solveByOperations } from "./refactorization";
import { RowLu } from "./row-lu";
import { solveRowLu, solveRowLuTransposed } from "./row-sweeps";
import { Sweep } from "./sweeps";

/** A budget for a caller that has nothing to do in a pause. */
export const ENDLESS = 1 << 30;

/** For up to `count` vectors, in up to so many lanes. */
export function layOutSubstitution(
  substitution: Substitution,
  numeric: Numeric,
  count: i32,
  lanes: i32,
): f64 {
  beginLayout(substitution);
  substitution.numeric = numeric;
  // This small record stands right behind, where the first call may write too.
  const agenda = changetype<Agenda>(takeBytes(offsetof<Agenda>()));
  substitution.inputs = changetype<Words>(takeInts(count));
  substitution.outputs = changetype<Words>(takeInts(count));
  substitution.units = takeDoubles(count);
  substitution.x = takeDoubles(numeric.form == Form.Fronts ? count * numeric.size : numeric.size);
  if (numeric.form != Form.Fronts) return endLayout();
  substitution.agenda = agenda;
  agenda.waits = takeInts(substitution.tasks);
  agenda.queue = takeInts(substitution.tasks + 1);
  substitution.outboxes = takeDoubles(count * substitution.factors.outboxRows);
  substitution.lanes = takeBytes((lanes - 1) * offsetof<Sweep>());
  substitution.laneStride = count * (numeric.size + substitution.factors.largestFront);
  substitution.y = Doubles.at(takeBytes(8 * <u64>lanes * substitution.laneStride));
  substitution.work = substitution.y.from(count * numeric.size);
  return endLayout();
}

export function startSubstitution(substitution: Substitution, transposed: bool): void {
  substitution.transposed = transposed;
  substitution.count = substitution.step = 0;
}

/** `out` may be b. */
export function addVector(substitution: Substitution, b: Doubles, out: Doubles): void {
  const vector = substitution.count++;
  substitution.inputs[vector] = changetype<u32>(b);
  substitution.outputs[vector] = changetype<u32>(out);
}

/** The power of two just below the largest element, as far as it and its inverse are normal numbers. */
function unitOf(vector: Doubles, length: i32): f64 {
  const exponent = (reinterpret<u64>(largestMagnitude(vector, length)) >> 52) & 0x7ff;
  return reinterpret<f64>(min<u64>(max<u64>(exponent, 1), 2045) << 52);
}

function continueStepwise(substitution: Substitution): bool {
  const factors = changetype<Stepwise>(substitution.numeric);
  const transposed = substitution.transposed;
  const x = substitution.x;
  const b = Doubles.at(substitution.inputs[substitution.step]);
  const unit = unitOf(b, factors.size);
  enterSteps(factors, transposed, b, 1 / unit, x);
  if (factors.form == Form.Operations) solveByOperations(changetype<Refactorization>(factors), transposed, x);
  else if (transposed) solveRowLuTransposed(changetype<RowLu>(factors), x);
  else solveRowLu(changetype<RowLu>(factors), x);
  leaveSteps(factors, transposed, x, unit, Doubles.at(substitution.outputs[substitution.step]));
  return ++substitution.step == substitution.count;
}

/** Gets a substitution with fronts ready for its tasks, unless it is under way. */
export function openSubstitution(substitution: Substitution): void {
  if (substitution.step) return;
  for (let vector = 0; vector < substitution.count; vector++)
    substitution.units[vector] = unitOf(Doubles.at(substitution.inputs[vector]), substitution.numeric.size);
  openAgenda(substitution);
  substitution.step = 1;
}

function continueWithFronts(substitution: Substitution, budget: f64): bool {
  const agenda = substitution.agenda;
  openSubstitution(substitution);
  while (budget > 0 && agenda.ready) budget -= runTask(substitution, substitution, agenda.take());
  return !agenda.ready;
}

/** Goes on for about `budget` entries of the factors. Returns whether it is complete. */
export function continueSubstitution(substitution: Substitution, budget: i32): bool {
  return substitution.numeric.form == Form.Fronts
    ? continueWithFronts(substitution, budget)
    : continueStepwise(substitution);
}
