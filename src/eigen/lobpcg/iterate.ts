// The search by LOBPCG: its preconditioner, its batches and its end.

import type { F64Vector } from "../../cpu/heap-vector.js";
import { EngineExecutor } from "../../engine/executor.js";
import type { Runtime } from "../../engine/runtime.js";
import { unlessStopped, yieldToEventLoop, type Checkpoint } from "../../engine/tasks.js";
import type { Task } from "../../pending.js";
import { Program } from "../../program/program.js";
import type { Precondition } from "../../program/recorder.js";
import type { SolverMatrix } from "../../operator/source.js";
import { adaptiveAmg } from "../../iterative/preconditioners/amg/adaptive.js";
import { PreconditionerStore } from "../../iterative/preconditioners/store.js";
import { PRECONDITIONERS } from "../../iterative/preconditioners/table.js";
import { Basis } from "../basis.js";
import { unitVector } from "../dense/columns.js";
import { jacobiEigen } from "../dense/jacobi.js";
import { tooFewEigenvalues, type Mass } from "../mass.js";
import { Problem, type Apply } from "../problem.js";
import type { Findings, Pair, Search } from "../types.js";
import { BATCH, blockSizeFor, Lobpcg } from "./lobpcg.js";

/** Up to this size, or four times that of the block, a matrix with uneven rows is decomposed whole. */
const MOST_DENSE_ROWS = 100;
const LEAST_ROWS_FOR_MULTIGRID = 5000;
/** Batches go this much below the tolerance, since their residuals mix when they are joined. */
const BATCH_MARGIN = 0.1;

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
  const setup = yield* store.setUp(large ? adaptiveAmg : PRECONDITIONERS.ic0, stored, "definite", checkpoint);
  return yield* setup.attach(program);
}

/** Records some maps as blocks of a program, which then runs them where the engine wants its products. */
function recordMaps(
  program: Program,
  rows: number,
  maps: (Precondition | undefined)[],
): (Apply | undefined)[] {
  const { vector, block } = program.steps;
  const [input, output] = [vector(rows), vector(rows)];
  return maps.map((map) => {
    if (!map) return undefined;
    let result = output;
    const steps = block(() => (result = map(input, output)));
    return function* (x, out) {
      const runner = yield* program.runner(1);
      yield* runner.write(0, input, x);
      yield* runner.run([steps]);
      yield* runner.read(0, result, out);
    };
  });
}

/** A block that spans nearly everything would mix the huge rows into all others, and lose the small eigenvalues. */
function* decomposeWhole(problem: Problem, { count, sign }: Search): Task<Pair[]> {
  const { rows } = problem;
  const columns: Float64Array[] = [];
  for (let column = 0; column < rows; column++)
    columns.push((yield* problem.multiply(unitVector(rows, column))).map((value) => sign * value));
  const { values, vectors } = jacobiEigen(columns);
  const x = new Basis(problem, 1).vector(0);
  const pairs: Pair[] = [];
  for (let index = 0; index < count; index++) {
    x.view.set(vectors[index]);
    pairs.push(yield* problem.pairOf(sign * values[index], x));
  }
  return pairs;
}

function* inBatches(
  problem: Problem,
  { count, sign, tolerance, limit, signal }: Search,
  precondition: Apply | undefined,
  damping: Float64Array | undefined,
): Task<Omit<Findings, "converged">> {
  const block = new Lobpcg(problem, count, sign);
  const guide = function* (r: F64Vector): Task {
    if (precondition) yield* precondition(r, r);
    else if (damping) r.view.forEach((value, row, view) => (view[row] = value * damping[row]));
  };
  if (count > BATCH) problem.tolerance = BATCH_MARGIN * tolerance;
  let [iterations, radius, isDefinite] = [0, 0, true];
  const pairs: Pair[] = [];
  while (block.locked < count) {
    const wanted = Math.min(BATCH, count - block.locked);
    yield* block.start(damping);
    if (block.width < wanted) throw tooFewEigenvalues(count, block.locked + block.width);
    for (; ; iterations++) {
      const verdicts = yield* block.judge();
      const active = [...verdicts.keys()].filter((index) => !verdicts[index].isConverged);
      if (!(active[0] < wanted) || iterations >= limit || signal?.aborted) {
        for (let index = 0; index < wanted && count <= BATCH; index++)
          pairs.push({ ...verdicts[index], vector: block.basis.vector(index).view.slice() });
        break;
      }
      radius = Math.max(radius, ...verdicts.map(({ reach }) => reach));
      // A negative value shows that the matrix was not definite after all.
      isDefinite &&= sign * verdicts[0].value > -1e-9 * radius;
      yield* block.step(active, isDefinite ? guide : undefined);
    }
    block.lock(wanted);
  }
  problem.tolerance = tolerance;
  return { pairs: count > BATCH ? yield* block.basis.extractPairs(count, sign) : pairs, iterations };
}

function* iterateIn(
  program: Program,
  matrix: SolverMatrix,
  mass: Mass | undefined,
  search: Search,
): Task<Findings> {
  const { runtime, placement, steps, arena } = program;
  const { count, sign, signal } = search;
  // After an abort the search still starts, so that there are pairs to return.
  const aborted = (): boolean => signal?.aborted === true;
  const [K, M] = [yield* matrix.map(placement), mass && (yield* mass.matrix.map(placement))];
  const [timesK, timesM, precondition] = recordMaps(program, matrix.rows, [
    (x, out) => steps.apply(K, x, out),
    M && ((x, out) => steps.apply(M, x, out)),
    yield* unlessStopped(runtime, aborted, (checkpoint) =>
      preconditionerFor(program, matrix, sign, checkpoint),
    ),
  ]);
  const executor = new EngineExecutor(runtime, () => yieldToEventLoop(runtime));
  const maps = placement.withGpu ? { stiffness: timesK, mass: timesM } : {};
  const problem = new Problem(executor, arena, matrix, mass, search.tolerance, maps);
  yield* problem.weighRows();
  yield* unlessStopped(runtime, aborted, (checkpoint) => program.pack(checkpoint));

  const size = blockSizeFor(count);
  const isSmall = matrix.rows <= Math.max(MOST_DENSE_ROWS, 4 * size, count > 2 * BATCH ? 0 : 6 * count);
  const isNearZero = matrix.stored ? precondition !== undefined : sign === 1;
  const damping = isNearZero ? problem.scales.dampingOfHugeRows(count + 3 * size) : undefined;
  const { pairs, iterations } =
    !mass && isSmall && problem.scales.isUneven
      ? { pairs: yield* decomposeWhole(problem, search), iterations: 0 }
      : yield* inBatches(problem, search, precondition, damping);
  return {
    pairs,
    iterations,
    converged: pairs.length === count && pairs.every(({ isConverged }) => isConverged),
  };
}

/** Only "gpu" and "hybrid" give the products to the GPU. */
export function* iterate(
  runtime: Runtime,
  matrix: SolverMatrix,
  mass: Mass | undefined,
  search: Search,
): Task<Findings> {
  const program = new Program(runtime, { precision: "f64", withGpu: runtime.insistsOnGpu });
  try {
    return yield* iterateIn(program, matrix, mass, search);
  } finally {
    program.dispose();
  }
}
