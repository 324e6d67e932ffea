// From the arguments of `eigs` to a search, and from its findings to a result.

import { checkChoice, checkInteger, checkNumber, checkSignal } from "../arguments.js";
import { LoadedOperator } from "../engine/operator.js";
import { SegsumError } from "../errors.js";
import { copyOf, naming, shapeOf } from "../matrix/canonical.js";
import { checkSquare, csr, snapshotOf, type Csr, type CsrInput } from "../matrix/csr.js";
import { checkFinite } from "../matrix/floats.js";
import { checkMatrixObject } from "../matrix/slips.js";
import { takeOptions } from "../option-names.js";
import { andThen, runPending, wait, type Pending } from "../pending.js";
import { checkOperator, holding, isMatrixFree } from "../operator/source.js";
import type { LinearOperator, MatrixFree } from "../operator/types.js";
import type { EigsOptions, EigsResult, Findings, Search } from "./types.js";

const OPTIONS = [
  "engine",
  "mass",
  "count",
  "which",
  "shift",
  "tolerance",
  "maxIterations",
  "signal",
] as const;
/** To ignore one of these would solve another problem. */
const FOREIGN_OPTIONS = { M: "mass", B: "mass", sigma: "shift" };
/** The dense work grows with the cube of the count. */
const MAX_COUNT = 300;

export interface Request extends Search {
  rows: number;
  /** With the values that it had when the call was made. */
  mass?: Pending<Csr | MatrixFree>;
  notes: string[];
}

function checkSameProblem(options: object): void {
  if (["rowPtr", "apply", "multiply"].some((key) => key in options))
    throw new SegsumError("invalid-argument", 'eigs takes no second matrix; give it as the option "mass"');
  for (const [name, ours] of Object.entries(FOREIGN_OPTIONS))
    if ((options as Record<string, unknown>)[name] !== undefined)
      throw new SegsumError("invalid-argument", `eigs does not take the option "${name}"; use "${ours}"`);
}

function checkEntries(matrix: CsrInput): Csr {
  return naming("mass", () => {
    const checked = csr(matrix);
    checkFinite("values", checked.values);
    return checked;
  });
}

function takeMass(mass: LinearOperator, a: LinearOperator): Pending<Csr | MatrixFree> {
  naming("mass", () => [checkMatrixObject(mass), checkOperator(mass)]);
  if (mass.rows !== a.rows || mass.cols !== a.cols)
    throw new SegsumError("dimension-mismatch", `the matrix is ${shapeOf(a)}, but mass is ${shapeOf(mass)}`);
  if (isMatrixFree(mass)) return mass;
  if (!(mass instanceof LoadedOperator))
    return checkEntries(naming("mass", () => snapshotOf(mass as CsrInput)));
  const copy = andThen(runPending(holding(mass, ({ cpu }) => wait(cpu.withCsr(copyOf)))), checkEntries);
  // The search reports a failure when it comes to the mass, unless it has failed before.
  if (copy instanceof Promise) copy.catch(() => undefined);
  return copy;
}

export function takeRequest(a: LinearOperator, given: EigsOptions): Request {
  checkSameProblem(given);
  checkOperator(a);
  checkSquare("eigs", a);
  const { options, notes } = takeOptions(given, OPTIONS);
  // As with the other options, null stands for the default.
  const [mass, shift, which] = [
    options.mass ?? undefined,
    options.shift ?? undefined,
    options.which ?? undefined,
  ];
  if (shift !== undefined && which !== undefined)
    throw new SegsumError(
      "invalid-argument",
      "shift asks for the eigenvalues nearest to it, so leave which out",
    );
  const end = which ?? (mass === undefined && shift === undefined ? "largest" : "smallest");
  return {
    rows: a.rows,
    count: checkInteger("count", options.count ?? Math.min(6, a.rows), 1, Math.min(a.rows, MAX_COUNT)),
    sign: checkChoice("which", end, ["largest", "smallest"]) === "smallest" ? 1 : -1,
    shift: shift === undefined ? undefined : checkNumber("shift", shift),
    tolerance: checkNumber("tolerance", options.tolerance ?? 1e-8, 0),
    limit: checkInteger("maxIterations", options.maxIterations ?? 5000, 0),
    signal: checkSignal(options.signal),
    mass: mass === undefined ? undefined : takeMass(mass, a),
    notes,
  };
}

/** A pair that is missing has the value NaN. */
export function resultOf(
  { rows, count, sign, notes }: Request,
  method: EigsResult["method"],
  { pairs, converged, iterations }: Findings = { pairs: [], converged: false, iterations: 0 },
): EigsResult {
  const sorted = pairs.toSorted((first, second) => sign * (first.value - second.value));
  const slots = Array.from({ length: count }, (_, index) => sorted.at(index));
  return {
    values: Float64Array.from(slots, (pair) => pair?.value ?? NaN),
    vectors: slots.map((pair) => pair?.vector ?? new Float64Array(rows)),
    converged,
    residuals: Float64Array.from(slots, (pair) => pair?.residual ?? NaN),
    iterations,
    method,
    notes,
  };
}
