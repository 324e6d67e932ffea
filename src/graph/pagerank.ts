import { checkBoolean, checkInteger, checkNumber, checkSignal, invalid } from "../arguments.js";
import { LoadedOperator } from "../engine/operator.js";
import type { Runtime } from "../engine/runtime.js";
import type { Engine, Operator } from "../engine/types.js";
import { SegsumError } from "../errors.js";
import { canonicalize, transposeUnchecked } from "../matrix/assemble.js";
import { checkHeader, checkSquare, csr, type Csr, type CsrInput } from "../matrix/csr.js";
import { checkVector, type Numbers } from "../matrix/floats.js";
import { takeOptions } from "../option-names.js";
import { runPending, type Task } from "../pending.js";
import { iterate } from "../program/iterate.js";
import { endIteration, settingsOf, Status, type Iteration } from "../program/iteration.js";
import type { CpuRunner } from "../program/cpu-runner.js";
import type { LinearMap, Recorder, Vec } from "../program/recorder.js";
import { checkCall, withEngine } from "../calls/engine-choice.js";
import { holding } from "../operator/source.js";
import { withProgram } from "../operator/with-program.js";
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
  /** Options that were ignored, and the like. */
  notes: string[];
}

/** The arguments, checked. `jumps` adds up to 1. */
interface Ranking {
  damping: number;
  tolerance: number;
  weighted: boolean;
  jumps: Float64Array;
  limit: number;
  signal?: AbortSignal;
}

const OPTIONS = [
  "engine",
  "damping",
  "personalization",
  "tolerance",
  "weighted",
  "maxIterations",
  "signal",
] as const;
/** Rounding errors can be as large as this, over 1 - damping. */
const ROUNDING = 4 * Number.EPSILON;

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

function checkRanking(n: number, options: PagerankOptions): Ranking {
  const { damping = 0.85, personalization, tolerance = 1e-10, weighted = true, maxIterations } = options;
  if (checkNumber("damping", damping, 0, 1) === 1)
    throw invalid("damping", damping, "below 1, or the scores are not unique");
  if (checkNumber("tolerance", tolerance, 0) === 0) throw invalid("tolerance", tolerance, "above 0");
  const jumps =
    personalization === undefined
      ? new Float64Array(n).fill(1)
      : checkVector("personalization", personalization, n, "rows").slice();
  const total = sumOfWeights("personalization", jumps, 0, n);
  if (total === 0 && n > 0)
    throw new SegsumError(
      "invalid-argument",
      "personalization is all zeros, but some vertex must have weight",
    );
  for (let vertex = 0; vertex < n; vertex++) jumps[vertex] /= total;
  return {
    damping,
    tolerance,
    weighted: checkBoolean("weighted", weighted),
    jumps,
    limit: (maxIterations ?? null) === null ? Infinity : checkInteger("maxIterations", maxIterations, 1),
    signal: checkSignal(options.signal),
  };
}

function* rank(
  runtime: Runtime,
  given: CsrInput | Operator,
  { damping, tolerance, weighted, jumps, limit, signal }: Ranking,
): Task<Omit<PagerankResult, "notes">> {
  runtime.checkAlive();
  const graph =
    given instanceof LoadedOperator
      ? yield* holding(given, (loaded) => enqueue(runtime, () => loaded.cpu.toCsr()))
      : csr(given as CsrInput);
  const n = graph.rows;
  if (n === 0) return { scores: jumps, converged: true, iterations: 0 };

  // Each step shrinks the error by the damping in the 1-norm, where it starts at 2 at most. So many steps always do.
  const enough = Math.max(Math.ceil((Math.log(tolerance) - Math.LN2) / Math.log(damping)), 1);
  // The size of a step mostly shows it sooner. Its 1-norm is at most √n times its 2-norm.
  const errorPerChange = (Math.sqrt(n) * damping) / (1 - damping);
  return yield* withProgram(runtime, transitions(graph, damping, weighted), function* (program, matrix) {
    const P = yield* matrix.map(program.placement);
    const x = program.steps.vector(n);
    const method = powerMethod(program.steps, P, x, jumps, errorPerChange);
    const runner = (yield* program.runner(1)) as CpuRunner;
    const [{ status, iterations }] = yield* iterate(runtime, runner, method, {
      settings: [settingsOf({ tolerance, limit: Math.min(limit, enough) })],
      eager: false,
      mustStop: () => signal?.aborted === true,
    });
    const converged = status === Status.Converged || iterations >= enough;
    return { scores: new Float64Array(runner.view(0, x)), converged, iterations };
  });
}

/** Entry (i, j) of the graph is a link from i to j, and its value is the link's weight. */
export async function pagerank(
  graph: CsrInput | Operator,
  given: PagerankOptions = {},
): Promise<PagerankResult> {
  checkCall(graph, given);
  if (!(graph instanceof LoadedOperator)) checkHeader(graph as CsrInput);
  checkSquare("pagerank", graph);
  const { options, notes } = takeOptions(given, OPTIONS);
  const ranking = checkRanking(graph.rows, options);
  const least = ROUNDING / (1 - ranking.damping);
  if (ranking.tolerance < least)
    notes.push(`the tolerance leaves out rounding errors, which may reach ${least.toPrecision(1)} or more`);
  if (ranking.signal?.aborted)
    return { scores: ranking.jumps, converged: graph.rows === 0, iterations: 0, notes };
  const result = await withEngine(
    graph,
    { engine: options.engine, innerPrecision: "f64" },
    (runtime, matrix) => runPending(rank(runtime, matrix, ranking)),
  );
  return { ...result, notes };
}
