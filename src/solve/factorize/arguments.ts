// The checks of what `factorize` and its factors are given. Those of a single solve allocate nothing.

import { checkObject, checkOptionalFunction, checkSignal, invalid, lengthMismatch } from "../../arguments.js";
import { SegsumError, show } from "../../errors.js";
import { checkHeader, checkSquare, type CsrInput } from "../../matrix/csr.js";
import { checkVector, isList, kindOf, type Numbers } from "../../matrix/floats.js";
import { checkFlatVector, checkMatrixObject } from "../../matrix/slips.js";
import { nearestName, takeOptions } from "../../option-names.js";
import type { FactorizeOptions, FactorSolveOptions } from "./types.js";

/** One call of `solve`. */
export interface Sides {
  b: Float64Array[];
  outs: readonly Float64Array[] | undefined;
  isList: boolean;
  transpose: boolean;
  refine: boolean;
}

const SOLVE_OPTIONS = ["out", "transpose", "refine"];

export function checkFactorize(
  matrix: CsrInput,
  given: FactorizeOptions,
): FactorizeOptions & { notes: string[] } {
  checkMatrixObject(matrix);
  if ("apply" in matrix || "multiply" in matrix)
    throw new SegsumError(
      "invalid-argument",
      "factorize needs the entries of a plain matrix, and takes no operator",
    );
  checkHeader(matrix);
  checkSquare("factorize", matrix, '; for least squares, use createSolver with the method "direct"');
  const { options, notes } = takeOptions(given, ["engine", "signal", "onProgress"]);
  checkSignal(options.signal);
  checkOptionalFunction("onProgress", options.onProgress);
  return { ...options, notes };
}

export function stopIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted)
    throw new SegsumError("aborted", "the factorization was aborted", { cause: signal.reason });
}

function checkFlag(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== "boolean") throw invalid(name, value, "true or false");
}

/** A solve returns no notes, and a misspelt `transpose` would solve another system. So an unknown option is an error. */
export function checkSolveOptions(options: FactorSolveOptions<unknown>): void {
  checkObject("options", options);
  for (const name in options) {
    if (SOLVE_OPTIONS.includes(name) || options[name as keyof FactorSolveOptions] === undefined) continue;
    const nearest = nearestName(name, SOLVE_OPTIONS);
    throw new SegsumError(
      "invalid-argument",
      `the option ${show(name)} is unknown here; the nearest is "${nearest}"`,
    );
  }
  checkFlag("transpose", options.transpose);
  checkFlag("refine", options.refine);
}

export function checkOut(name: string, out: unknown, size: number): Float64Array {
  if (kindOf(out) !== "Float64Array") throw invalid(name, out, "a Float64Array");
  const { length } = out as Float64Array;
  if (length !== size) throw lengthMismatch(name, length, `the matrix has ${size} columns`);
  return out as Float64Array;
}

function checkOuts(out: unknown, count: number, size: number): Float64Array[] {
  if (!Array.isArray(out)) throw invalid("out", out, "a list, as b is");
  if (out.length !== count) throw lengthMismatch("out", out.length, `there are ${count} right-hand sides`);
  return Array.from(out, (vector, index) => checkOut(`out[${index}]`, vector, size));
}

/** The right-hand sides are copies, so the caller may change its own at once. */
export function takeSides(b: unknown, options: FactorSolveOptions<unknown>, size: number): Sides {
  checkSolveOptions(options);
  checkFlatVector("b", b, size);
  const { out, transpose = false, refine = true } = options;
  const several = isList(b);
  const copies = Array.from(several ? b : [b], (side, index) =>
    checkVector(several ? `b[${index}]` : "b", side as Numbers, size, "rows").slice(),
  );
  const outs =
    out === undefined ? out : several ? checkOuts(out, b.length, size) : [checkOut("out", out, size)];
  return { b: copies, outs, isList: several, transpose, refine };
}
