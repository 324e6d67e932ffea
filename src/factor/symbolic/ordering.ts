// Orders of elimination, and what each would cost.

import type { Task } from "../../pending.js";
import { type Address } from "../../cpu/address.js";
import { allocateRecord, callInRanges, inParallel, withArena, type Executor } from "../../cpu/executor.js";
import type { Arena } from "../../cpu/heap.js";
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

/** A part with no more vertices than this is left to minimum degree. Going on takes twice as long, to save 1% to 4%. */
const LEAF_VERTICES = 160;
const NS_PER_VISIT = 40;
const SHORT_SLICES = 3;
/** For one edge end on one level of a bisection. */
const NS_PER_END = 12;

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

/** A range of the order that is to be bisected. */
interface Part {
  first: number;
  size: number;
}

interface Bisection extends Part {
  record: Address;
  ends: number;
}

/** Bisects all parts down to the leaves, many at a time, and returns those. */
function* dissect(executor: Executor, arena: Arena, graph: Graph, order: Address): Task<Part[]> {
  const { heap } = arena;
  const kernels = directKernels(heap);
  const places = arena.allocate(4 * graph.vertices);
  const waiting: Part[] = [{ first: 0, size: kernels.startDissection(graph.record, order, places) }];
  const budget = executor.sliceNs / NS_PER_END;
  const endsOf = (bisections: Bisection[]): number =>
    bisections.reduce((sum, { ends }) => sum + Math.min(4 * ends, budget), 0);
  const leaves: Part[] = [];
  let running: Bisection[] = [];
  while (waiting.length + running.length > 0) {
    for (let load = endsOf(running); waiting.length > 0 && load < executor.threads * budget;) {
      const { first, size } = waiting.pop() as Part;
      const ends = kernels.endsInRange(graph.record, order, first, first + size) + size;
      const record = allocateRecord(
        arena,
        kernels.layOutBisection,
        graph.record,
        order,
        places,
        first,
        size,
        ends,
      );
      running.push({ first, size, record, ends });
      load += Math.min(4 * ends, budget);
    }
    const list = arena.allocate(4 * running.length);
    heap.u32.set(
      running.map(({ record }) => record),
      list / 4,
    );
    yield* executor.share(NS_PER_END * endsOf(running), (pass) =>
      kernels.describeBisections(pass, list, running.length, Math.ceil(budget)),
    );
    arena.free(list);
    running = running.filter(({ first, size, record }) => {
      const [left, right] = [0, 1].map((part) => kernels.sizeOfPart(record, part));
      if (left < 0) return true;
      arena.free(record);
      // A graph that has no separator, such as a clique, is left whole.
      if (left === 0 || right === 0) leaves.push({ first, size });
      else
        for (const part of [
          { first, size: left },
          { first: first + left, size: right },
        ])
          (part.size > LEAF_VERTICES ? waiting : leaves).push(part);
      return false;
    });
  }
  return leaves;
}

function* orderLeaves(executor: Executor, arena: Arena, graph: Graph, order: Address, leaves: Part[]): Task {
  const { heap } = arena;
  const kernels = directKernels(heap);
  const { record, unknowns, ends } = graph;
  const list = arena.allocate(8 * leaves.length);
  let [mostVertices, mostEnds] = [0, 0];
  leaves.forEach(({ first, size }, index) => {
    heap.u32.set([first, size], list / 4 + 2 * index);
    mostVertices = Math.max(mostVertices, size);
    mostEnds = Math.max(mostEnds, kernels.endsInRange(record, order, first, first + size));
  });
  const rooms: Address[] = [];
  yield* inParallel(
    executor,
    NS_PER_VISIT * ends,
    leaves.length,
    kernels.orderLeaves,
    (first, end, thread) => [
      (rooms[thread] ??= allocateRecord(
        arena,
        kernels.layOutLeafRoom,
        record,
        unknowns,
        mostVertices,
        mostEnds,
      )),
      record,
      order,
      list,
      first,
      end,
    ],
  );
}

/** With `dissects`, each separator goes behind its two parts, and minimum degree orders all that lies between them. */
function* findOrdering(
  temporary: Arena,
  executor: Executor,
  arena: Arena,
  graph: Graph,
  dissects: boolean,
): Task<Ordering> {
  const order = temporary.allocate(4 * graph.vertices);
  if (dissects)
    yield* orderLeaves(executor, temporary, graph, order, yield* dissect(executor, temporary, graph, order));
  else yield* orderByDegree(executor, temporary, graph, order);
  return yield* orderingOf(executor, arena, temporary, graph, order);
}

export function minimumDegree(executor: Executor, arena: Arena, graph: Graph): Task<Ordering> {
  return withArena(arena.heap, findOrdering, executor, arena, graph, false);
}

export function nestedDissection(executor: Executor, arena: Arena, graph: Graph): Task<Ordering> {
  return withArena(arena.heap, findOrdering, executor, arena, graph, true);
}
