// What "auto" means: the attempts that a solve makes, in order, until one succeeds.

import { SegsumError } from "../errors.js";
import type { Task } from "../pending.js";
import { F64_ON_CPU, type Placement } from "../program/program.js";
import { trialOf, type Attempt, type DirectAttempt, type IterativeAttempt } from "./attempt.js";
import type { SolverMatrix } from "../operator/source.js";
import type { StoredMatrix } from "../operator/stored.js";
import { solvesLeastSquares, type Method } from "../iterative/methods/method.js";
import { METHODS } from "../iterative/methods/table.js";
import type { SolverConfig } from "./options.js";
import type { Preconditioner } from "../iterative/preconditioners/preconditioner.js";
import { jacobi } from "../iterative/preconditioners/jacobi.js";
import { PRECONDITIONERS } from "../iterative/preconditioners/table.js";

type Choice = Pick<IterativeAttempt, "preconditioner" | "trial" | "keepsLayout" | "condition">;

/** Below this many rows, multigrid does not repay its set-up, and a trial saves no time. */
const LARGE = 20_000;
const DEFAULT_RESTART = 30;
/** The work of a GMRES cycle grows with the square of the restart. */
export const MAX_RESTART = 500;

/** Jacobi needs no set-up, but must keep up with 1e-8 in about 100 iterations. */
const QUICK_TRIAL: Choice = {
  preconditioner: jacobi,
  trial: { grace: 30, pace: 0.81, iterations: Infinity },
  keepsLayout: true,
};
const TRIAL_ITERATIONS = 100;
/**
 * Floating-point operations of a factorization. Below the first, not even Jacobi could save much time. The second
 * is worth paying for an answer as good as f64 allows, and the third where many solves are likely to share it.
 */
const AFFORDABLE = { atOnce: 5e8, once: 5e9, often: 5e10 };
/** With more entries than these, the analysis alone would take as long as a good iteration. */
const MOST_ENTRIES_TO_ANALYSE = { once: 1.5e6, often: 4e6 };
/** A diagonal that spans more than this may hide an error from the residual of an iteration. */
const EVEN_DIAGONAL = 1e6;

function* methodsFor(matrix: SolverMatrix, { method, preconditioner }: SolverConfig): Task<Method[]> {
  const { cg, minres, bicgstab, gmres, lsqr } = METHODS;
  if (method && !method.factors) return [method];
  if (matrix.rows !== matrix.cols) return [lsqr];
  const isSymmetric = yield* matrix.isSymmetric();
  const mayUseLsqr = (!preconditioner || preconditioner.servesLeastSquares) && matrix.hasTranspose;
  const fallbacks = mayUseLsqr ? [gmres, lsqr] : [gmres];
  if (!isSymmetric) return [bicgstab, ...fallbacks];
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
  const none = { preconditioner: PRECONDITIONERS.none };
  const scaled = { preconditioner: jacobi };
  if (!stored) return [none];
  // Only plain LSQR finds the shortest of many solutions, so the columns are scaled only if it fails.
  if (solvesLeastSquares(method)) return [none, { ...scaled, condition: "after-stalling" }];
  const stronger = strongerFor(stored, method);
  // Where no factors fit, an incomplete factorization is the best that is left, however it has to be patched.
  const incomplete = method.suits === "square" ? PRECONDITIONERS.ilu0 : PRECONDITIONERS.ic0;
  const patched: Choice[] =
    stronger === incomplete || method.suits === "symmetric"
      ? []
      : [{ preconditioner: incomplete, condition: "after-refusal" }];
  const isResident = placement.withGpu && stored.runtime.backend === "gpu";
  if (!stronger || (stronger.isSerial && isResident)) return [...patched, scaled];
  return [...(stored.rows >= LARGE ? [QUICK_TRIAL] : []), { preconditioner: stronger }, ...patched, scaled];
}

function attemptsAt(
  matrix: SolverMatrix,
  config: SolverConfig,
  methods: Method[],
  placement: Placement,
): IterativeAttempt[] {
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
        ...choice,
        placement,
        restart: Math.max(1, Math.min(restart, matrix.rows, MAX_RESTART)),
        ...(single && index > 0 && !choice.condition && { condition: "after-breakdown" as const }),
      })),
    );
}

