// Products and transposes of f64 matrices, on all threads. `arena` owns the results.

import { MOST_TWINS, RECORD_BYTES } from "../../assembly/protocol.js";
import type { Task } from "../pending.js";
import { spreadOut, sumOf } from "../statistics.js";
import { NULL, offset, type Address } from "./address.js";
import { inParallel, rangesOf, type Executor } from "./executor.js";
import { HeapMatrix, timeToRead } from "./heap-matrix.js";
import type { F64Vector } from "./heap-vector.js";
import { Arena } from "./heap.js";
import { multigridKernels } from "./kernels.js";

/** Stands for I - omega·D⁻¹·A. With `strong`, weak connections move to the diagonal first. */
export interface Smoothing {
  inverses: F64Vector;
  omega: number;
  strong: Address;
}

/** The most multiplications that a product may take, and the most entries that it may have. */
export interface Limits {
  terms: number;
  entries: number;
}

export const NO_LIMITS: Limits = { terms: Infinity, entries: Infinity };

const TERM_NS = 2;
/** So many rows are tried first, since to count all of a product that fills in takes longer than the rest of a set-up. */
const SAMPLED_ROWS = 15;

/** Turns the lengths of the rows into a rowPtr, and returns their sum. */
export function countedEntries(result: HeapMatrix): number {
  return multigridKernels(result.heap).accumulateRows(result.rowPtr, result.rows) >>> 0;
}

/** For rows of up to `length` entries. Threads must not share a cache line of it. */
export function newAccumulator(arena: Arena, marks: number, length: number, twins = 1): Address {
  const { heap } = arena;
  const record = arena.allocate(2 * RECORD_BYTES + 4 * marks);
  const table = offset(record, 2 * RECORD_BYTES);
  multigridKernels(heap).describeAccumulator(
    record,
    table,
    marks,
    arena.allocate(4 * length + 4),
    arena.allocate(8 * twins * (length + 1)),
  );
  return record;
}

function longestRow({ csr: { rows, rowPtr } }: HeapMatrix): number {
  let longest = 0;
  for (let row = 0; row < rows; row++) longest = Math.max(longest, rowPtr[row + 1] - rowPtr[row]);
  return longest;
}

/** left·A·right, or the smoother of A times `right`. Undefined if it would pass a limit. `takesTwins` saves time where
 * rows of `left` share their columns. */
export function* tripleProduct(
  executor: Executor,
  arena: Arena,
  left: HeapMatrix | Smoothing,
  A: HeapMatrix,
  right: HeapMatrix,
  limits: Limits,
  takesTwins = false,
): Task<HeapMatrix | undefined> {
  const { heap } = arena;
  const [first, smoothing] = left instanceof HeapMatrix ? [left] : [undefined, left];
  const { rows, entries } = first ?? A;
  const result = arena.own(new HeapMatrix(heap, { rows, cols: right.cols, precision: "f64" }));
  const temporary = arena.own(new Arena(heap));
  const product = temporary.allocate(RECORD_BYTES);
  const { inverses, strong = NULL, omega = 0 } = smoothing ?? {};
  multigridKernels(heap).describeTripleProduct(
    product,
    first?.record ?? NULL,
    A.record,
    right.record,
    result.record,
    inverses?.address ?? NULL,
    strong,
    omega,
    takesTwins,
  );
  const longest = longestRow(A);
  const length = first ? Math.min(A.cols, longestRow(first) * longest) : longest + 1;
  const twins = takesTwins ? MOST_TWINS : 1;
  const rooms: [Address, Address][] = [];
  const roomOf = (thread: number): [Address, Address] =>
    (rooms[thread] ??= [
      newAccumulator(temporary, first ? A.cols : 0, length, twins),
      newAccumulator(temporary, right.cols, right.cols, twins),
    ]);
  const run = (ns: number, limit: number): Task<number[]> =>
    inParallel(
      executor,
      ns,
      rows,
      multigridKernels(heap).multiplyRows,
      (from, to, thread) => [product, ...roomOf(thread), limit, from, to],
      limit,
    );
  const countingNs = TERM_NS * entries * (first ? (2 * A.entries) / A.rows : 2);

  /** Half of the rows are at least as long as the median. */
  function* leastEntries(): Task<number> {
    const lengths = new Uint32Array(SAMPLED_ROWS);
    for (const [sample, row] of spreadOut(rows, SAMPLED_ROWS).entries()) {
      const { multiplyRows } = multigridKernels(heap);
      yield* executor.call(countingNs / rows, multiplyRows, product, ...roomOf(0), Infinity, row, row + 1);
      lengths[sample] = result.csr.rowPtr[row];
    }
    return (lengths.sort()[SAMPLED_ROWS >> 1] * rows) / 2;
  }

  function* fill(): Task<boolean> {
    if (limits.entries < Infinity && (yield* leastEntries()) > limits.entries) return false;
    const terms = sumOf(yield* run(countingNs, limits.terms));
    const count = terms <= limits.terms ? countedEntries(result) : undefined;
    if (count === undefined || count > limits.entries) return false;
    result.reserve(count);
    yield* run(TERM_NS * terms + 10 * count, Infinity);
    return true;
  }

  const isFilled = yield* fill();
  arena.drop(temporary, ...(isFilled ? [] : [result]));
  return isFilled ? result : undefined;
}

export function* transpose(executor: Executor, arena: Arena, matrix: HeapMatrix): Task<HeapMatrix> {
  const { heap, record, rows, cols, entries } = matrix;
  const result = arena.own(new HeapMatrix(heap, { rows: cols, cols: rows, precision: "f64" }));
  yield* executor.call(
    entries,
    multigridKernels(executor.heap).countTransposed,
    record,
    entries,
    cols,
    result.rowPtr,
  );
  result.reserve(countedEntries(result));
  const next = arena.allocate(4 * cols);
  heap.u32.set(heap.indices(result.rowPtr, cols), next / 4);
  const { fillTransposed } = multigridKernels(heap);
  // Each thread reads all the columns, so there is one round.
  const lists = rangesOf(0, cols, executor.threads).map((range): Parameters<typeof fillTransposed> => [
    record,
    result.record,
    next,
    ...range,
    0,
    rows,
  ]);
  yield* executor.callEach(5 * timeToRead(matrix), fillTransposed, lists);
  arena.free(next);
  return result;
}

/** y = A·x with no plan, for a matrix that is multiplied only a few times. */
export function* multiplyPlainly(executor: Executor, matrix: HeapMatrix, x: F64Vector, y: F64Vector): Task {
  const { record, rows } = matrix;
  yield* inParallel(
    executor,
    timeToRead(matrix),
    rows,
    multigridKernels(executor.heap).multiplyPlainly,
    (first, end) => [record, x.address, y.address, first, end],
  );
}
