// One step down the hierarchy: strength, aggregates, the smoothed prolongation and the Galerkin product.

import type { Address } from "../../../cpu/kernels.js";
import { yieldToEventLoop } from "../../../engine/tasks.js";
import type { Task } from "../../../pending.js";
import { nodeOfEachUnknown, tentativeProlongation, type Aggregates, type Modes } from "./modes.js";
import type { Algebra, Sparse } from "./algebra.js";

/** On the finest level. It halves on each coarser one, whose rows spread over more entries. */
const STRENGTH = { scalar: 0.08, blocks: 0.02 };
/** A level that keeps more of its unknowns than this is not worth having. */
const STALLED = 0.75;
const MOST_FILL = 1.25;

export interface Grid {
  depth: number;
  matrix: Sparse;
  /** For each row, what its diagonal would be if nothing had cancelled. */
  scales: Address;
  modes: Modes | undefined;
}

/** What the smoother and the coarsening both need to know of a grid. */
export interface Diagonal {
  inverses: Address;
  /** Of D⁻¹·A. */
  radius: number;
}

export interface Coarsening {
  prolongation: Sparse;
  restriction: Sparse;
  coarse: Grid;
}

/** Runs `use` with the graph between the nodes, and its inverse diagonal. */
function withGraph<T>(
  algebra: Algebra,
  { matrix, modes }: Grid,
  inverses: Address,
  use: (graph: Sparse, inverses: Address) => T,
): T {
  if (!modes) return use(matrix, inverses);
  const { heap } = algebra.arena;
  const nodes = modes.nodePtr.length - 1;
  const graph = algebra.matrix(nodes, nodes, matrix.entries);
  const result = heap.borrow(
    [4 * (nodes + 1), 4 * matrix.rows, 8 * nodes, 8 * nodes],
    (nodePtr, nodeOf, scratch, nodeInverses) => {
      heap.u32.set(modes.nodePtr, nodePtr / 4);
      heap.u32.set(nodeOfEachUnknown(modes), nodeOf / 4);
      heap.kernels.condense(matrix.record, inverses, nodePtr, nodeOf, nodes, scratch, graph.record);
      heap.kernels.invertDiagonal(graph.record, nodes, scratch, true, nodeInverses);
      return use(graph, nodeInverses);
    },
  );
  algebra.free(graph);
  return result;
}

/** Marks the strong connections, and finds the aggregates unless they are known. */
function findAggregates(
  algebra: Algebra,
  grid: Grid,
  { inverses }: Diagonal,
  strong: Address,
  known: Aggregates | undefined,
): Aggregates {
  if (known && grid.modes) return known;
  const { heap } = algebra.arena;
  const threshold = STRENGTH[grid.modes ? "blocks" : "scalar"] / 2 ** grid.depth;
  return withGraph(algebra, grid, inverses, ({ record, rows: nodes }, nodeInverses) =>
    heap.borrow([8 * nodes], (scratch) => {
      heap.kernels.markStrong(record, nodes, nodeInverses, threshold, scratch, strong);
      return (
        known ?? {
          count: heap.kernels.aggregate(record, nodes, nodeInverses, strong, scratch),
          ids: new Uint32Array(heap.indices(scratch, nodes)),
        }
      );
    }),
  );
}

function tentative(
  algebra: Algebra,
  { matrix: { rows }, modes }: Grid,
  aggregates: Aggregates,
): { matrix: Sparse; modes?: Modes } {
  if (modes) {
    const { prolongation, coarse } = tentativeProlongation(modes, aggregates);
    return { matrix: algebra.copyOf(prolongation), modes: coarse };
  }
  const { heap } = algebra.arena;
  const matrix = algebra.matrix(rows, aggregates.count, rows);
  heap.borrow([4 * rows], (ids) => {
    heap.u32.set(aggregates.ids, ids / 4);
    heap.kernels.indicateAggregates(ids, rows, matrix.record);
  });
  return { matrix };
}

/** Undefined if it would exceed a finite budget, or make the matrix much fuller. */
function* galerkin(
  algebra: Algebra,
  matrix: Sparse,
  prolongation: Sparse,
  budget: number,
): Task<[Sparse, Sparse] | undefined> {
  const half = yield* algebra.multiply(matrix, prolongation, budget);
  if (!half) return undefined;
  const restriction = algebra.transpose(prolongation);
  const coarse = yield* algebra.multiply(restriction, half, budget);
  algebra.free(half);
  if (coarse && (budget === Infinity || coarse.entries <= MOST_FILL * matrix.entries))
    return [restriction, coarse];
  algebra.free(restriction, ...(coarse ? [coarse] : []));
  return undefined;
}

/**
 * Undefined where the grid does not coarsen. `memory` holds each level's aggregates from one set-up to the next.
 * `budget` bounds the multiplications in one sparse product.
 */
export function* coarsen(
  algebra: Algebra,
  grid: Grid,
  diagonal: Diagonal,
  memory: Aggregates[],
  budget: number,
): Task<Coarsening | undefined> {
  const { arena, runtime } = algebra;
  const { kernels } = arena.heap;
  const { matrix, depth } = grid;
  const strong = arena.allocate(matrix.entries);
  const aggregates = findAggregates(algebra, grid, diagonal, strong, memory[depth]);
  const rough = tentative(algebra, grid, aggregates);
  if (rough.matrix.cols === 0 || rough.matrix.cols > STALLED * matrix.rows) return undefined;
  memory[depth] = aggregates;
  yield* yieldToEventLoop(runtime);

  const smoother = algebra.matrix(matrix.rows, matrix.rows, matrix.entries, {
    rowPtr: matrix.rowPtr,
    colIdx: matrix.colIdx,
  });
  // Lumping weak connections keeps only constants, so other modes are smoothed with the whole matrix.
  kernels.writeSmoother(
    matrix.record,
    matrix.rows,
    diagonal.inverses,
    grid.modes ? 0 : strong,
    4 / 3 / diagonal.radius,
    smoother.values,
  );
  const smoothed = yield* algebra.multiply(smoother, rough.matrix, budget);
  arena.free(smoother.values);
  arena.free(strong);

  // Around the hubs of a graph, smoothing would make the coarse matrix dense. Plain aggregates never do.
  let prolongation = smoothed ?? rough.matrix;
  let result = smoothed && (yield* galerkin(algebra, matrix, smoothed, budget));
  if (!result) prolongation = rough.matrix;
  if (smoothed) algebra.free(result ? rough.matrix : smoothed);
  result ??= (yield* galerkin(algebra, matrix, prolongation, Infinity)) as [Sparse, Sparse];

  const [restriction, coarse] = result;
  const scales = arena.allocate(8 * coarse.rows);
  kernels.restrictScales(restriction.record, coarse.rows, grid.scales, scales);
  return {
    prolongation,
    restriction,
    coarse: { depth: depth + 1, matrix: coarse, scales, modes: rough.modes },
  };
}
