// The symbolic phase of the multifrontal method.

import type { Task } from "../../pending.js";
import type { Address } from "../../cpu/address.js";
import { allocateRecord, callInRanges, withArena, type Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { Arena } from "../../cpu/heap.js";
import type { Ordering } from "./ordering.js";
import { directKernels } from "../../cpu/kernels.js";

/** A range of fronts that is factored in one go, unless it delays too many pivots. */
export interface Piece {
  readonly first: number;
  readonly end: number;
  /** The pieces that take its contributions, and those whose contributions it takes. */
  readonly consumers: Piece[];
  readonly suppliers: Piece[];
}

export interface FrontTree {
  readonly record: Address;
  readonly size: number;
  readonly fronts: number;
  /** Otherwise it serves the symmetric kinds. */
  readonly forLu: boolean;
  readonly pieces: Piece[];
  /** The work that a piece should have at most. */
  readonly pieceWork: number;
  /** How many ranges of fronts a substitution has. */
  readonly legs: number;
}

/** Enough pieces to keep several threads busy, unless they would be so small that handing them out costs more. */
const PIECES = 48;
const LEAST_PIECE_SHARE = 1 / 64;
/** A leg of a substitution has at most so many entries, which take a few milliseconds. */
const LARGEST_LEG = 4e6;

function* cutIntoPieces(
  executor: Executor,
  temporary: Arena,
  tree: Address,
  fronts: number,
  work: number,
  works: Address,
  ends: Address,
): Task<Piece[]> {
  const { heap } = temporary;
  const kernels = directKernels(heap);
  const count = yield* executor.call(40 * fronts, kernels.cutIntoPieces, tree, work, works, ends);
  const pieces: Piece[] = [];
  const pieceOf = heap.indices(temporary.allocate(4 * fronts), fronts);
  for (const end of heap.indices(ends, count)) {
    const first = pieces.at(-1)?.end ?? 0;
    pieceOf.fill(pieces.length, first, end);
    pieces.push({ first, end, consumers: [], suppliers: [] });
  }
  for (const piece of pieces) {
    for (let front = piece.first; (front = kernels.nextExporter(tree, front, piece.end)) >= 0; front++) {
      const consumer = pieces[pieceOf[kernels.parentOfFront(tree, front)]];
      if (consumer.suppliers.at(-1) === piece) continue;
      consumer.suppliers.push(piece);
      piece.consumers.push(consumer);
    }
  }
  return pieces;
}

function* build(
  temporary: Arena,
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  { graph, tree, work, entries: predicted }: Ordering,
  forLu: boolean,
  rowOfColumn: Address,
): Task<FrontTree> {
  const kernels = directKernels(arena.heap);
  const { rows: size, entries } = matrix;
  const { vertices, ends, memberStarts, members } = graph;
  const supernodes = allocateRecord(temporary, kernels.layOutSupernodes, vertices);
  const scratch = temporary.allocate(16 * size);
  yield* executor.call(20 * vertices, kernels.findSupernodes, supernodes, tree, graph.record);
  const record = allocateRecord(arena, kernels.layOutFrontTree, supernodes, size, entries);
  const fronts = yield* executor.call(20 * vertices, kernels.numberFronts, record, supernodes, tree, scratch);
  yield* executor.call(30 * vertices, kernels.placeUnknowns, record, supernodes, tree, scratch);
  yield* callInRanges(
    executor,
    15 * ends + 60 * size,
    vertices,
    kernels.listBorders,
    record,
    graph.record,
    memberStarts,
    members,
    scratch,
  );
  yield* executor.call(15 * size, kernels.placeColumns, record, rowOfColumn, scratch);
  const listingNs = 4 * entries + 40 * size;
  yield* callInRanges(executor, listingNs, size, kernels.listRowEntries, record, matrix.record, forLu);
  if (forLu) yield* callInRanges(executor, listingNs, size, kernels.listColumnEntries, record, matrix.record);
  const bytes = yield* callInRanges(
    executor,
    listingNs,
    fronts,
    kernels.placeEntries,
    record,
    forLu,
    scratch,
  );
  arena.heap.shrink(record, bytes);
  // A single thread needs pieces only to pause between them.
  const share = executor.threads > 1 ? (work + 3000 * size) / PIECES : Infinity;
  const pieceWork = Math.min(Math.max(share, LEAST_PIECE_SHARE * executor.pieceWork), executor.pieceWork);
  const legEntries = Math.min(Math.max(predicted / PIECES, executor.leastLeg), LARGEST_LEG);
  const room = [temporary.allocate(8 * (fronts + 1)), temporary.allocate(4 * (fronts + 1))] as const;
  return {
    record,
    size,
    fronts,
    forLu,
    pieceWork,
    pieces: yield* cutIntoPieces(executor, temporary, record, fronts, pieceWork, ...room),
    legs: yield* executor.call(40 * fronts, kernels.cutIntoLegs, record, legEntries, ...room),
  };
}

/** Unless `rowOfColumn` is NULL, each column is eliminated together with that row. */
export function buildFrontTree(
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  ordering: Ordering,
  forLu: boolean,
  rowOfColumn: Address,
): Task<FrontTree> {
  return withArena(arena.heap, build, executor, arena, matrix, ordering, forLu, rowOfColumn);
}
