// What "auto" means: the attempts that a solve makes, in order, until one succeeds.

import { SegsumError } from "../errors.js";
import type { Task } from "../pending.js";
import { F64_ON_CPU, type Placement } from "../program/program.js";
import type { Attempt } from "./attempt.js";
import type { SolverMatrix } from "./matrix/source.js";
import type { StoredMatrix } from "./matrix/stored.js";
import { solvesLeastSquares, type Method } from "./methods/method.js";
import { METHODS } from "./methods/table.js";
import type { SolverConfig } from "./options.js";
import type { Preconditioner } from "./preconditioners/preconditioner.js";
import { PRECONDITIONERS } from "./preconditioners/table.js";

type Choice = Pick<Attempt, "preconditioner"> & { trial?: boolean };

/** Below this many rows, multigrid does not repay its set-up, and a trial saves no time. */
const LARGE = 20_000;
const DEFAULT_RESTART = 30;
/** A GMRES program grows with the square of the restart. */
export const MAX_RESTART = 500;

function* methodsFor(matrix: SolverMatrix, { method, preconditioner }: SolverConfig): Task<Method[]> {
  const { cg, minres, bicgstab, gmres, lsqr } = METHODS;
  if (method) return [method];
  if (matrix.rows !== matrix.cols) return [lsqr];
  const mayUseLsqr = (!preconditioner || preconditioner.servesLeastSquares) && matrix.hasTranspose;
  const fallbacks = mayUseLsqr ? [gmres, lsqr] : [gmres];
  if (!(yield* matrix.isSymmetric())) return [bicgstab, ...fallbacks];
  return matrix.stored?.diagonalSign === 0 ? [minres, ...fallbacks] : [cg, minres, ...fallbacks];
}

/** A preconditioner that is likely to beat Jacobi. */
function strongerFor(matrix: StoredMatrix, { suits }: Method): Preconditioner | undefined {
  switch (suits) {
    case "definite":
      return matrix.rows >= LARGE && matrix.diagonalSign !== 0 && matrix.symmetric
        ? PRECONDITIONERS.amg
        : undefined;
    case "square":
      return matrix.diagonal.includes(0) ? undefined : PRECONDITIONERS.ilu0;
    case "symmetric":
    case "rectangular":
      return undefined;
  }
}

function choicesFor(
  { stored }: SolverMatrix,
  { preconditioner }: SolverConfig,
  method: Method,
  placement: Placement,
): Choice[] {
  if (preconditioner) return [{ preconditioner }];
  if (!stored || solvesLeastSquares(method)) return [{ preconditioner: PRECONDITIONERS.none }];
  const jacobi = { preconditioner: PRECONDITIONERS.jacobi };
  const stronger = strongerFor(stored, method);
  if (!stronger || (stronger.isSerial && placement.withGpu)) return [jacobi];
  return [
    ...(stored.rows >= LARGE ? [{ ...jacobi, trial: true }] : []),
    { preconditioner: stronger },
    jacobi,
  ];
}

function attemptsAt(
  matrix: SolverMatrix,
  config: SolverConfig,
  methods: Method[],
  placement: Placement,
): Attempt[] {
  const single = placement.precision === "f32";
  // As a last resort on a small system, GMRES goes without restarts, and so cannot stall.
  const restart =
    config.restart ??
    (!config.method && !single && matrix.rows <= MAX_RESTART ? MAX_RESTART : DEFAULT_RESTART);
  return methods
    .filter((method, index) => !single || index === 0 || !solvesLeastSquares(method))
    .flatMap((method, index) =>
      choicesFor(matrix, config, method, placement).map((choice) => ({
        method,
        trial: false,
        ...choice,
        placement,
        restart: Math.max(1, Math.min(restart, matrix.rows, MAX_RESTART)),
        onlyAfterBreakdown: single && index > 0,
      })),
    );
}

function firstPlacement({ stored, runtime }: SolverMatrix, { innerPrecision }: SolverConfig): Placement {
  if (!stored) return { precision: innerPrecision ?? "f64", withGpu: false };
  const { gpu, insistsOnGpu } = runtime;
  const precision = innerPrecision ?? (insistsOnGpu ? "f32" : stored.source.cpu.precision);
  return { precision, withGpu: gpu !== undefined && (insistsOnGpu || precision === "f32") };
}

function checkSuits({ name, needsEntries, needsSymmetry }: Preconditioner, { stored }: SolverMatrix): void {
  if (needsEntries && !stored) {
    throw new SegsumError(
      "invalid-argument",
      `"${name}" needs the entries of a matrix; a matrix-free operator takes "none" or a function`,
    );
  }
  if (needsSymmetry && !stored?.symmetric)
    throw new SegsumError(
      "invalid-argument",
      `"${name}" needs a symmetric matrix, but this one is not; use "ilu0"`,
    );
}

export function* planAttempts(matrix: SolverMatrix, config: SolverConfig): Task<Attempt[]> {
  if (config.preconditioner) checkSuits(config.preconditioner, matrix);
  const methods = yield* methodsFor(matrix, config);
  const placement = firstPlacement(matrix, config);
  const first = attemptsAt(matrix, config, methods, placement);
  if (placement.precision === "f64") return first;
  return [...first, ...attemptsAt(matrix, config, methods, F64_ON_CPU).filter(({ trial }) => !trial)];
}
