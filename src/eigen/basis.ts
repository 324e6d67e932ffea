// Long vectors that are orthonormal in the inner product of M.

import type { F64Vector } from "../cpu/heap-vector.js";
import { innerProducts, mix, VectorBlock, type Columns } from "../cpu/vector-block.js";
import { SegsumError } from "../errors.js";
import type { Task } from "../pending.js";
import type { Decomposition } from "./dense/columns.js";
import { jacobiEigen } from "./dense/jacobi.js";
import { GramSchmidt } from "./dense/gram-schmidt.js";
import { indefiniteMass } from "./mass.js";
import type { Apply, Problem } from "./problem.js";
import type { Pair } from "./types.js";

/** So many products are formed before their inner products are taken. */
const GROUP = 8;
/** Two rounds of Gram-Schmidt are nearly always enough. */
const MOST_ROUNDS = 8;

export type Orthonormalized = Pick<GramSchmidt, "kept" | "coordinates">;

export class Basis {
  readonly vectors: VectorBlock;
  private readonly room: VectorBlock;

  constructor(
    private readonly problem: Problem,
    capacity: number,
  ) {
    this.vectors = VectorBlock.allocate(problem.arena, problem.rows, capacity);
    this.room = VectorBlock.allocate(problem.arena, problem.rows, Math.min(GROUP, capacity));
  }

  vector(index: number): F64Vector {
    return this.vectors.vector(index);
  }

  /** Puts the vectors of some pairs at the start. */
  load(pairs: Pair[]): void {
    pairs.forEach(({ vector }, index) => this.vector(index).view.set(vector));
  }

  /** Combines the vectors from `first` on, as many as a column of factors has elements. The results start at `target`. */
  *combine(first: number, factors: Columns, target = first): Task {
    if (factors.length === 0) return;
    const { vectors } = this;
    const from = vectors.part(first, factors[0].length);
    yield* mix(this.problem.executor, from, factors, vectors.part(target, factors.length));
  }

  /**
   * Makes `count` vectors from `first` on orthonormal to all before them, and closes the gaps of those that bring nothing
   * new. The result says how many are kept, and has each old vector's coordinates in the basis up to them. `prepare` sees
   * each vector before each round.
   */
  *orthonormalize(
    first: number,
    count: number,
    prepare?: (vector: F64Vector) => Task,
  ): Task<Orthonormalized> {
    const { problem } = this;
    const process = new GramSchmidt(first, count, problem.mass?.rank ?? problem.rows);
    for (let round = 0; round < MOST_ROUNDS && !process.isDone; round++) {
      const all = this.vectors.part(0, first + process.kept);
      const fresh = all.part(first, process.kept);
      for (let index = 0; prepare && index < fresh.count; index++) yield* prepare(fresh.vector(index));
      const gram = problem.mass
        ? yield* this.innerProductsWith(problem.timesMass, all, fresh)
        : yield* innerProducts(problem.executor, all, fresh);
      gram.forEach((column, index) => this.checkSquare(column[first + index], fresh.vector(index)));
      yield* this.combine(0, process.takeRound(gram), first);
    }
    return process;
  }

  /** The Rayleigh-Ritz pairs of sign·K in the span of some vectors. */
  *project(first: number, count: number, sign = 1): Task<Decomposition> {
    const part = this.vectors.part(first, count);
    const upper = yield* this.innerProductsWith(this.problem.timesStiffness, part, part, true);
    return jacobiEigen(
      upper.map((_, j) =>
        new Float64Array(count).map((_, i) => sign * upper[Math.max(i, j)][Math.min(i, j)]),
      ),
    );
  }

  /** Takes out of some residuals what is due to the errors of the first `known` vectors: r -= M·V·Vᵀ·r. */
  *deflate(known: number, first: number, count: number): Task {
    const { executor, ops, timesMass } = this.problem;
    const { room, vectors } = this;
    const product = room.vector(0);
    for (let done = 0; known > 0 && done < count; done += room.count - 1) {
      const group = vectors.part(first + done, Math.min(room.count - 1, count - done));
      const overlaps = yield* innerProducts(executor, vectors.part(0, known), group);
      yield* mix(executor, vectors.part(0, known), overlaps, room.part(1, group.count));
      for (let index = 0; index < group.count; index++) {
        yield* timesMass(room.vector(1 + index), product);
        yield* ops.combine(group.vector(index), 1, group.vector(index), -1, product);
      }
    }
  }

  /** Replaces the first vectors by the best ones in their span, and judges those. They are in the order of sign·λ. */
  *extractPairs(count: number, sign = 1): Task<Pair[]> {
    const { kept } = yield* this.orthonormalize(0, count);
    const { values, vectors } = yield* this.project(0, kept, sign);
    yield* this.combine(0, vectors);
    const pairs: Pair[] = [];
    for (const [index, value] of values.entries())
      pairs.push(yield* this.problem.pairOf(sign * value, this.vector(index)));
    return pairs;
  }

  /** xᵀ·map(y). With `isSymmetric`, the columns may end soon after the diagonal. */
  private *innerProductsWith(
    apply: Apply,
    x: VectorBlock,
    y: VectorBlock,
    isSymmetric = false,
  ): Task<Columns> {
    const columns: Columns = [];
    while (columns.length < y.count) {
      const done = columns.length;
      const room = this.room.part(0, Math.min(this.room.count, y.count - done));
      for (let index = 0; index < room.count; index++)
        yield* apply(y.vector(done + index), room.vector(index));
      const left = isSymmetric ? x.part(0, done + room.count) : x;
      columns.push(...(yield* innerProducts(this.problem.executor, left, room)));
    }
    return columns;
  }

  private checkSquare(square: number, { view }: F64Vector): void {
    if (!Number.isFinite(square))
      throw new SegsumError("not-finite", "the products overflow; scale the matrix");
    if (square >= 0) return;
    const { massWeights } = this.problem.scales;
    const size = view.reduce((sum, value, row) => sum + (value * value) / massWeights[row], 0);
    if (square < -1e-4 * size) throw indefiniteMass("vᵀ·M·v is negative for some v");
  }
}
