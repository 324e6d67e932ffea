import {
  checkChoice,
  checkInteger,
  checkNumber,
  checkObject,
  checkOptionalFunction,
  checkSignal,
  invalid,
} from "../arguments.js";
import { DEFAULT_RTOL } from "../factor/solution.js";
import { SegsumError } from "../errors.js";
import type { SolverMatrix } from "../operator/source.js";
import { checkSquare } from "../matrix/csr.js";
import type { Precision } from "../matrix/floats.js";
import { solvesLeastSquares, type DirectMethod, type Method } from "../iterative/methods/method.js";
import { methodChoices, METHODS } from "../iterative/methods/table.js";
import type { Preconditioner, PreconditionerConfig } from "../iterative/preconditioners/preconditioner.js";
import { custom } from "../iterative/preconditioners/ready.js";
import { preconditionerChoices, PRECONDITIONERS } from "../iterative/preconditioners/table.js";
import { checkMultigridOptions } from "./multigrid-options.js";
import type { RunOptions, SolveOptions } from "./types.js";

export const DEFAULT_RESTART = 30;
/** The work of a GMRES cycle grows with the square of the restart. */
export const MAX_RESTART = 500;

export interface Shape {
  rows: number;
  cols: number;
}

/** The options that shape a solver, checked. "auto" has become undefined. */
export interface SolverConfig extends PreconditionerConfig {
  method?: Method | DirectMethod;
  preconditioner?: Preconditioner;
  restart?: number;
  innerPrecision?: Precision;
}

/** The options of one solve, checked. */
export interface StopCriteria extends Pick<RunOptions, "onProgress" | "signal"> {
  rtol: number;
  atol: number;
  maxIterations: number;
  /** Whether the caller has set these two. */
  hasOwnRtol: boolean;
  hasOwnLimit: boolean;
}

function checkMethod({ method = "auto" }: SolveOptions<unknown>): Method | DirectMethod | undefined {
  if (method === "auto") return undefined;
  checkChoice("method", method, methodChoices());
  return METHODS[method];
}

function checkPreconditioner({ preconditioner = "auto" }: SolveOptions<unknown>): Preconditioner | undefined {
  if (typeof preconditioner === "function") return custom(preconditioner);
  if (preconditioner === "auto") return undefined;
  checkChoice("preconditioner", preconditioner, preconditionerChoices());
  return PRECONDITIONERS[preconditioner];
}

function checkServesLeastSquares({ name, servesLeastSquares, callsBack }: Preconditioner): void {
  if (servesLeastSquares || callsBack) return;
  const names = Object.values(PRECONDITIONERS).flatMap((other) =>
    other.servesLeastSquares ? [`"${other.name}"`] : [],
  );
  throw invalid("preconditioner", name, `${names.join(", ")} or a symmetric function for LSQR`);
}

export function checkConfig(options: SolveOptions<unknown>, shape: Shape): SolverConfig {
  const { restart, innerPrecision, blockSize, nearNullSpace, coordinates } = options;
  const method = checkMethod(options);
  const preconditioner = checkPreconditioner(options);
  if (restart !== undefined) checkInteger("restart", restart, 1);
  if (innerPrecision !== undefined) checkChoice("innerPrecision", innerPrecision, ["f32", "f64"]);
  if (method?.factors && preconditioner && preconditioner !== PRECONDITIONERS.none)
    throw invalid(
      "preconditioner",
      options.preconditioner,
      `left out with the method "${method.name}", which needs none`,
    );
  const leastSquares = method ? method.factors || solvesLeastSquares(method) : shape.rows !== shape.cols;
  if (method && !leastSquares) checkSquare(`"${method.name}"`, shape, '; use "lsqr"');
  if (preconditioner && leastSquares) checkServesLeastSquares(preconditioner);
  const knowsNodes = blockSize !== undefined || nearNullSpace !== undefined || coordinates !== undefined;
  return {
    method,
    preconditioner,
    restart,
    innerPrecision,
    ...(knowsNodes && checkMultigridOptions(options, shape.rows)),
  };
}

/** The checks that need the matrix's values. */
export function checkSuits({ method, preconditioner }: SolverConfig, { stored }: SolverMatrix): void {
  const refuse = (message: string): never => {
    throw new SegsumError("invalid-argument", message);
  };
  if (method?.factors && !stored)
    refuse(
      `"${method.name}" needs the entries of a matrix; a matrix-free operator takes an iterative method`,
    );
  if (preconditioner?.needsEntries && !stored)
    refuse(
      `"${preconditioner.name}" needs the entries of a matrix; a matrix-free operator takes "none" or a function`,
    );
  if (preconditioner?.needsSymmetry && !stored?.symmetric)
    refuse(
      `"${preconditioner.name}" needs a symmetric matrix, but this one is not; ${stored?.notesOnEmptySide[0] ?? 'use "ilu0"'}`,
    );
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
    rtol: checkNumber("rtol", options.rtol ?? defaults.rtol ?? DEFAULT_RTOL, 0),
    atol: checkNumber("atol", options.atol ?? defaults.atol ?? 0, 0),
    maxIterations: maxIterations === Infinity ? Infinity : checkInteger("maxIterations", maxIterations, 0),
    hasOwnRtol: (options.rtol ?? defaults.rtol ?? null) !== null,
    hasOwnLimit: (options.maxIterations ?? defaults.maxIterations ?? null) !== null,
    onProgress: checkOptionalFunction("onProgress", options.onProgress ?? defaults.onProgress),
    signal: checkSignal(options.signal ?? defaults.signal),
  };
}
