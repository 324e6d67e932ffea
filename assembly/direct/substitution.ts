// out = A⁻¹·b or A⁻ᵀ·b for a few vectors, with factors of any form, in steps that can pause.

import { Doubles } from "../common/doubles";
import { beginLayout, endLayout, takeDoubles, takeInts } from "../common/layout";
import { largestMagnitude } from "../common/residual";
import { Words } from "../common/words";
import { enterSteps, Form, leaveSteps, Numeric, Stepwise } from "./numeric";
import { Refactorization, solveByOperations } from "./refactorization";
import { RowLu } from "./row-lu";
import { solveRowLu, solveRowLuTransposed } from "./row-sweeps";
import { continueSweeps, enterPositions, leavePositions, Sweep } from "./sweeps";

/** A budget for a caller that has nothing to do in a pause. */
export const ENDLESS = 1 << 30;

@unmanaged
export class Substitution extends Sweep {
  transposed: bool;
  /** Of twice the fronts, or without fronts of the vectors. */
  step: i32;
  /** For each vector: the addresses of b and out, and a power of two near the size of b. */
  inputs: Words;
  outputs: Words;
  units: Doubles;
}

/** For up to `count` vectors. Without fronts, `largestFront` is 0. */
export function layOutSubstitution(
  substitution: Substitution,
  numeric: Numeric,
  count: i32,
  largestFront: i32,
): f64 {
  beginLayout(substitution);
  substitution.numeric = numeric;
  substitution.inputs = changetype<Words>(takeInts(count));
  substitution.outputs = changetype<Words>(takeInts(count));
  substitution.units = takeDoubles(count);
  const hasFronts = numeric.form == Form.Fronts;
  substitution.x = takeDoubles(hasFronts ? count * numeric.size : numeric.size);
  substitution.y = takeDoubles(hasFronts ? count * numeric.size : 0);
  substitution.work = takeDoubles(count * largestFront);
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

function continueWithFronts(substitution: Substitution, budget: i32): bool {
  const factors = substitution.factors;
  const transposed = substitution.transposed;
  const size = factors.size;
  const units = substitution.units;
  for (let vector = 0; substitution.step == 0 && vector < substitution.count; vector++) {
    const b = Doubles.at(substitution.inputs[vector]);
    units[vector] = unitOf(b, size);
    enterPositions(factors, transposed, b, 1 / units[vector], substitution.y.from(vector * size));
  }
  substitution.step = continueSweeps(
    substitution,
    transposed,
    substitution.step,
    1 + budget / substitution.count,
  );
  if (substitution.step < 2 * factors.tree.count) return false;
  for (let vector = 0; vector < substitution.count; vector++) {
    const out = Doubles.at(substitution.outputs[vector]);
    leavePositions(factors, transposed, substitution.x.from(vector * size), units[vector], out);
  }
  return true;
}

/** Goes on for about `budget` entries of the factors. Returns whether it is complete. */
export function continueSubstitution(substitution: Substitution, budget: i32): bool {
  return substitution.numeric.form == Form.Fronts
    ? continueWithFronts(substitution, budget)
    : continueStepwise(substitution);
}
