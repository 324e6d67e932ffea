import { checkChoice, checkInteger, checkNumber } from "../arguments.js";
import type { Runtime } from "../engine/runtime.js";
import type { Engine } from "../engine/types.js";
import { SegsumError } from "../errors.js";
import { andThen, runPending, type Task } from "../pending.js";
import { unlessStopped, yieldToEventLoop, type Checkpoint } from "../engine/tasks.js";
import type { Program } from "../program/program.js";
import type { Precondition } from "../program/recorder.js";
import { runtimeFor } from "../solvers/engine-choice.js";
import type { SolverMatrix } from "../solvers/matrix/source.js";
import { checkSignal, checkSquare } from "../solvers/options.js";
import { PreconditionerStore } from "../solvers/preconditioners/store.js";
import { PRECONDITIONERS } from "../solvers/preconditioners/table.js";
import type { LinearOperator } from "../solvers/types.js";
import { withProgram } from "../solvers/with-program.js";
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
function* preconditionerFor(
  program: Program,
  { stored }: SolverMatrix,
  sign: number,
  checkpoint: Checkpoint,
): Task<Precondition | undefined> {
  if (!stored || !stored.diagonal.every((value) => sign * value >= 0) || !stored.diagonal.some(Boolean))
    return undefined;
  // Multigrid would leave out the rows without a diagonal, and with them their eigenvectors.
  const large = stored.rows >= LEAST_ROWS_FOR_MULTIGRID && stored.diagonalSign !== 0;
  const store = program.arena.own(new PreconditionerStore(program.runtime.heap));
  const setup = yield* store.setUp(
    large ? PRECONDITIONERS.amg : PRECONDITIONERS.ic0,
    stored,
    "definite",
    checkpoint,
  );
  return yield* setup.attach(program);
}

function* findPairs(runtime: Runtime, a: LinearOperator, options: EigsOptions): Task<EigsResult> {
  const sign =
    checkChoice("which", options.which ?? "largest", ["largest", "smallest"]) === "smallest" ? 1 : -1;
  const tolerance = checkNumber("tolerance", options.tolerance ?? 1e-8, 0);
  const limit = checkInteger("maxIterations", options.maxIterations ?? 5000, 0);
  const signal = checkSignal(options.signal);
  return yield* withProgram(runtime, a, function* (program, matrix) {
    checkSquare("eigs", matrix);
    const count = checkInteger(
      "count",
      options.count ?? Math.min(6, matrix.rows),
      1,
      Math.min(matrix.rows, MAX_COUNT),
    );
    if (!(yield* matrix.isSymmetric()))
      throw new SegsumError("invalid-argument", "eigs needs a symmetric matrix, but this one is not");

    const A = yield* matrix.map(program.placement);
    // After an abort the search still starts, so that there are pairs to return.
    const aborted = (): boolean => signal?.aborted === true;
    const precondition = yield* unlessStopped(runtime, aborted, (checkpoint) =>
      preconditionerFor(program, matrix, sign, checkpoint),
    );
    // A few more than are wanted keep a cluster at the edge from slowing the last ones down.
    const size = Math.min(matrix.rows, count + Math.max(2, count >> 1));
    const search = new Lobpcg(program, A, precondition ?? ((r) => r), matrix.rows, size, sign);
    yield* unlessStopped(runtime, aborted, (checkpoint) => program.pack(checkpoint));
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
      if (converged || iterations >= limit || aborted()) {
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
