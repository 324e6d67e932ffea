// One step down the hierarchy: strength, aggregates, the prolongation P and the Galerkin product Pᵀ·A·P.
//
// On a mesh, each aggregate is a node with its strong neighbours, and P is smoothed. In other graphs, and above all around
// hubs, that would make the coarse matrix dense. There the aggregates are trees of heavy ties, and P stays plain.

import { NULL, type Address } from "../../../cpu/address.js";
import {
  aggregate,
  condense,
  growForest,
  indicateAggregates,
  markStrong,
  restrictScales,
  sampleStrong,
  type Aggregates,
  type Graph,
} from "../../../cpu/aggregation.js";
import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import type { F64Vector } from "../../../cpu/heap-vector.js";
import { NO_LIMITS, transpose, tripleProduct, type Limits } from "../../../cpu/sparse-product.js";
import type { Task } from "../../../pending.js";
import type { Algebra } from "./algebra.js";
import { looksLikeMesh } from "./locality.js";
import { nodeOfEachUnknown, tentativeProlongation, type Modes } from "./modes.js";

/**
 * On the finest level. It halves on each coarser one, whose rows spread over more entries. A flow is best served by
 * aggregates that are narrow across it.
 */
const STRENGTH = { scalar: 0.08, flow: 0.12, blocks: 0.02 };
/** A level that keeps more of its unknowns than this is not worth having. */
const STALLED = 0.75;
/** Smoothing may give the coarse matrix so many times the entries of the fine one. */
const MOST_FILL = 1.25;

export interface Grid {
  depth: number;
  matrix: HeapMatrix;
  /** For each row, what its diagonal would be if nothing had cancelled. */
  scales: F64Vector;
  modes: Modes | undefined;
  /** False once a finer level has shown that the graph is no mesh. */
  isMesh: boolean;
}

interface NextLevel {
  prolongation: HeapMatrix;
  restriction: HeapMatrix;
  coarse: Grid;
}

/** Aggregates, with a sample of the strong connections that they were made for. */
export interface KeptAggregates extends Aggregates {
  sample: Uint8Array;
  isMesh: boolean;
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
  const aggregates = yield* aggregate(executor, arena, graph, strong);
  return { ...aggregates, sample, isMesh: looksLikeMesh(graph.matrix.csr, aggregates) };
}

/** The graph between the nodes. Unless that is the given one, the caller drops it. */
function* graphOfNodes(algebra: Algebra, unknowns: Graph, modes: Modes | undefined): Task<Graph> {
  if (!modes) return unknowns;
  const count = modes.nodePtr.length - 1;
  const nodes = {
    matrix: algebra.matrix(count, count, unknowns.matrix.entries),
    inverses: algebra.vector(count),
  };
  yield* condense(algebra.executor, algebra.arena, unknowns, modes.nodePtr, nodeOfEachUnknown(modes), nodes);
  return nodes;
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

function isStalled({ rows, cols }: HeapMatrix): boolean {
  return cols === 0 || cols > STALLED * rows;
}

/** Undefined if it would pass a limit. */
function* galerkin(
  algebra: Algebra,
  grid: Grid,
  prolongation: HeapMatrix,
  modes: Modes | undefined,
  limits: Limits,
): Task<NextLevel | undefined> {
  const { executor, arena } = algebra;
  const restriction = yield* transpose(executor, arena, prolongation);
  const matrix = yield* tripleProduct(
    executor,
    arena,
    restriction,
    grid.matrix,
    prolongation,
    limits,
    modes !== undefined,
  );
  if (!matrix) return void arena.drop(restriction, prolongation);
  const scales = algebra.vector(matrix.rows);
  yield* restrictScales(executor, restriction, grid.scales, scales);
  return { prolongation, restriction, coarse: { ...grid, depth: grid.depth + 1, matrix, scales, modes } };
}

/** What the prolongation is made from: the matrix, or its symmetric part. */
export interface Ties extends Graph {
  /** Of D⁻¹ times that matrix. */
  radius: number;
  /** Whether the skew part, which this leaves out, matters. */
  isFlow: boolean;
}

function* byNeighbourhoods(
  algebra: Algebra,
  grid: Grid,
  ties: Ties,
  memory: KeptAggregates[],
  budget: number,
): Task<NextLevel | undefined> {
  const { executor, arena } = algebra;
  const { matrix, depth, modes } = grid;
  const nodes = yield* graphOfNodes(algebra, ties, modes);
  const strong = yield* markStrong(
    executor,
    arena,
    nodes,
    STRENGTH[modes ? "blocks" : ties.isFlow ? "flow" : "scalar"] / 2 ** depth,
  );
  const aggregates = (memory[depth] = yield* aggregatesFor(algebra, nodes, strong, depth, memory));
  if (modes) arena.drop(nodes.matrix, nodes.inverses);
  if (!aggregates.isMesh) {
    arena.free(strong);
    return yield* byTrees(algebra, { ...grid, isMesh: false }, ties);
  }
  const rough = yield* tentative(algebra, grid, aggregates);
  if (isStalled(rough.matrix)) return undefined;

  // Lumping weak connections keeps only constants, so other modes are smoothed with the whole matrix.
  const smoothing = { inverses: ties.inverses, omega: 4 / 3 / ties.radius, strong: modes ? NULL : strong };
  const smoothed = yield* tripleProduct(executor, arena, smoothing, ties.matrix, rough.matrix, {
    ...NO_LIMITS,
    terms: budget,
  });
  arena.free(strong);
  arena.drop(rough.matrix);
  const limits = { terms: 2 * budget, entries: MOST_FILL * matrix.entries };
  const next = smoothed && (yield* galerkin(algebra, grid, smoothed, rough.modes, limits));
  return next ?? (yield* byTrees(algebra, grid, ties));
}

function* byTrees(algebra: Algebra, grid: Grid, ties: Graph): Task<NextLevel | undefined> {
  const nodes = yield* graphOfNodes(algebra, ties, grid.modes);
  const trees = yield* growForest(algebra.executor, algebra.arena, nodes);
  if (grid.modes) algebra.arena.drop(nodes.matrix, nodes.inverses);
  const { matrix, modes } = yield* tentative(algebra, grid, trees);
  if (isStalled(matrix)) return undefined;
  return yield* galerkin(algebra, grid, matrix, modes, NO_LIMITS);
}

/**
 * Undefined where the grid does not coarsen. `memory` holds each level's aggregates from one set-up to the next, and
 * `budget` bounds the multiplications in one sparse product.
 */
export function coarsen(
  algebra: Algebra,
  grid: Grid,
  ties: Ties,
  memory: KeptAggregates[],
  budget: number,
): Task<NextLevel | undefined> {
  return grid.isMesh ? byNeighbourhoods(algebra, grid, ties, memory, budget) : byTrees(algebra, grid, ties);
}
