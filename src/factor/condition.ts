// Estimates the condition number ‖A‖₁·‖A⁻¹‖₁ from a few solves (Hager, 1984; Higham and Tisseur, 2000).
//
// ‖A⁻¹‖₁ is the largest ‖A⁻¹·x‖₁ over ‖x‖₁ = 1, and is reached at a unit vector. The gradient at x is A⁻ᵀ·sign(A⁻¹·x), so
// its largest elements name the unit vectors to try next. Each try is a lower bound.

import { BLOCK } from "../../assembly/protocol.js";
import { canonical } from "../matrix/canonical.js";
import type { Csr } from "../matrix/csr.js";
import { unitOf } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import { seededRandom } from "../statistics.js";

/** It seldom needs more than two. */
const MOST_ROUNDS = 5;

/** Gives A⁻¹·b or A⁻ᵀ·b for each b. */
export type Solve = (sides: Float64Array[], transposed: boolean) => Task<Float64Array[]>;

/** The largest sum of a column's magnitudes, as a multiple of a power of two, so that it cannot overflow. */
function oneNorm(matrix: Csr): { norm: number; unit: number } {
  const { cols, colIdx, values } = canonical(matrix);
  const unit = unitOf((values as Float64Array).reduce((most, value) => Math.max(most, Math.abs(value)), 0));
  const sums = new Float64Array(cols);
  for (let entry = 0; entry < values.length; entry++) sums[colIdx[entry]] += Math.abs(values[entry]) / unit;
  return { norm: sums.reduce((most, sum) => Math.max(most, sum), 0), unit };
}

function sumOfMagnitudes(vector: Float64Array): number {
  return vector.reduce((sum, value) => sum + Math.abs(value), 0);
}

/** The unknowns with the largest slopes, among those that have not been tried. */
function steepest(gradients: Float64Array[], tried: Set<number>): number[] {
  const slopes = gradients.reduce(
    (most, gradient) => most.map((slope, row) => Math.max(slope, Math.abs(gradient[row]))),
    new Float64Array(gradients[0].length),
  );
  const chosen: number[] = [];
  while (chosen.length < BLOCK && tried.size < slopes.length) {
    let best = -1;
    for (let row = 0; row < slopes.length; row++)
      if ((best < 0 || slopes[row] > slopes[best]) && !tried.has(row)) best = row;
    tried.add(best);
    chosen.push(best);
  }
  return chosen;
}

/** Of a regular matrix. The right-hand sides have the size of A's entries, which keeps the solutions in range. */
export function* estimateCondition(matrix: Csr, solve: Solve): Task<number> {
  const { rows } = matrix;
  if (rows === 0) return 1;
  const { norm, unit } = oneNorm(matrix);
  const random = seededRandom(1);
  const tried = new Set<number>();
  let sides = Array.from({ length: BLOCK }, (_, side) =>
    new Float64Array(rows).map(() => (side === 0 || random() < 0.5 ? unit : -unit) / rows),
  );
  let inverseNorm = 0;
  for (let round = 0; round < MOST_ROUNDS && sides.length > 0; round++) {
    const images = yield* solve(sides, false);
    const bound = Math.max(...images.map(sumOfMagnitudes));
    if (!Number.isFinite(bound)) return Infinity;
    if (bound <= inverseNorm) break;
    inverseNorm = bound;
    const gradients = yield* solve(
      images.map((image) => image.map((value) => (value < 0 ? -unit : unit))),
      true,
    );
    sides = steepest(gradients, tried).map((row) => new Float64Array(rows).fill(unit, row, row + 1));
  }
  return norm * inverseNorm;
}
