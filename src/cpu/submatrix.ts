import type { Task } from "../pending.js";
import { sumOf } from "../statistics.js";
import { copyWords, type Aggregates } from "./aggregation.js";
import { inParallel, type Executor } from "./executor.js";
import { HeapMatrix, timeToRead } from "./heap-matrix.js";
import type { Arena } from "./heap.js";
import { multigridKernels } from "./kernels.js";
import { countedEntries } from "./sparse-product.js";

/**
 * Stored zeros show which unknowns share a node, so they stay. But where they are this share of the entries, the unknowns
 * of a node are not coupled, as in the velocity of Stokes flow.
 */
const MOST_ZEROS = 0.4;

/** The rows and columns that have an id, each at that place. */
export function* principalSubmatrix(
  executor: Executor,
  arena: Arena,
  matrix: HeapMatrix,
  { count, ids }: Aggregates,
): Task<HeapMatrix> {
  const { heap, record, rows } = matrix;
  const result = arena.own(new HeapMatrix(heap, { rows: count, cols: count, precision: "f64" }));
  const places = copyWords(arena, ids);
  const run = (keepsZeros: boolean): Task<number[]> =>
    inParallel(executor, 2 * timeToRead(matrix), rows, multigridKernels(heap).pickRows, (first, end) => [
      record,
      places,
      keepsZeros,
      result.record,
      first,
      end,
    ]);
  const zeros = sumOf(yield* run(false));
  let entries = countedEntries(result);
  const keepsZeros = zeros > 0 && zeros < MOST_ZEROS * (entries + zeros);
  if (keepsZeros) {
    yield* run(true);
    entries = countedEntries(result);
  }
  result.reserve(entries);
  yield* run(keepsZeros);
  arena.free(places);
  return result;
}
