// Chooses the order of the unknowns, and between fronts and sparse rows.

import { NULL, type Address } from "../../cpu/address.js";
import type { Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { Arena } from "../../cpu/heap.js";
import type { Task } from "../../pending.js";
import type { Scaling } from "../scaling.js";
import { compress, findBlocks, graphOf, type Graph } from "./graph.js";
import { minimumDegree, nestedDissection, type Ordering } from "./ordering.js";

/** What a factorization is expected to take. */
export interface Cost {
  entries: number;
  /** Floating-point operations. */
  work: number;
}

/** What is known of a matrix. All but a definite one must have been scaled by a matching. */
export type Structure = "definite" | "symmetric" | "unsymmetric";

/** The choices for one pattern. They are guided by one set of values, but serve all. */
export interface Analysis {
  readonly ordering: Ordering;
  readonly forLu: boolean;
  /** The row that each column is planned to be eliminated with, or NULL for the diagonal. */
  readonly rowOfColumn: Address;
  /** Set where the factors are to be sparse rows: the block of each row, or NULL if there is only one. */
  readonly blockOf?: Address;
  /** Whether nested dissection has been considered. */
  readonly isFinal?: boolean;
}

/**
 * With fewer predicted operations than this for each entry of the factors, sparse rows are faster than dense fronts. They
 * also gain from an unsymmetric pattern, which the prediction and the fronts ignore.
 */
const LEAST_WORK_FOR_FRONTS = { symmetric: 20, unsymmetric: 60 };
/** A pattern counts as symmetric if its graph has at most this many edge ends for each entry off the diagonal. */
const NEARLY_SYMMETRIC = 1.3;
/** A symmetric pattern with longer rows than this is a mesh, on which sparse rows stand no chance. */
const LONGEST_SPARSE_ROWS = 6;
/** Blocks that leave this share of the entries off the diagonal in place do not deserve an order of their own. */
const BLOCKS_HARDLY_HELP = 0.85;
/** Nested dissection takes as long as this many operations, for each vertex and each edge end. It saves about half. */
const DISSECTION_WORK = { vertex: 40_000, end: 4000 };
/** It hardly ever saves more than this factor. */
const BEST_SAVING = { work: 8, entries: 3 };

export function costOf({ ordering, forLu }: Analysis): Cost {
  const triangles = forLu ? 2 : 1;
  return { entries: triangles * ordering.entries, work: triangles * ordering.work };
}

/** Orders by minimum degree. `needsFronts` rules sparse rows out. The result lives in `arena`, and not in `scaling`. */
export function* analyse(
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  scaling: Scaling,
  structure: Structure,
  needsFronts: boolean,
): Task<Analysis> {
  if (structure === "unsymmetric") return yield* analyseForLu(executor, arena, matrix, scaling, needsFronts);
  const graph = yield* graphOf(executor, arena, matrix);
  const ordering = yield* order(executor, arena, graph, structure === "symmetric" ? scaling : undefined);
  return { ordering, forLu: false, rowOfColumn: NULL };
}

/** Tries nested dissection if that is likely to repay its time, and could bring the work down to `affordable`. */
export function* improve(
  executor: Executor,
  arena: Arena,
  analysis: Analysis,
  affordable: number,
): Task<Analysis> {
  const { ordering, blockOf, isFinal } = analysis;
  const { entries, work } = costOf(analysis);
  const { vertices, ends } = ordering.graph;
  const isHopeless =
    work > BEST_SAVING.work * affordable || 8 * entries > BEST_SAVING.entries * arena.heap.limit;
  const mayPay = work / 2 > DISSECTION_WORK.vertex * vertices + DISSECTION_WORK.end * ends;
  if (isFinal || blockOf !== undefined || isHopeless || !mayPay) return analysis;
  const dissected = yield* nestedDissection(executor, arena, ordering.graph);
  return { ...analysis, ordering: dissected.work < ordering.work ? dissected : ordering, isFinal: true };
}

function* analyseForLu(
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  scaling: Scaling,
  needsFronts: boolean,
): Task<Analysis> {
  const { rows, entries } = matrix;
  const isNearlySymmetric = ({ ends }: Graph): boolean =>
    ends <= NEARLY_SYMMETRIC * Math.max(entries - rows, entries / 2);
  const { keepsDiagonal } = scaling;
  const mayUseRows = !needsFronts && !scaling.isIncomplete;
  const hasLongRows = entries > LONGEST_SPARSE_ROWS * rows;
  // Moving the matched entries to the diagonal would spoil a symmetric pattern, which is worth more.
  const unmoved = keepsDiagonal || hasLongRows ? yield* graphOf(executor, arena, matrix) : undefined;
  if (unmoved && hasLongRows && isNearlySymmetric(unmoved)) {
    const ordering = yield* order(executor, arena, unmoved, keepsDiagonal ? undefined : scaling);
    const fronts = { ordering, forLu: true, rowOfColumn: NULL };
    if (needsFronts || workPerEntry(ordering) >= LEAST_WORK_FOR_FRONTS.symmetric) return fronts;
    if (keepsDiagonal) return mayUseRows ? { ...fronts, blockOf: NULL } : fronts;
  }

  const rowOfColumn = keepsDiagonal ? NULL : scaling.copyMatching(arena);
  let whole = keepsDiagonal ? unmoved : undefined;
  if (mayUseRows) {
    const { blockOf, entries: within } = yield* findBlocks(executor, arena, matrix, scaling);
    const graph =
      within - rows < BLOCKS_HARDLY_HELP * (entries - rows)
        ? yield* graphOf(executor, arena, matrix, rowOfColumn, blockOf)
        : (whole ??= yield* graphOf(executor, arena, matrix, rowOfColumn));
    const ordering = yield* order(executor, arena, graph);
    const byRows = { ordering, forLu: true, rowOfColumn, blockOf };
    if (workPerEntry(ordering) < LEAST_WORK_FOR_FRONTS.symmetric) return byRows;
    whole ??= yield* graphOf(executor, arena, matrix, rowOfColumn);
    if (!isNearlySymmetric(whole) && workPerEntry(ordering) < LEAST_WORK_FOR_FRONTS.unsymmetric)
      return byRows;
    if (graph === whole) return { ordering, forLu: true, rowOfColumn };
  }
  whole ??= yield* graphOf(executor, arena, matrix, rowOfColumn);
  return { ordering: yield* order(executor, arena, whole), forLu: true, rowOfColumn };
}

function workPerEntry({ work, entries }: Ordering): number {
  return work / entries;
}

function* order(executor: Executor, arena: Arena, graph: Graph, pairs?: Scaling): Task<Ordering> {
  return yield* minimumDegree(executor, arena, yield* compress(executor, arena, graph, pairs));
}
