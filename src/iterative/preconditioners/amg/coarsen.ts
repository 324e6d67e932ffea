// One step down the hierarchy: strength, aggregates, the smoothed prolongation and the Galerkin product.

import { NULL, type Address } from "../../../cpu/address.js";
import {
  aggregate,
  condense,
  indicateAggregates,
  markStrong,
  restrictScales,
  sampleStrong,
  type Aggregates,
  type Graph,
} from "../../../cpu/aggregation.js";
import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import type { F64Vector } from "../../../cpu/heap-vector.js";
import { transpose, tripleProduct } from "../../../cpu/sparse-product.js";
import type { Task } from "../../../pending.js";
import type { Algebra } from "./algebra.js";
import { nodeOfEachUnknown, tentativeProlongation, type Modes } from "./modes.js";

/** On the finest level. It halves on each coarser one, whose rows spread over more entries. */
const STRENGTH = { scalar: 0.08, blocks: 0.02 };
/** A level that keeps more of its unknowns than this is not worth having. */
const STALLED = 0.75;
const MOST_FILL = 1.25;

export interface Grid {
  depth: number;
  matrix: HeapMatrix;
  /** For each row, what its diagonal would be if nothing had cancelled. */
  scales: F64Vector;
  modes: Modes | undefined;
}

interface NextLevel {
  prolongation: HeapMatrix;
  restriction: HeapMatrix;
  coarse: Grid;
}

/** Aggregates, with a sample of the strong connections that they were made for. */
export interface KeptAggregates extends Aggregates {
  sample: Uint8Array;
}

/** The sample has every so many connections. If more than the share below have changed, the aggregates are stale. */
const SAMPLE = { stride: 17, mostChanged: 0.005 };

/** The aggregates in `memory` if they still suit the strong connections, and otherwise new ones for this level and below. */
function* aggregatesFor(
  { executor, arena }: Algebra,
  graph: Graph,
  strong: Address,
  depth: number,
  memory: KeptAggregates[],
): Task<KeptAggregates> {
  const sample = sampleStrong(graph, strong, SAMPLE.stride);
  const known = memory.at(depth);
  const changed = known?.sample.reduce((count, was, index) => count + Number(was !== sample[index]), 0) ?? 0;
  if (known && known.sample.length === sample.length && changed <= SAMPLE.mostChanged * sample.length)
    return known;
  memory.length = depth;
  return { ...(yield* aggregate(executor, arena, graph, strong)), sample };
}

/** The aggregates, and for scalar unknowns a byte for each entry that says whether the connection is strong. */
function* findAggregates(
  algebra: Algebra,
  { depth, modes }: Grid,
  unknowns: Graph,
  memory: KeptAggregates[],
): Task<{ aggregates: KeptAggregates; strong: Address }> {
  const { executor, arena } = algebra;
  if (!modes) {
    const strong = yield* markStrong(executor, arena, unknowns, STRENGTH.scalar / 2 ** depth);
    return { aggregates: yield* aggregatesFor(algebra, unknowns, strong, depth, memory), strong };
  }
  const count = modes.nodePtr.length - 1;
  const nodes = {
    matrix: algebra.matrix(count, count, unknowns.matrix.entries),
    inverses: algebra.vector(count),
  };
  yield* condense(executor, arena, unknowns, modes.nodePtr, nodeOfEachUnknown(modes), nodes);
  const strong = yield* markStrong(executor, arena, nodes, STRENGTH.blocks / 2 ** depth);
  const aggregates = yield* aggregatesFor(algebra, nodes, strong, depth, memory);
  arena.drop(nodes.matrix, nodes.inverses);
  arena.free(strong);
  // Lumping weak connections keeps only constants, so other modes are smoothed with the whole matrix.
  return { aggregates, strong: NULL };
}

function* tentative(
  algebra: Algebra,
  { modes }: Grid,
  aggregates: Aggregates,
): Task<{ matrix: HeapMatrix; modes?: Modes }> {
  if (!modes) return { matrix: indicateAggregates(algebra.arena, aggregates) };
  const { prolongation, coarse } = yield* tentativeProlongation(
    modes,
    aggregates,
    algebra.executor.checkpoint,
  );
  return { matrix: algebra.copyOf(prolongation), modes: coarse };
}

/** Undefined if it would exceed a finite budget, or make the matrix much fuller. */
function* galerkin(
  algebra: Algebra,
  matrix: HeapMatrix,
  prolongation: HeapMatrix,
  budget: number,
): Task<[HeapMatrix, HeapMatrix] | undefined> {
  const restriction = yield* transpose(algebra.executor, algebra.arena, prolongation);
  const coarse = yield* tripleProduct(
    algebra.executor,
    algebra.arena,
    restriction,
    matrix,
    prolongation,
    2 * budget,
  );
  if (coarse && (budget === Infinity || coarse.entries <= MOST_FILL * matrix.entries))
    return [restriction, coarse];
  algebra.arena.drop(restriction, ...(coarse ? [coarse] : []));
  return undefined;
}

/**
 * Undefined where the grid does not coarsen. `memory` holds each level's aggregates from one set-up to the next.
 * `radius` is that of D⁻¹·A, and `budget` bounds the multiplications in one sparse product.
 */
export function* coarsen(
  algebra: Algebra,
  grid: Grid,
  { inverses, radius }: { inverses: F64Vector; radius: number },
  memory: KeptAggregates[],
  budget: number,
): Task<NextLevel | undefined> {
  const { executor, arena } = algebra;
  const { matrix, depth } = grid;
  const { aggregates, strong } = yield* findAggregates(algebra, grid, { matrix, inverses }, memory);
  const rough = yield* tentative(algebra, grid, aggregates);
  if (rough.matrix.cols === 0 || rough.matrix.cols > STALLED * matrix.rows) return undefined;
  memory[depth] = aggregates;

  const smoothing = { inverses, omega: 4 / 3 / radius, strong };
  const smoothed = yield* tripleProduct(executor, arena, smoothing, matrix, rough.matrix, budget);
  arena.free(strong);

  // Around the hubs of a graph, smoothing would make the coarse matrix dense. Plain aggregates never do.
  let prolongation = smoothed ?? rough.matrix;
  if (smoothed) arena.drop(rough.matrix);
  let result = smoothed && (yield* galerkin(algebra, matrix, smoothed, budget));
  if (smoothed && !result) {
    arena.drop(smoothed);
    prolongation = (yield* tentative(algebra, grid, aggregates)).matrix;
  }
  result ??= (yield* galerkin(algebra, matrix, prolongation, Infinity)) as [HeapMatrix, HeapMatrix];

  const [restriction, coarse] = result;
  const scales = algebra.vector(coarse.rows);
  yield* restrictScales(executor, restriction, grid.scales, scales);
  return {
    prolongation,
    restriction,
    coarse: { depth: depth + 1, matrix: coarse, scales, modes: rough.modes },
  };
}
