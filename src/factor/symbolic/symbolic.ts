// The symbolic value of a factorization: where each number of the factors will be. Nothing changes it once it is built, so
// any number of factorizations of its pattern can share it, for as long as its arena lives.

import type { Address } from "../../cpu/address.js";
import { allocateRecord, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { Arena } from "../../cpu/heap.js";
import { directKernels } from "../../cpu/kernels.js";
import type { Task } from "../../pending.js";
import { costOf, type Analysis, type Cost } from "./analysis.js";
import { buildFrontTree, type FrontTree } from "./front-tree.js";

/** For LU by sparse rows: the order of the rows, and their blocks. */
export interface RowPlan {
  readonly record: Address;
  readonly size: number;
  /** Of the matrix. */
  readonly entries: number;
}

export type Symbolic = { readonly cost: Cost; readonly forLu: boolean } & (
  | { readonly tree: FrontTree; readonly plan?: undefined }
  | { readonly plan: RowPlan; readonly tree?: undefined }
);

/** It throws before it takes any memory if the factors would not fit. The result does not need the analysis any more. */
export function* buildSymbolic(
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  analysis: Analysis,
): Task<Symbolic> {
  const { ordering, forLu, rowOfColumn, blockOf } = analysis;
  const cost = costOf(analysis);
  arena.heap.checkRoom("the factorization", 8 * cost.entries);
  if (blockOf !== undefined) return { cost, forLu, plan: planRows(arena, matrix, analysis, blockOf) };
  return { cost, forLu, tree: yield* buildFrontTree(executor, arena, matrix, ordering, forLu, rowOfColumn) };
}

function planRows(
  arena: Arena,
  { rows, entries }: HeapMatrix,
  { ordering, rowOfColumn }: Analysis,
  blockOf: Address,
): RowPlan {
  const { graph, tree } = ordering;
  const kernels = directKernels(arena.heap);
  const record = allocateRecord(arena, kernels.layOutRowPlan, rows);
  arena.heap.borrow([4 * rows, 12 * rows], (order, scratch) => {
    kernels.listUnknowns(tree, graph.memberStarts, graph.members, order);
    kernels.planRows(record, order, blockOf, rowOfColumn, scratch);
  });
  return { record, size: rows, entries };
}
