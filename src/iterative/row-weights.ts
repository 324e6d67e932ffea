// How an iteration gets to see rows of very different sizes at one scale, so that the huge ones do not hide the rest.

import { slot, Slot } from "../program/iteration.js";
import type { Recorder } from "../program/recorder.js";
import type { SolverMatrix } from "../operator/source.js";
import type { Choice } from "./choice.js";
import type { Method, Problem } from "./methods/method.js";
import { none } from "./preconditioners/ready.js";

/** Within this spread, the plain residual is a good enough guide, and the refinement sees to the rest. */
const EVEN_ROWS = { system: 100, norm: 4 };

/** Scaling the rows would spoil a symmetric matrix, so there only the norm is weighted. It would change least squares. */
export function useOfWeights({ suits }: Method, { stored }: SolverMatrix): "system" | "norm" | undefined {
  if (!stored || suits === "rectangular") return undefined;
  const use = suits === "square" ? "system" : "norm";
  return stored.rowSpread > EVEN_ROWS[use] ? use : undefined;
}

type Parts = Pick<Problem, "multiply" | "precondition" | "weightedNorm">;

export function withRowWeights(
  steps: Recorder,
  { method, preconditioner }: Choice,
  matrix: SolverMatrix,
  plain: Parts,
): Parts {
  const use = useOfWeights(method, matrix);
  if (!use || !matrix.stored) return plain;
  const { vector, multiplyEach, scale, norm } = steps;
  const { rowWeights } = matrix.stored;
  const { length } = rowWeights;
  const weights = vector(length, rowWeights);
  const { multiply, precondition } = plain;
  if (use === "norm") {
    const weighted = vector(length);
    return {
      multiply,
      precondition,
      weightedNorm: (r) => norm(scale(weighted, slot(Slot.Scale), multiplyEach(weighted, weights, r))),
    };
  }
  const scaled: Parts = { multiply: (x, out) => multiplyEach(out, weights, multiply(x, out)), precondition };
  if (preconditioner === none) return scaled;
  // The preconditioner is one for the matrix as it is.
  const [sizes, unscaled] = [
    vector(
      length,
      rowWeights.view.map((weight) => 1 / weight),
    ),
    vector(length),
  ];
  return { ...scaled, precondition: (r, z) => precondition(multiplyEach(unscaled, sizes, r), z) };
}
