// Products and transposes of f64 matrices, on all threads. `arena` owns the results.

import { RECORD_BYTES } from "../../assembly/protocol.js";
import type { Task } from "../pending.js";
import { sumOf } from "../statistics.js";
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

const TERM_NS = 2;

/** Makes room for the entries whose rows have been counted. */
function reserveCounted(result: HeapMatrix): void {
  result.reserve(multigridKernels(result.heap).accumulateRows(result.rowPtr, result.rows) >>> 0);
}

/** For rows of up to `length` entries. Threads must not share a cache line of it. */
function newAccumulator(arena: Arena, marks: number, length: number): Address {
  const { heap } = arena;
  const record = arena.allocate(2 * RECORD_BYTES + 4 * marks);
  const table = offset(record, 2 * RECORD_BYTES);
  multigridKernels(heap).describeAccumulator(
    record,
    table,
    marks,
    arena.allocate(4 * length + 4),
    arena.allocate(8 * length + 8),
  );
  return record;
}

function longestRow({ csr: { rows, rowPtr } }: HeapMatrix): number {
  let longest = 0;
  for (let row = 0; row < rows; row++) longest = Math.max(longest, rowPtr[row + 1] - rowPtr[row]);
  return longest;
}

/** left·A·right, or the smoother of A times `right`. Undefined if it would take more than `budget` multiplications. */
export function* tripleProduct(
  executor: Executor,
  arena: Arena,
  left: HeapMatrix | Smoothing,
  A: HeapMatrix,
  right: HeapMatrix,
  budget: number,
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
  );
  const longest = longestRow(A);
  const length = first ? Math.min(A.cols, longestRow(first) * longest) : longest + 1;
  const rooms: [Address, Address][] = [];
  const run = (ns: number, limit: number): Task<number[]> =>
    inParallel(
      executor,
      ns,
      rows,
      multigridKernels(executor.heap).multiplyRows,
      (from, to, thread) => {
        rooms[thread] ??= [
          newAccumulator(temporary, first ? A.cols : 0, length),
          newAccumulator(temporary, right.cols, right.cols),
        ];
        return [product, ...rooms[thread], limit, from, to];
      },
      limit,
    );

  const terms = sumOf(yield* run(TERM_NS * entries * (first ? (2 * A.entries) / A.rows : 2), budget));
  if (terms <= budget) {
    reserveCounted(result);
    yield* run(TERM_NS * terms + 10 * result.entries, Infinity);
  }
  arena.drop(temporary, ...(terms <= budget ? [] : [result]));
  return terms <= budget ? result : undefined;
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
  reserveCounted(result);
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
