// The matrices of a saddle point K = [A B₁; B₂ C], in any numbering. D is the diagonal of A.

import { indicateAggregates, NO_AGGREGATE } from "../../../cpu/aggregation.js";
import { NULL } from "../../../cpu/address.js";
import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { NO_LIMITS, transpose, tripleProduct } from "../../../cpu/sparse-product.js";
import { principalSubmatrix } from "../../../cpu/submatrix.js";
import type { Task } from "../../../pending.js";
import type { Algebra } from "../amg/algebra.js";
import type { Partition } from "./constraints.js";

/** For each entry of K: the most multiplications and entries of Ŝ. An unknown that is in all constraints would make it dense. */
const MOST = { terms: 50, entries: 3 };

/** `pick` takes a block's part out of a whole vector, and `place` is its transpose. */
export type Blocks<Matrix> = Record<
  "pickPrimal" | "placePrimal" | "pickMultipliers" | "placeMultipliers" | "A" | "lift" | "S",
  Matrix
>;

/** `lift` is [−D⁻¹·B₁; I], and `S` is Ŝ = C − B₂·D⁻¹·B₁ = [B₂ C]·lift. Undefined if that would fill in. */
export function* splitIntoBlocks(
  algebra: Algebra,
  K: HeapMatrix,
  diagonal: Float64Array,
  { primal, constraints }: Partition,
): Task<Blocks<HeapMatrix> | undefined> {
  const { executor, arena } = algebra;
  const [placePrimal, placeMultipliers] = [primal, constraints].map((block) =>
    indicateAggregates(arena, block),
  );
  const pickMultipliers = yield* transpose(executor, arena, placeMultipliers);
  const inverses = algebra.vector(K.rows);
  inverses.view.set(diagonal.map((value, row) => (primal.ids[row] === NO_AGGREGATE ? 0 : 1 / value)));
  const jacobi = { inverses, omega: 1, strong: NULL };
  const lift = (yield* tripleProduct(executor, arena, jacobi, K, placeMultipliers, NO_LIMITS)) as HeapMatrix;
  arena.drop(inverses);
  const limits = { terms: MOST.terms * K.entries, entries: MOST.entries * K.entries };
  const S = yield* tripleProduct(executor, arena, pickMultipliers, K, lift, limits);
  if (!S) return undefined;
  const A = yield* principalSubmatrix(executor, arena, K, primal);
  return {
    pickPrimal: yield* transpose(executor, arena, placePrimal),
    placePrimal,
    pickMultipliers,
    placeMultipliers,
    A,
    lift,
    S,
  };
}
