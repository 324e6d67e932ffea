import { checkChoice, checkInteger, checkNumber } from "../arguments.js";
import type { Engine } from "../engine/types.js";
import { SegsumError } from "../errors.js";
import { checkSquare } from "../matrix/csr.js";
import { lengthOf } from "../matrix/floats.js";
import { takeOptions } from "../option-names.js";
import { runPending, type Task } from "../pending.js";
import { unlessStopped, yieldToEventLoop, type Checkpoint } from "../engine/tasks.js";
import type { Program } from "../program/program.js";
import type { Precondition } from "../program/recorder.js";
import { checkCall, withEngine } from "../solvers/engine-choice.js";
import { checkOperator, type SolverMatrix } from "../solvers/matrix/source.js";
import { checkSignal } from "../solvers/options.js";
import { PreconditionerStore } from "../solvers/preconditioners/store.js";
import { PRECONDITIONERS } from "../solvers/preconditioners/table.js";
import type { LinearOperator } from "../solvers/types.js";
import { withProgram } from "../solvers/with-program.js";
import { symmetricEigen } from "./dense.js";
import { Lobpcg } from "./lobpcg.js";
import { RowScales } from "./row-scales.js";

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
  /** Options that were ignored. */
  notes: string[];
}

type Pairs = Omit<EigsResult, "notes">;

/** The arguments, checked. The search is for the smallest pairs of sign·A. */
interface Search {
  count: number;
  sign: number;
  tolerance: number;
  limit: number;
  signal?: AbortSignal;
}

const OPTIONS = ["engine", "count", "which", "tolerance", "maxIterations", "signal"] as const;
/** To ignore one of these would solve another problem. */
const OTHER_PROBLEMS = { M: "mass", B: "mass", mass: "mass", sigma: "shift", shift: "shift" };

/** The work of an iteration grows with the square of the count. */
const MAX_COUNT = 64;
/** Up to this size, or four times that of the block, a matrix with uneven rows is decomposed whole. */
const MOST_DENSE_ROWS = 100;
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

function residualLengths(residuals: Float64Array[]): number[] {
  const lengths = residuals.map((residual) => lengthOf(residual));
  if (lengths.every(Number.isFinite)) return lengths;
  throw new SegsumError("not-finite", "the products overflow; scale the matrix");
}

/** A block that spans nearly everything would mix the huge rows into all others, and lose the small eigenvalues. */
function* decomposeWhole(block: Lobpcg, scales: RowScales, { count, sign, tolerance }: Search): Task<Pairs> {
  const columns: number[][] = [];
  for (let column = 0; column < scales.rows; column++) {
    const product = yield* block.multiply(new Float64Array(scales.rows).fill(sign, column, column + 1));
    columns.push(Array.from(product));
  }
  const all = symmetricEigen(columns);
  const values = Float64Array.from(all.values.slice(0, count), (value) => sign * value);
  const vectors = all.vectors.slice(0, count).map((vector) => Float64Array.from(vector));
  const residuals: Float64Array[] = [];
  for (const [index, vector] of vectors.entries())
    residuals.push((yield* block.multiply(vector)).map((value, row) => value - values[index] * vector[row]));
  const lengths = residualLengths(residuals);
  const converged = lengths.every(
    (length, index) =>
      length <= tolerance * Math.abs(values[index]) ||
      scales.isRounding(residuals[index], values[index], vectors[index]),
  );
  return { values, vectors, converged, residuals: Float64Array.from(lengths), iterations: 0 };
}

