// Orders of elimination, and what each would cost.

import type { Task } from "../../pending.js";
import type { Address } from "../../cpu/address.js";
import { allocateRecord, callInRanges, withArena, type Executor } from "../../cpu/executor.js";
import type { Arena } from "../../cpu/heap.js";
import { orderByDissection } from "./dissection.js";
import type { Graph } from "./graph.js";
import { directKernels } from "../../cpu/kernels.js";

/** An order with its elimination tree. */
export interface Ordering {
  graph: Graph;
  tree: Address;
  /** Of a symmetric factorization: its entries, and its floating-point operations. LU has about twice as many. */
  entries: number;
  work: number;
}

const NS_PER_VISIT = 40;
const SHORT_SLICES = 3;

function* orderByDegree(executor: Executor, arena: Arena, graph: Graph, order: Address): Task {
  const kernels = directKernels(executor.heap);
  const { vertices, ends, unknowns } = graph;
  const state = allocateRecord(arena, kernels.layOutMinimumDegree, vertices, ends, unknowns);
  yield* executor.call(
    3 * ends + 10 * vertices,
    kernels.startMinimumDegree,
    state,
    graph.record,
    vertices,
    order,
  );
  const most = executor.sliceNs / NS_PER_VISIT;
  // Short slices stay on the calling thread, whose cache holds the graph. Most orderings need no more than a few.
  for (let slice = 0; ; slice++) {
    const visits = slice < SHORT_SLICES ? Math.min(2 * ends + 10 * vertices, most / SHORT_SLICES) : most;
    if (yield* executor.call(NS_PER_VISIT * visits, kernels.continueMinimumDegree, state, Math.ceil(visits)))
      break;
  }
  arena.free(state);
}

function* orderingOf(
  executor: Executor,
  arena: Arena,
  temporary: Arena,
  graph: Graph,
  order: Address,
): Task<Ordering> {
  const kernels = directKernels(arena.heap);
  const { record, vertices, ends } = graph;
  const tree = allocateRecord(arena, kernels.layOutEliminationTree, vertices);
  const scratch = temporary.allocate(12 * vertices);
  const ns = 10 * ends + 40 * vertices;
  yield* callInRanges(executor, ns, vertices, kernels.findParents, tree, record, order, scratch);
  yield* executor.call(30 * vertices, kernels.numberNodes, tree, order, scratch);
  yield* callInRanges(executor, ns, vertices, kernels.countColumns, tree, record, scratch);
  return {
    graph,
    tree,
    entries: kernels.predictFactor(tree, record, true),
    work: kernels.predictFactor(tree, record, false),
  };
}

function* findOrdering(
  temporary: Arena,
  executor: Executor,
  arena: Arena,
  graph: Graph,
  dissects: boolean,
): Task<Ordering> {
  const order = temporary.allocate(4 * graph.vertices);
  yield* (dissects ? orderByDissection : orderByDegree)(executor, temporary, graph, order);
  return yield* orderingOf(executor, arena, temporary, graph, order);
}

export function minimumDegree(executor: Executor, arena: Arena, graph: Graph): Task<Ordering> {
  return withArena(arena.heap, findOrdering, executor, arena, graph, false);
}

export function nestedDissection(executor: Executor, arena: Arena, graph: Graph): Task<Ordering> {
  return withArena(arena.heap, findOrdering, executor, arena, graph, true);
}
