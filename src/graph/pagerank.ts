import { checkBoolean, checkInteger, checkNumber, invalid } from "../arguments.js";
import { LoadedOperator } from "../engine/operator.js";
import type { Runtime } from "../engine/runtime.js";
import type { Engine, Operator } from "../engine/types.js";
import { SegsumError } from "../errors.js";
import { canonicalize, transposeUnchecked } from "../matrix/assemble.js";
import { csr, type Csr, type CsrInput } from "../matrix/csr.js";
import type { Numbers } from "../matrix/floats.js";
import { andThen, runPending, type Task } from "../pending.js";
import { iterate } from "../program/iterate.js";
import { endIteration, settingsOf, Status, type Iteration } from "../program/iteration.js";
import { checkSignal, checkSquare, checkVector } from "../solvers/options.js";
import type { CpuRunner } from "../program/cpu-runner.js";
import type { LinearMap, Recorder, Vec } from "../program/recorder.js";
import { runtimeFor } from "../solvers/engine-choice.js";
import { holding } from "../solvers/matrix/source.js";
import { withProgram } from "../solvers/with-program.js";
import { enqueue } from "../engine/tasks.js";

export interface PagerankOptions {
  engine?: Engine;
  /** The chance of following a link. Default 0.85. */
  damping?: number;
  /** Where a jump lands, also from a vertex without links. Any weights of at least 0; default: all alike. */
  personalization?: Numbers;
  /** A bound on the 1-norm of the error, whatever the size of the graph. Default 1e-10. */
  tolerance?: number;
  /** False counts each entry that is not 0 as 1. */
  weighted?: boolean;
  /** Default: as many as the damping can need. */
  maxIterations?: number;
  signal?: AbortSignal;
}

export interface PagerankResult {
  /** They add up to 1. */
  scores: Float64Array;
  converged: boolean;
  iterations: number;
}

function sumOfWeights(name: string, weights: ArrayLike<number>, first: number, end: number): number {
  let sum = 0;
  for (let index = first; index < end; index++) {
    const weight = weights[index];
    if (!(weight >= 0 && weight < Infinity)) {
      throw new SegsumError(
        weight < 0 ? "invalid-argument" : "not-finite",
        `${name}[${index}] is ${weight}, but must be a finite number of at least 0`,
      );
    }
    sum += weight;
  }
  if (sum === Infinity)
    throw new SegsumError("not-finite", `the sum of ${name} from [${first}] is beyond f64; scale them`);
  return sum;
}

/** Entry (j, i) is the chance of following a link from i to j. The column of a vertex without links is empty. */
function transitions(given: Csr, damping: number, weighted: boolean): Csr {
  const graph = weighted ? given : canonicalize(structuredClone(given));
  const { rows, rowPtr } = graph;
  const weights = weighted ? graph.values : graph.values.map((value) => Number(value !== 0));
  const values = new Float64Array(weights.length);
  for (let row = 0; row < rows; row++) {
    const sum = sumOfWeights("values", weights, rowPtr[row], rowPtr[row + 1]);
    for (let entry = rowPtr[row]; sum > 0 && entry < rowPtr[row + 1]; entry++)
      values[entry] = damping * (weights[entry] / sum);
  }
  return transposeUnchecked({ ...graph, values });
}

/** The power method. What does not follow a link, by chance or for want of one, jumps. */
function powerMethod(
  steps: Recorder,
  P: LinearMap,
  x: Vec,
  jumps: Float64Array,
  errorPerChange: number,
): Iteration {
  const { vector, block, apply, combine, scale, addTo, dot, sub, mul, sqrt } = steps;
  const [v, ones, next] = [
    vector(x.length, jumps),
    vector(x.length, new Float64Array(x.length).fill(1)),
    vector(x.length),
  ];
  const start = block(() => scale(x, 1, v));
  const iteration = block(() => {
    addTo(next, sub(1, dot(apply(P, x, next), ones)), v);
    combine(x, 1, next, -1, x);
    const square = dot(x, x);
    scale(x, 1, next);
    endIteration(steps, mul(errorPerChange, sqrt(square)));
  });
  return { start, iteration: () => [iteration] };
}

function* rank(runtime: Runtime, given: CsrInput | Operator, options: PagerankOptions): Task<PagerankResult> {
  const { damping = 0.85, personalization, tolerance = 1e-10, weighted = true } = options;
  if (checkNumber("damping", damping, 0, 1) === 1)
    throw invalid("damping", damping, "below 1, or the scores are not unique");
  if (checkNumber("tolerance", tolerance, 0) === 0) throw invalid("tolerance", tolerance, "above 0");
  const signal = checkSignal(options.signal);
  const graph =
    given instanceof LoadedOperator
      ? yield* holding(given, (loaded) => enqueue(runtime, () => loaded.cpu.toCsr()))
      : csr(given as CsrInput);
  checkSquare("pagerank", graph);
  const n = graph.rows;
  const jumps =
    personalization === undefined
      ? new Float64Array(n).fill(1)
      : checkVector("personalization", personalization, n, "rows").slice();
  const total = sumOfWeights("personalization", jumps, 0, n);
  if (n === 0) return { scores: jumps, converged: true, iterations: 0 };
  if (total === 0)
    throw new SegsumError(
      "invalid-argument",
      "personalization is all zeros, but some vertex must have weight",
    );
  for (let vertex = 0; vertex < n; vertex++) jumps[vertex] /= total;

  // Each step shrinks the error by the damping in the 1-norm, which is at most √n times the 2-norm.
  const errorPerChange = (Math.sqrt(n) * damping) / (1 - damping);
  const needed = Math.ceil(Math.log(tolerance / (4 * errorPerChange + tolerance)) / Math.log(damping)) || 0;
  const limit = checkInteger("maxIterations", options.maxIterations ?? needed + 10, 1);
  return yield* withProgram(
    runtime,
    transitions(graph, damping, checkBoolean("weighted", weighted)),
    function* (program, matrix) {
      const P = yield* matrix.map(program.placement);
      const x = program.steps.vector(n);
      const method = powerMethod(program.steps, P, x, jumps, errorPerChange);
      const runner = (yield* program.runner(1)) as CpuRunner;
      const settings = [settingsOf({ tolerance, limit })];
      const [{ status, iterations }] = yield* iterate(runtime, runner, method, {
        settings,
        eager: false,
        mustStop: () => signal?.aborted === true,
      });
      return {
        scores: new Float64Array(runner.view(0, x)),
        converged: status === Status.Converged,
        iterations,
      };
    },
  );
}

/** Entry (i, j) of the graph is a link from i to j, and its value is the link's weight. */
export async function pagerank(
  graph: CsrInput | Operator,
  options: PagerankOptions = {},
): Promise<PagerankResult> {
  return andThen(runtimeFor(graph, options, "f64"), (runtime) => runPending(rank(runtime, graph, options)));
}