function* findPairs(program: Program, matrix: SolverMatrix, search: Search): Task<Pairs> {
  const { count, sign, tolerance, limit, signal } = search;
  const { runtime } = program;
  if (!(yield* matrix.isSymmetric())) {
    const advice = matrix.stored?.notesOnEmptySide ?? [];
    throw new SegsumError(
      "invalid-argument",
      ["eigs needs a symmetric matrix, but this one is not", ...advice].join("; "),
    );
  }
  const A = yield* matrix.map(program.placement);
  const weights = matrix.stored?.rowWeights.view.slice();
  // After an abort the search still starts, so that there are pairs to return.
  const aborted = (): boolean => signal?.aborted === true;
  const precondition = yield* unlessStopped(runtime, aborted, (checkpoint) =>
    preconditionerFor(program, matrix, sign, checkpoint),
  );
  // A few more than are wanted keep a cluster at the edge from slowing the last ones down.
  const size = Math.min(matrix.rows, count + Math.max(2, count >> 1));
  const block = new Lobpcg(program, A, precondition ?? ((r) => r), matrix.rows, size, sign);
  yield* unlessStopped(runtime, aborted, (checkpoint) => program.pack(checkpoint));
  yield* block.open();
  const scales = weights
    ? new RowScales(weights)
    : yield* RowScales.probe(matrix.rows, (x) => block.multiply(x));
  if (scales.isUneven && matrix.rows <= Math.max(MOST_DENSE_ROWS, 4 * size))
    return yield* decomposeWhole(block, scales, search);

  const isNearZero = matrix.stored ? precondition !== undefined : sign === 1;
  const damping = isNearZero ? scales.dampingOfHugeRows(3 * size) : undefined;
  yield* block.start(damping);
  let normA = 0;
  for (let iterations = 0; ; iterations++) {
    const residuals = yield* block.residuals();
    const lengths = residualLengths(residuals);
    const { values } = block;
    const done = values.map(
      (value, index) =>
        lengths[index] <= tolerance * Math.abs(value) ||
        scales.isRounding(residuals[index], value, block.vector(index)),
    );
    const converged = done.slice(0, count).every(Boolean);
    if (converged || iterations >= limit || aborted()) {
      const wanted = values.slice(0, count);
      return {
        values: Float64Array.from(wanted, (value) => sign * value),
        vectors: wanted.map((_, index) => new Float64Array(block.vector(index))),
        converged,
        residuals: Float64Array.from(lengths.slice(0, count)),
        iterations,
      };
    }
    normA = Math.max(normA, ...values.map((value, index) => Math.hypot(value, lengths[index])));
    // A negative value shows that the matrix was not definite after all.
    const isDefinite = values[0] > -1e-9 * normA;
    yield* block.step(
      lengths.map((length, index) => (done[index] ? 0 : length)),
      isDefinite ? (precondition ? "preconditioner" : damping) : undefined,
    );
    yield* yieldToEventLoop(runtime);
  }
}

function checkSameProblem(options: object): void {
  const isMatrix = ["rowPtr", "apply", "multiply"].some((key) => key in options);
  const [name, ours] = isMatrix
    ? ["a second matrix", "mass"]
    : (Object.entries(OTHER_PROBLEMS).find(
        ([key]) => (options as Record<string, unknown>)[key] !== undefined,
      ) ?? []);
  if (!name) return;
  const pointer = name === ours ? "" : `eigs does not take ${isMatrix ? name : `the option "${name}"`}: `;
  throw new SegsumError(
    "invalid-argument",
    `${pointer}the option "${ours}" is reserved for that problem, which eigs cannot solve yet`,
  );
}

/** A few eigenpairs at one end of a symmetric matrix's spectrum. A repeated eigenvalue comes as often as it occurs. */
export async function eigs(a: LinearOperator, given: EigsOptions = {}): Promise<EigsResult> {
  checkCall(a, given);
  checkSameProblem(given);
  checkOperator(a);
  checkSquare("eigs", a);
  const { options, notes } = takeOptions(given, OPTIONS);
  const search: Search = {
    count: checkInteger("count", options.count ?? Math.min(6, a.rows), 1, Math.min(a.rows, MAX_COUNT)),
    sign: checkChoice("which", options.which ?? "largest", ["largest", "smallest"]) === "smallest" ? 1 : -1,
    tolerance: checkNumber("tolerance", options.tolerance ?? 1e-8, 0),
    limit: checkInteger("maxIterations", options.maxIterations ?? 5000, 0),
    signal: checkSignal(options.signal),
  };
  if (search.signal?.aborted) {
    const unknown = new Float64Array(search.count).fill(NaN);
    const vectors = Array.from(unknown, () => new Float64Array(a.rows));
    return { values: unknown, vectors, converged: false, residuals: unknown.slice(), iterations: 0, notes };
  }
  const pairs = await withEngine(a, { engine: options.engine, innerPrecision: "f64" }, (runtime, operator) =>
    runPending(withProgram(runtime, operator, (program, matrix) => findPairs(program, matrix, search))),
  );
  return { ...pairs, notes };
}
