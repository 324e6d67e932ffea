// The kernels of multigrid's set-up, on f64 matrices. assembly/amg/aggregation.ts says what each computes.

import { NULL, type Address } from "./address.js";
import { HeapMatrix } from "./heap-matrix.js";
import type { F64Vector } from "./heap-vector.js";
import type { Arena } from "./heap.js";

/** A matrix, and 1 over each of its diagonal entries. */
export interface Graph {
  matrix: HeapMatrix;
  inverses: F64Vector;
}

export interface Aggregates {
  count: number;
  /** For each node. */
  ids: Uint32Array;
}

/** Fills `inverses`, and on the finest level `scales`. Returns a bound on the spectral radius of D⁻¹·A. */
export function invertDiagonal({ matrix, inverses }: Graph, scales: F64Vector, finest: boolean): number {
  return matrix.heap.kernels.invertDiagonal(
    matrix.record,
    matrix.rows,
    scales.address,
    finest,
    inverses.address,
  );
}

export function restrictScales(restriction: HeapMatrix, fine: F64Vector, coarse: F64Vector): void {
  restriction.heap.kernels.restrictScales(restriction.record, restriction.rows, fine.address, coarse.address);
}

/** Fills `nodes` with the graph between nodes of several unknowns. It needs room for as many entries as the matrix has. */
export function condense(
  { matrix, inverses }: Graph,
  nodePtr: Uint32Array,
  nodeOf: Uint32Array,
  nodes: Graph,
): void {
  const { heap } = matrix;
  const { record, rows } = nodes.matrix;
  heap.borrow([nodePtr.byteLength, nodeOf.byteLength, 8 * rows], (starts, owners, scratch) => {
    heap.u32.set(nodePtr, starts / 4);
    heap.u32.set(nodeOf, owners / 4);
    heap.kernels.condense(matrix.record, inverses.address, starts, owners, rows, scratch, record);
    heap.kernels.invertDiagonal(record, rows, scratch, true, nodes.inverses.address);
  });
  nodes.matrix.trim();
}

/** Returns a byte for each entry, which is 1 for a strong connection. */
export function markStrong(arena: Arena, { matrix, inverses }: Graph, threshold: number): Address {
  const { heap, record, rows, entries } = matrix;
  const strong = arena.allocate(entries);
  heap.borrow([8 * rows], (scratch) =>
    heap.kernels.markStrong(record, rows, inverses.address, threshold, scratch, strong),
  );
  return strong;
}

/** Every so many of those bytes. */
export function sampleStrong({ matrix }: Graph, strong: Address, stride: number): Uint8Array {
  const bytes = new Uint8Array(matrix.heap.u32.buffer, strong, matrix.entries);
  const sample = new Uint8Array(Math.ceil(bytes.length / stride));
  for (let index = 0; index < sample.length; index++) sample[index] = bytes[index * stride];
  return sample;
}

export function aggregate({ matrix, inverses }: Graph, strong: Address): Aggregates {
  const { heap, record, rows } = matrix;
  return heap.borrow([4 * rows], (ids) => ({
    count: heap.kernels.aggregate(record, rows, inverses.address, strong, ids),
    ids: new Uint32Array(heap.indices(ids, rows)),
  }));
}

/** The matrix with a 1 for each node, in the column of its aggregate. */
export function indicateAggregates(arena: Arena, { count, ids }: Aggregates): HeapMatrix {
  const { heap } = arena;
  const rows = ids.length;
  const matrix = arena.own(new HeapMatrix(heap, { rows, cols: count, precision: "f64", entries: rows }));
  heap.borrow([ids.byteLength], (copy) => {
    heap.u32.set(ids, copy / 4);
    heap.kernels.indicateAggregates(copy, rows, matrix.record);
  });
  matrix.trim();
  return matrix;
}

/** I - omega·D⁻¹·A, which borrows the pattern of A. With `strong`, weak connections move to the diagonal first. */
export function smootherOf(
  arena: Arena,
  { matrix, inverses }: Graph,
  omega: number,
  strong = NULL,
): HeapMatrix {
  const { heap, record, rows } = matrix;
  const smoother = arena.own(new HeapMatrix(heap, matrix, matrix));
  heap.kernels.writeSmoother(record, rows, inverses.address, strong, omega, smoother.values);
  return smoother;
}
