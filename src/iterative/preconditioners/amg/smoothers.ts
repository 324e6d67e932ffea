// Smoothers damp the rough part of the error on one level. The coarser levels see to the rest.

import type { F64Vector } from "../../../cpu/heap-vector.js";
import type { IncompleteFactors } from "../../../cpu/incomplete-factors.js";
import type { Program } from "../../../program/program.js";
import type { Vec } from "../../../program/recorder.js";
import { substitution } from "../incomplete.js";

/** Records out = b − A·x. */
export type Residual = (b: Vec, x: Vec, out: Vec) => Vec;

/** Each records steps that leave a better x for A·x = b, and may overwrite `spare`. */
export interface Sweeps {
  fromZero(b: Vec, x: Vec, spare: Vec): Vec;
  improve(b: Vec, x: Vec, spare: Vec): Vec;
}

export type Smoother = (program: Program, residual: Residual) => Sweeps;

/**
 * The Chebyshev polynomial of degree 2 that is least on the eigenvalues of D⁻¹·A from `low` to `high`, as two Jacobi sweeps
 * whose weights are its inverse roots. It is symmetric, and made of products and vector steps alone.
 */
export function chebyshev(inverseDiagonal: F64Vector, low: number, high: number): Smoother {
  const [first, second] = [-1, 1].map((side) => 2 / (high + low + side * (high - low) * Math.SQRT1_2));
  return ({ steps: { vector, combine, scale, multiplyEach } }, residual) => {
    const D = vector(inverseDiagonal.length, inverseDiagonal);
    // Each sweep writes to the other vector, so that its steps can join its product.
    const sweep = (b: Vec, from: Vec, weight: number, to: Vec): Vec =>
      combine(to, 1, from, weight, multiplyEach(to, D, residual(b, from, to)));
    return {
      fromZero: (b, x, spare) => sweep(b, scale(spare, first, multiplyEach(spare, D, b)), second, x),
      improve: (b, x, spare) => sweep(b, sweep(b, x, second, spare), first, x),
    };
  };
}

/** x ← x + (L·U)⁻¹·(b − A·x). It follows a flow, and needs no real spectrum, but it runs on the CPU alone. */
export function incomplete(factors: IncompleteFactors): Smoother {
  return (program, residual) => {
    const solve = substitution(program, factors);
    return {
      fromZero: solve,
      improve: (b, x, spare) => program.steps.addTo(x, 1, solve(residual(b, x, spare), spare)),
    };
  };
}
