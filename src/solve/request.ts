// The arguments of a call, checked and copied when it is made, so that the caller may change them at once.

import { checkArrayLike, lengthMismatch } from "../arguments.js";
import { ResidentVector } from "../engine/vector.js";
import { SegsumError } from "../errors.js";
import { checkVector, isList, type Numbers } from "../matrix/floats.js";
import { checkFlatVector } from "../matrix/slips.js";
import { takeOptions } from "../option-names.js";
import { andThen, wait, type Pending, type Task } from "../pending.js";
import type { Turns } from "../calls/turns.js";
import { checkOperator } from "../operator/source.js";
import {
  checkConfig,
  checkStopCriteria,
  type Shape,
  type SolverConfig,
  type StopCriteria,
} from "./options.js";
import type { LinearOperator } from "../operator/types.js";
import type { RunOptions, SolveOptions } from "./types.js";

const RUN_OPTIONS = ["x0", "rtol", "atol", "maxIterations", "onProgress", "signal"] as const;
const SOLVER_OPTIONS = [
  ...RUN_OPTIONS,
  ...([
    "engine",
    "method",
    "preconditioner",
    "restart",
    "innerPrecision",
    "blockSize",
    "nearNullSpace",
    "coordinates",
  ] as const),
];

/** What a solver was created with. */
export interface Settings extends Shape {
  config: SolverConfig;
  defaults: RunOptions<unknown>;
  notes: string[];
  wantsTranspose: boolean;
}

/** One call of `solve`. A resident vector's values arrive when the engine gets to them. */
export interface Request {
  sides: { b: Pending<Float64Array>; x0: Pending<Float64Array> | undefined }[];
  isList: boolean;
  criteria: StopCriteria;
  notes: string[];
  wantsTranspose: boolean;
}

export interface Side {
  b: Float64Array;
  x0?: Float64Array;
}

export function transposeError(): SegsumError {
  return new SegsumError(
    "invalid-argument",
    "the option transpose belongs to the factors of factorize(A); here, pass transpose(A) as the matrix",
  );
}

/** The option is not one of a solve. To ignore it is harmless only if the matrix turns out to be symmetric. */
function wantsTranspose(options: object, { rows, cols }: Shape): boolean {
  const isWanted = Boolean((options as { transpose?: unknown }).transpose);
  if (isWanted && rows !== cols) throw transposeError();
  return isWanted;
}

export function takeSettings(a: LinearOperator, given: SolveOptions<unknown>, turns?: Turns): Settings {
  checkOperator(a);
  const { options, notes } = takeOptions(given, SOLVER_OPTIONS);
  if (turns)
    Object.assign(options, {
      preconditioner: turns.watchProduct(options.preconditioner),
      onProgress: turns.watchProgress(options.onProgress),
    });
  const config = checkConfig(options, a);
  checkStopCriteria(options, {}, a);
  return {
    rows: a.rows,
    cols: a.cols,
    config,
    defaults: options,
    notes,
    wantsTranspose: wantsTranspose(given, a),
  };
}

function takeVector(name: string, given: unknown, length: number, what: string): Pending<Float64Array> {
  if (!(given instanceof ResidentVector)) {
    const vector = checkVector(name, given as Numbers, length, what);
    return vector === given ? vector.slice() : vector;
  }
  const reading = andThen(given.startRead(), (values) => checkVector(name, values, length, what));
  // The solve reports a failure, if it gets as far as this vector.
  if (reading instanceof Promise) reading.catch(() => undefined);
  return reading;
}

export function takeRequest(
  settings: Settings,
  b: unknown,
  given: RunOptions<unknown> = {},
  turns?: Turns,
): Request {
  const { rows, cols, defaults } = settings;
  const { options, notes } = takeOptions(given, RUN_OPTIONS);
  if (turns) options.onProgress = turns.watchProgress(options.onProgress);
  const criteria = checkStopCriteria(options, defaults, settings);
  const x0 = options.x0 ?? defaults.x0;
  checkFlatVector("b", b, rows);
  checkFlatVector("x0", x0, cols);
  const several = isList(b);
  const list = several ? b : [b];
  const starts = several ? (x0 as unknown[] | undefined) : [x0];
  if (starts !== undefined && checkArrayLike("x0", starts).length !== list.length)
    throw lengthMismatch(
      "x0",
      starts.length,
      `there are ${list.length} right-hand sides, each of which needs a start`,
    );
  const sides: Request["sides"] = [];
  for (const [index, values] of list.entries()) {
    const suffix = several ? `[${index}]` : "";
    const start = starts?.[index];
    sides.push({
      b: takeVector(`b${suffix}`, values, rows, "rows"),
      x0: start === undefined ? undefined : takeVector(`x0${suffix}`, start, cols, "columns"),
    });
  }
  return {
    sides,
    isList: several,
    criteria,
    notes: settings.notes.concat(notes),
    wantsTranspose: settings.wantsTranspose || wantsTranspose(given, settings),
  };
}

export function* sidesOf({ sides }: Request): Task<Side[]> {
  const arrived: Side[] = [];
  for (const { b, x0 } of sides) arrived.push({ b: yield* wait(b), x0: yield* wait(x0) });
  return arrived;
}
