import type { Task } from "../pending.js";
import type { Address } from "./address.js";
import type { Graph } from "./aggregation.js";
import { inParallel, withArena, type Executor } from "./executor.js";
import { HeapMatrix, timeToRead } from "./heap-matrix.js";
import type { Arena } from "./heap.js";
import { multigridKernels } from "./kernels.js";
import { countedEntries, newAccumulator, transpose } from "./sparse-product.js";

/** (A + Aᵀ) / 2, and how large the rest is beside the diagonal: see assembly/amg/symmetric-part.ts. */
export function symmetricPart(
  executor: Executor,
  arena: Arena,
  { matrix, inverses }: Graph,
): Task<{ matrix: HeapMatrix; skew: number }> {
  const { heap, record, rows } = matrix;
  const result = arena.own(new HeapMatrix(heap, { rows, cols: rows, precision: "f64" }));
  return withArena(heap, function* (temporary) {
    const transposed = yield* transpose(executor, temporary, matrix);
    const dominant = temporary.allocate(rows);
    const ns = timeToRead(matrix);
    yield* inParallel(executor, ns, rows, multigridKernels(heap).markDominant, (first, end) => [
      record,
      inverses.address,
      dominant,
      first,
      end,
    ]);
    const sums: Address[] = [];
    const run = (): Task<number[]> =>
      inParallel(executor, 4 * ns, rows, multigridKernels(heap).averageRows, (first, end, thread) => [
        record,
        transposed.record,
        inverses.address,
        dominant,
        result.record,
        (sums[thread] ??= newAccumulator(temporary, rows, rows)),
        first,
        end,
      ]);
    yield* run();
    result.reserve(countedEntries(result));
    return { matrix: result, skew: Math.max(0, ...(yield* run())) };
  });
}
