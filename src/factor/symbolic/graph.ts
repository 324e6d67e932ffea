// The graph that an ordering works on, and its strong components.

import type { Task } from "../../pending.js";
import { NULL, type Address } from "../../cpu/address.js";
import { allocateRecord, callInRanges, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { Arena } from "../../cpu/heap.js";
import type { Scaling } from "../scaling.js";
import { directKernels } from "../../cpu/kernels.js";

export interface Graph {
  record: Address;
  vertices: number;
  /** Twice the edges. */
  ends: number;
  unknowns: number;
  /** The unknowns of each vertex, or NULL where each has one. */
  memberStarts: Address;
  members: Address;
}

export interface Blocks {
  /** NULL if there is only one. */
  blockOf: Address;
  /** Those within the blocks. */
  entries: number;
}

/** Fewer twins than this do not repay a second graph. */
const MOST_GROUPS = 0.9;

function allocateGraph(arena: Arena, vertices: number, ends: number): Address {
  return allocateRecord(arena, directKernels(arena.heap).layOutGraph, vertices, ends);
}

/** The graph of A + Aᵀ, perhaps with the columns moved to their matched rows, and with the blocks apart. */
export function* graphOf(
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  rowOfColumn = NULL,
  blockOf = NULL,
): Task<Graph> {
  const kernels = directKernels(executor.heap);
  const { rows, entries } = matrix;
  const scratch = arena.allocate(4 * rows);
  let record = NULL;
  let ends = -1;
  if (!rowOfColumn && !blockOf) {
    record = allocateGraph(arena, rows, entries);
    ends = yield* executor.call(2 * entries, kernels.graphOfSymmetric, matrix.record, record, scratch);
  }
  if (ends < 0) {
    arena.free(record);
    record = allocateGraph(arena, rows, 2 * entries);
    yield* callInRanges(
      executor,
      12 * entries,
      2 * rows,
      kernels.listEdges,
      matrix.record,
      rowOfColumn,
      blockOf,
      record,
    );
    ends = yield* executor.call(4 * entries, kernels.dropRepeatedEdges, record, scratch);
  }
  arena.free(scratch);
  return { record, vertices: rows, ends, unknowns: rows, memberStarts: NULL, members: NULL };
}

/** Merges the pairs that a matching suggests or, if there are none, the twins. It may free `graph`. */
export function* compress(executor: Executor, arena: Arena, graph: Graph, pairs?: Scaling): Task<Graph> {
  const kernels = directKernels(executor.heap);
  const { unknowns } = graph;
  const [groupOf, scratch] = [arena.allocate(4 * unknowns), arena.allocate(8 * unknowns)];
  let vertices = pairs?.groupPairs(groupOf) ?? unknowns;
  const areTwins = vertices === unknowns;
  if (areTwins)
    vertices = yield* executor.call(3 * graph.ends, kernels.groupTwins, graph.record, groupOf, scratch);
  if (!areTwins || vertices < MOST_GROUPS * unknowns) {
    const [memberStarts, members] = [arena.allocate(4 * (vertices + 1)), arena.allocate(4 * unknowns)];
    const record = allocateGraph(arena, vertices, graph.ends);
    kernels.listMembers(groupOf, unknowns, vertices, memberStarts, members);
    const ends = yield* executor.call(
      2 * graph.ends,
      kernels.mergeGroups,
      graph.record,
      groupOf,
      memberStarts,
      members,
      areTwins,
      record,
      scratch,
    );
    arena.free(graph.record);
    graph = { record, vertices, ends, unknowns, memberStarts, members };
  }
  arena.free(groupOf);
  arena.free(scratch);
  return graph;
}

/** The diagonal blocks of the block triangular form that a matching gives. */
export function* findBlocks(
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  { rowOfColumn }: Scaling,
): Task<Blocks> {
  const { rows, entries, record } = matrix;
  const [blockOf, scratch] = [arena.allocate(4 * rows), arena.allocate(20 * rows)];
  const count = yield* executor.call(
    4 * entries,
    directKernels(executor.heap).findBlocks,
    record,
    rows,
    rowOfColumn,
    blockOf,
    scratch,
  );
  arena.free(scratch);
  if (count <= 1) return { blockOf: NULL, entries };
  const { countWithinBlocks } = directKernels(executor.heap);
  return {
    blockOf,
    entries: yield* executor.call(2 * entries, countWithinBlocks, record, rows, rowOfColumn, blockOf),
  };
}