function firstPlacement({ stored, runtime }: SolverMatrix, { innerPrecision }: SolverConfig): Placement {
  if (!stored) return { precision: innerPrecision ?? "f64", withGpu: false };
  const { gpu, insistsOnGpu } = runtime;
  const precision = innerPrecision ?? (insistsOnGpu ? "f32" : stored.source.cpu.precision);
  const { source } = stored;
  // "auto" has decided on an f32 matrix when it loaded it, and decides on an f32 copy by the same rule.
  const isChosen =
    source.cpu.precision === "f32" ? source.gpu !== undefined : runtime.gpuMayPay(source.cpu.work);
  return { precision, withGpu: gpu !== undefined && (insistsOnGpu || (precision === "f32" && isChosen)) };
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
      `"${name}" needs a symmetric matrix, but this one is not; ${stored?.notesOnEmptySide[0] ?? 'use "ilu0"'}`,
    );
}

function direct(affordable = Infinity): DirectAttempt {
  return { method: METHODS.direct, affordable };
}

function hasEvenDiagonal({ diagonal }: StoredMatrix): boolean {
  let [least, most] = [Infinity, 0];
  for (let row = 0; row < diagonal.length; row++) {
    least = Math.min(least, Math.abs(diagonal[row]));
    most = Math.max(most, Math.abs(diagonal[row]));
  }
  return most < EVEN_DIAGONAL * least;
}

/** Puts the factorization where it is likely to be the cheapest, given that the attempts before it have failed. */
function byCost(matrix: StoredMatrix, iterations: IterativeAttempt[], isReused: boolean): Attempt[] {
  const use = isReused ? "often" : "once";
  const cheap = matrix.source.cpu.entries <= MOST_ENTRIES_TO_ANALYSE[use] ? [direct(AFFORDABLE[use])] : [];
  const rest = iterations[0].trial ? iterations.slice(1) : iterations;
  const best = rest.find(({ condition }) => !condition) as IterativeAttempt;
  const trial = trialOf(TRIAL_ITERATIONS, best.method);
  const trials: Attempt[] = [
    { ...best, trial, condition: "before-factoring" },
    { ...best, trial, condition: "racing-factoring" },
  ];
  if (solvesLeastSquares(best.method)) return [...cheap, ...trials, direct(), ...rest];
  const quick: Attempt = iterations[0].trial
    ? iterations[0]
    : { ...best, ...QUICK_TRIAL, condition: "before-factoring" };
  if (isReused || !hasEvenDiagonal(matrix)) return [...cheap, quick, ...trials, direct(), ...rest];
  const atOnce = matrix.rows < LARGE && cheap.length > 0 ? [direct(AFFORDABLE.atOnce)] : [];
  return [...atOnce, quick, ...cheap, ...trials, direct(), ...rest];
}

/** `isReused` says that the solver is likely to get many right-hand sides. */
export function* planAttempts(
  matrix: SolverMatrix,
  config: SolverConfig,
  isReused: boolean,
): Task<Attempt[]> {
  const { stored, runtime } = matrix;
  const { method, preconditioner, innerPrecision } = config;
  if (stored) yield* stored.lookAhead();
  if (method?.factors) {
    if (stored) return [direct()];
    throw new SegsumError(
      "invalid-argument",
      `"${method.name}" needs the entries of a matrix; a matrix-free operator takes an iterative method`,
    );
  }
  if (preconditioner) checkSuits(preconditioner, matrix);
  const methods = yield* methodsFor(matrix, config);
  const placement = firstPlacement(matrix, config);
  const first = attemptsAt(matrix, config, methods, placement);
  const inF64 =
    placement.precision === "f64"
      ? []
      : attemptsAt(matrix, config, methods, F64_ON_CPU).filter(({ trial }) => !trial);
  // A wide system gets the solution nearest to x0, which is what LSQR finds.
  if (method || !stored || stored.rows < stored.cols) return [...first, ...inF64];
  if (!preconditioner && !runtime.insistsOnGpu && innerPrecision !== "f32")
    return byCost(stored, [...first, ...inF64], isReused);

  // The caller has asked for an iteration, so the factorization is a last resort. Only LSQR on a square matrix comes later.
  const later =
    inF64.length > 0
      ? inF64
      : first.filter(({ method }) => method !== methods[0] && solvesLeastSquares(method));
  return [...first.filter((attempt) => !later.includes(attempt)), direct(), ...later];
}
