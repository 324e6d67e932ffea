import { canonicalize } from "../../matrix/assemble.js";
import type { Precondition } from "../../program/iteration.js";
import type { Workshop } from "./preconditioner.js";

function dividingBy(
  { steps, findings: { notes } }: Workshop,
  divisors: Float64Array,
  what: string,
): Precondition {
  const inverses = new Float64Array(divisors.length);
  let zeros = 0;
  for (let index = 0; index < divisors.length; index++) {
    inverses[index] = 1 / divisors[index];
    if (Number.isFinite(inverses[index])) continue;
    inverses[index] = 1;
    zeros++;
  }
  if (zeros > 0) notes.push(`Jacobi took 1 in place of ${zeros} zero ${what}`);
  const scaling = steps.vector(inverses.length, inverses);
  return (r, z) => steps.multiplyEach(z, scaling, r);
}

/** With `positive`, it takes the diagonal's magnitudes, as a method for symmetric matrices needs. */
export function jacobi(workshop: Workshop, positive: boolean): Precondition {
  const { diagonal } = workshop.system;
  return dividingBy(
    workshop,
    positive && workshop.system.diagonalSign !== 1 ? diagonal.map(Math.abs) : diagonal,
    "diagonal entries",
  );
}

/** Jacobi for least squares: it gives each column the length 1. */
export function columnScaling(workshop: Workshop): Precondition {
  const { colIdx, values } = canonicalize(workshop.system.source.cpu.toCsr());
  const squares = new Float64Array(workshop.system.cols);
  values.forEach((value, entry) => (squares[colIdx[entry]] += value * value));
  return dividingBy(workshop, squares.map(Math.sqrt), "column lengths");
}
