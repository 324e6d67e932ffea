import {
  checkArrayLike,
  checkChoice,
  checkInteger,
  checkNumber,
  checkObject,
  checkOptionalFunction,
  invalid,
  lengthMismatch,
} from "../arguments.js";
import { SegsumError } from "../errors.js";
import { asFloats, checkFinite, type Numbers, type Precision } from "../matrix/floats.js";
import type { MultigridSetting } from "./preconditioners/preconditioner.js";
import type { MethodName, PreconditionerName, RunOptions, SolveOptions, VectorFunction } from "./types.js";

export interface Shape {
  rows: number;
  cols: number;
}

/** The options that shape a solver, checked. */
export interface SolverConfig {
  method: "auto" | MethodName;
  preconditioner: "auto" | PreconditionerName | VectorFunction;
  restart?: number;
  innerPrecision?: Precision;
  multigrid: MultigridSetting;
}

/** The options of one solve, checked. */
export interface StopCriteria extends Pick<RunOptions, "onProgress" | "signal"> {
  rtol: number;
  atol: number;
  maxIterations: number;
}

/** An f64 vector that has the right length and is finite. It may be the caller's own array. */
export function checkVector(name: string, values: Numbers, length: number, what: string): Float64Array {
  if (checkArrayLike(name, values).length !== length)
    throw lengthMismatch(name, values.length, `the matrix has ${length} ${what}`);
  const vector = asFloats(values, name, "f64") as Float64Array;
  checkFinite(name, vector);
  return vector;
}

export function checkSquare(user: string, { rows, cols }: Shape, advice = ""): void {
  if (rows !== cols)
    throw new SegsumError(
      "dimension-mismatch",
      `${user} needs a square matrix, but this one is ${rows} × ${cols}${advice}`,
    );
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal !== undefined && typeof signal?.aborted !== "boolean")
    throw invalid("signal", signal, "an AbortSignal");
  return signal;
}

export function checkConfig(options: SolveOptions<unknown>, shape: Shape): SolverConfig {
  const {
    method = "auto",
    preconditioner = "auto",
    restart,
    innerPrecision,
    blockSize = 1,
    nearNullSpace,
  } = options;
  checkChoice("method", method, ["auto", "cg", "minres", "bicgstab", "gmres", "lsqr"]);
  if (typeof preconditioner !== "function")
    checkChoice("preconditioner", preconditioner, ["auto", "none", "jacobi", "ic0", "ilu0", "amg"]);
  if (restart !== undefined) checkInteger("restart", restart, 1);
  if (innerPrecision !== undefined) checkChoice("innerPrecision", innerPrecision, ["f32", "f64"]);
  if (shape.rows % checkInteger("blockSize", blockSize, 1) !== 0)
    throw invalid("blockSize", blockSize, `a divisor of the ${shape.rows} rows`);
  if (method !== "auto" && method !== "lsqr") checkSquare(`"${method}"`, shape, '; use "lsqr"');
  if (
    (method === "lsqr" || shape.rows !== shape.cols) &&
    ["ic0", "ilu0", "amg"].includes(preconditioner as string)
  ) {
    throw invalid("preconditioner", preconditioner, '"none", "jacobi" or a symmetric function for LSQR');
  }
  if (nearNullSpace !== undefined && checkArrayLike("nearNullSpace", nearNullSpace).length === 0) {
    throw invalid("nearNullSpace", nearNullSpace, "a list of at least one vector");
  }
  const modes =
    nearNullSpace &&
    Array.from(nearNullSpace, (mode, index) =>
      checkVector(`nearNullSpace[${index}]`, mode, shape.rows, "rows").slice(),
    );
  return {
    method,
    preconditioner,
    restart,
    innerPrecision,
    multigrid: { blockSize, nearNullSpace: modes, aggregates: [] },
  };
}

/** `defaults` are the solver's own options. */
export function checkStopCriteria(
  options: RunOptions<unknown>,
  defaults: RunOptions<unknown>,
  { rows, cols }: Shape,
): StopCriteria {
  checkObject("options", options);
  const maxIterations = options.maxIterations ?? defaults.maxIterations ?? 10 * Math.max(rows, cols);
  return {
    rtol: checkNumber("rtol", options.rtol ?? defaults.rtol ?? 1e-8, 0),
    atol: checkNumber("atol", options.atol ?? defaults.atol ?? 0, 0),
    maxIterations: maxIterations === Infinity ? Infinity : checkInteger("maxIterations", maxIterations, 0),
    onProgress: checkOptionalFunction("onProgress", options.onProgress ?? defaults.onProgress),
    signal: checkSignal(options.signal ?? defaults.signal),
  };
}
