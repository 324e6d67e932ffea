// The kernels of multigrid's set-up, on f64 matrices. assembly/amg/aggregation.ts says what each computes.

import type { Task } from "../pending.js";
import type { Address } from "./address.js";
import { inParallel, type Executor } from "./executor.js";
import { HeapMatrix, timeToRead } from "./heap-matrix.js";
import type { F64Vector } from "./heap-vector.js";
import type { Arena } from "./heap.js";
import { multigridKernels } from "./kernels.js";

/** A matrix, and 1 over each of its diagonal entries. */
export interface Graph {
  matrix: HeapMatrix;
  inverses: F64Vector;
}

export const NO_AGGREGATE = 0xffffffff;

export interface Aggregates {
  count: number;
  /** For each node. */
  ids: Uint32Array;
}

/** Fills `inverses`, and on the finest level `scales`. Returns a bound on the spectral radius of D⁻¹·A. */
export function* invertDiagonal(
  executor: Executor,
  { matrix, inverses }: Graph,
  scales: Address,
  finest: boolean,
): Task<number> {
  const { record, rows } = matrix;
  const bounds = yield* inParallel(
    executor,
    timeToRead(matrix),
    rows,
    multigridKernels(executor.heap).invertDiagonal,
    (first, end) => [record, scales, finest, inverses.address, first, end],
  );
  return Math.max(0, ...bounds);
}

export function* restrictScales(
  executor: Executor,
  restriction: HeapMatrix,
  fine: F64Vector,
  coarse: F64Vector,
): Task {
  const { record, rows } = restriction;
  yield* inParallel(
    executor,
    timeToRead(restriction),
    rows,
    multigridKernels(executor.heap).restrictScales,
    (first, end) => [record, fine.address, coarse.address, first, end],
  );
}

/** Fills `nodes` with the graph between nodes of several unknowns. It needs room for as many entries as the matrix has. */
export function* condense(
  executor: Executor,
  arena: Arena,
  { matrix, inverses }: Graph,
  nodePtr: Uint32Array,
  nodeOf: Uint32Array,
  nodes: Graph,
): Task {
  const { record, rows } = nodes.matrix;
  const [starts, owners] = [nodePtr, nodeOf].map((words) => copyWords(arena, words));
  const scratch = arena.allocate(8 * rows);
  yield* executor.call(
    2 * timeToRead(matrix),
    multigridKernels(executor.heap).condense,
    matrix.record,
    inverses.address,
    starts,
    owners,
    rows,
    scratch,
    record,
  );
  nodes.matrix.trim();
  yield* invertDiagonal(executor, nodes, scratch, true);
  for (const block of [starts, owners, scratch]) arena.free(block);
}

/** Returns a byte for each entry, which is 1 for a strong connection. */
export function* markStrong(
  executor: Executor,
  arena: Arena,
  { matrix, inverses }: Graph,
  threshold: number,
): Task<Address> {
  const { record, rows, entries } = matrix;
  const [strong, bars, ns] = [arena.allocate(entries), arena.allocate(8 * rows), timeToRead(matrix)];
  yield* inParallel(executor, ns, rows, multigridKernels(executor.heap).setStrengthBars, (first, end) => [
    record,
    inverses.address,
    threshold,
    bars,
    first,
    end,
  ]);
  yield* inParallel(executor, ns, rows, multigridKernels(executor.heap).markStrong, (first, end) => [
    record,
    inverses.address,
    bars,
    strong,
    first,
    end,
  ]);
  arena.free(bars);
  return strong;
}

/** Every so many of those bytes. */
export function sampleStrong({ matrix }: Graph, strong: Address, stride: number): Uint8Array {
  const bytes = new Uint8Array(matrix.heap.u32.buffer, strong, matrix.entries);
  const sample = new Uint8Array(Math.ceil(bytes.length / stride));
  for (let index = 0; index < sample.length; index++) sample[index] = bytes[index * stride];
  return sample;
}

export function* aggregate(
  executor: Executor,
  arena: Arena,
  { matrix, inverses }: Graph,
  strong: Address,
): Task<Aggregates> {
  const { heap, record, rows } = matrix;
  const block = arena.allocate(4 * rows);
  const count = yield* executor.call(
    timeToRead(matrix),
    multigridKernels(executor.heap).aggregate,
    record,
    rows,
    inverses.address,
    strong,
    block,
  );
  const ids = heap.indices(block, rows).slice();
  arena.free(block);
  return { count, ids };
}

/** The trees of each node's heaviest tie: see assembly/amg/forest.ts. */
export function* growForest(executor: Executor, arena: Arena, { matrix, inverses }: Graph): Task<Aggregates> {
  const { heap, record, rows } = matrix;
  const blocks = [0, 1, 2, 3].map(() => arena.allocate(4 * rows));
  const [parents, depths, path, block] = blocks;
  yield* inParallel(
    executor,
    timeToRead(matrix),
    rows,
    multigridKernels(heap).chooseParents,
    (first, end) => [record, inverses.address, parents, first, end],
  );
  const count = yield* executor.call(
    30 * rows,
    multigridKernels(heap).numberTrees,
    parents,
    rows,
    depths,
    path,
    block,
  );
  const ids = heap.indices(block, rows).slice();
  for (const each of blocks) arena.free(each);
  return { count, ids };
}

/** The matrix with a 1 for each node, in the column of its aggregate. */
export function indicateAggregates(arena: Arena, { count, ids }: Aggregates): HeapMatrix {
  const { heap } = arena;
  const rows = ids.length;
  const matrix = arena.own(new HeapMatrix(heap, { rows, cols: count, precision: "f64", entries: rows }));
  const copy = copyWords(arena, ids);
  multigridKernels(heap).indicateAggregates(copy, rows, matrix.record);
  arena.free(copy);
  matrix.trim();
  return matrix;
}

export function copyWords(arena: Arena, words: Uint32Array): Address {
  const block = arena.allocate(words.byteLength);
  arena.heap.u32.set(words, block / 4);
  return block;
}
