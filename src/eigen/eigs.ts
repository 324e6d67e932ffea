import { checkChoice, checkInteger, checkNumber } from "../arguments.js";
import type { Runtime } from "../engine/runtime.js";
import type { Engine } from "../engine/types.js";
import { SegsumError } from "../errors.js";
import { andThen, runPending, type Task } from "../pending.js";
import type { Precondition } from "../program/iteration.js";
import { checkSignal, checkSquare } from "../solvers/options.js";
import { incomplete } from "../solvers/preconditioners/incomplete.js";
import { multigrid } from "../solvers/preconditioners/amg/amg.js";
import type { Program } from "../program/program.js";
import { runtimeFor, withProgram } from "../solvers/matrix/source.js";
import { FreeSystem } from "../solvers/matrix/stored.js";
import { yieldToEventLoop } from "../engine/tasks.js";
import type { LinearOperator } from "../solvers/types.js";
import { Lobpcg } from "./lobpcg.js";

export interface EigsOptions {
  engine?: Engine;
  /** Default 6, or all of a smaller matrix. */
  count?: number;
  /** By signed value. Default "largest". */
  which?: "largest" | "smallest";
  /** Each |A·v - λ·v| must fall below this times |λ|, or to rounding level. Default 1e-8. */
  tolerance?: number;
  /** Default 5000. */
  maxIterations?: number;
  signal?: AbortSignal;
}

export interface EigsResult {
  /** From the wanted end inward. */
  values: Float64Array;
  /** Orthonormal. */
  vectors: Float64Array[];
  converged: boolean;
  /** |A·v - λ·v| for each pair. */
  residuals: Float64Array;
  iterations: number;
}

/** The work of an iteration grows with the square of the count. */
const MAX_COUNT = 64;
/** Relative to |A|: the residual that counts as rounding, which matters for an eigenvalue near 0. */
const ROUNDING = 1e-13;
const LEAST_ROWS_FOR_MULTIGRID = 5000;

/** Only the end of a definite spectrum that is near 0 gains from an approximate inverse. */
function* preconditionerFor(program: Program, sign: number): Task<Precondition | undefined> {
  const { system } = program;
  if (
    system instanceof FreeSystem ||
    !system.diagonal.every((value) => sign * value >= 0) ||
    !system.diagonal.some(Boolean)
  )
    return undefined;
  const workshop = program.workshop(system, { blockSize: 1, aggregates: [] });
  // Multigrid would leave out the rows without a diagonal, and with them their eigenvectors.
  const large = system.rows >= LEAST_ROWS_FOR_MULTIGRID && system.diagonalSign !== 0;
  return yield* large ? multigrid(workshop) : incomplete(workshop, "ic0", true);
}

function* findPairs(runtime: Runtime, a: LinearOperator, options: EigsOptions): Task<EigsResult> {
  const sign =
    checkChoice("which", options.which ?? "largest", ["largest", "smallest"]) === "smallest" ? 1 : -1;
  const tolerance = checkNumber("tolerance", options.tolerance ?? 1e-8, 0);
  const limit = checkInteger("maxIterations", options.maxIterations ?? 5000, 0);
  const signal = checkSignal(options.signal);
  return yield* withProgram(runtime, a, function* (program, A) {
    const { system } = program;
    checkSquare("eigs", system);
    const count = checkInteger(
      "count",
      options.count ?? Math.min(6, system.rows),
      1,
      Math.min(system.rows, MAX_COUNT),
    );
    if (system instanceof FreeSystem) yield* system.probeSymmetry();
    if (!system.symmetric)
      throw new SegsumError("invalid-argument", "eigs needs a symmetric matrix, but this one is not");

    const precondition = yield* preconditionerFor(program, sign);
    // A few more than are wanted keep a cluster at the edge from slowing the last ones down.
    const size = Math.min(system.rows, count + Math.max(2, count >> 1));
    const search = new Lobpcg(program, A, precondition ?? ((r) => r), size, sign);
    yield* program.pack();
    yield* search.start();

    let normA = 0;
    for (let iterations = 0; ; iterations++) {
      const residuals = yield* search.residuals();
      const { values } = search;
      if (!residuals.every(Number.isFinite))
        throw new SegsumError("not-finite", "the products overflow; scale the matrix");
      normA = Math.max(normA, ...values.map((value, index) => Math.hypot(value, residuals[index])));
      const done = residuals.map(
        (residual, index) => residual <= Math.max(tolerance * Math.abs(values[index]), ROUNDING * normA),
      );
      const converged = done.slice(0, count).every(Boolean);
      if (converged || iterations >= limit || signal?.aborted) {
        const wanted = values.slice(0, count);
        const vectors = wanted.map((_, index) => search.vector(index));
        return {
          values: Float64Array.from(wanted, (value) => sign * value),
          vectors,
          converged,
          residuals: Float64Array.from(residuals.slice(0, count)),
          iterations,
        };
      }
      // A negative value shows that the matrix was not definite after all.
      yield* search.step(
        residuals.map((residual, index) => (done[index] ? 0 : 1 / residual)),
        values[0] > -1e-9 * normA,
      );
      yield* yieldToEventLoop(runtime);
    }
  });
}

/** A few eigenpairs at one end of a symmetric matrix's spectrum. A repeated eigenvalue comes as often as it occurs. */
export async function eigs(a: LinearOperator, options: EigsOptions = {}): Promise<EigsResult> {
  return andThen(runtimeFor(a, options, "f64"), (runtime) => runPending(findPairs(runtime, a, options)));
}
