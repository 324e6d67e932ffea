// Nested dissection, on all threads. assembly/ordering/ has the kernels.

import type { Address } from "../../cpu/address.js";
import { allocateRecord, inParallel, type Executor } from "../../cpu/executor.js";
import type { Arena } from "../../cpu/heap.js";
import { directKernels } from "../../cpu/kernels.js";
import type { Task } from "../../pending.js";
import type { Graph } from "./graph.js";

/** A part with no more vertices than this is left to minimum degree. Going on takes twice as long, to save 1% to 4%. */
const LEAF_VERTICES = 160;
/** For one edge end on one level of a bisection. */
const NS_PER_END = 12;
/** For one edge end in a leaf. */
const LEAF_NS_PER_END = 40;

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
    LEAF_NS_PER_END * ends,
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

/** Each separator goes behind its two parts, and minimum degree orders all that lies between them. */
export function* orderByDissection(executor: Executor, arena: Arena, graph: Graph, order: Address): Task {
  yield* orderLeaves(executor, arena, graph, order, yield* dissect(executor, arena, graph, order));
}
