// Boundary conditions by elimination.

import { SegsumError } from "../errors.js";
import { timesVector } from "./algebra.js";
import { canonical } from "./canonical.js";
import { checkSquare, type Csr, type CsrInput } from "./csr.js";
import { asVector, type Numbers } from "./floats.js";
import { checkIndices, pick } from "./parts.js";

/** `fixedValues[k]` belongs to `fixedIndices[k]`. They default to 0. */
export interface Condensed {
  /** The rows and columns of the free unknowns. */
  matrix: Csr;
  /** The free unknowns, in ascending order. */
  free: Uint32Array;
  /** The right-hand side for `matrix`, from one for the whole system. */
  reduce(f: Numbers, fixedValues?: Numbers): Float64Array;
  /** All the unknowns, from the free ones. */
  expand(x: Numbers, fixedValues?: Numbers): Float64Array;
}

function complementOf(fixed: Uint32Array, n: number): Uint32Array {
  const isFixed = new Uint8Array(n);
  fixed.forEach((unknown, position) => {
    if (isFixed[unknown]++ === 0) return;
    throw new SegsumError(
      "invalid-argument",
      `fixedIndices[${position}] is ${unknown}, and so is fixedIndices[${fixed.indexOf(unknown)}]; name each unknown once`,
    );
  });
  const free = new Uint32Array(n - fixed.length);
  for (let unknown = 0, count = 0; unknown < n; unknown++) if (!isFixed[unknown]) free[count++] = unknown;
  return free;
}

/** Takes the unknowns whose values are known out of a square system. */
export function condense(matrix: CsrInput, fixedIndices: Numbers): Condensed {
  const whole = canonical(matrix);
  const n = whole.rows;
  checkSquare("condense", whole);
  const fixed = checkIndices("fixedIndices", fixedIndices, n, "rows").slice();
  const free = complementOf(fixed, n);
  const coupling = pick(whole, free, fixed);
  const known = (values: Numbers): Float64Array =>
    asVector("fixedValues", values, fixed.length, `${fixed.length} unknowns are fixed`);
  return {
    matrix: pick(whole, free, free),
    free: free.slice(),
    reduce(f, fixedValues) {
      const loads = asVector("f", f, n, `the matrix has ${n} rows`);
      const pull =
        fixedValues === undefined ? new Float64Array(free.length) : timesVector(coupling, known(fixedValues));
      return pull.map((value, index) => loads[free[index]] - value);
    },
    expand(x, fixedValues) {
      const all = new Float64Array(n);
      asVector("x", x, free.length, `${free.length} unknowns are free`).forEach(
        (value, index) => (all[free[index]] = value),
      );
      if (fixedValues !== undefined)
        known(fixedValues).forEach((value, index) => (all[fixed[index]] = value));
      return all;
    },
  };
}
