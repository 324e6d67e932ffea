// What "auto" makes of singular factors: of all x with the least residual, the one nearest to x0.

import type { Executor } from "../../cpu/executor.js";
import { Arena } from "../../cpu/heap.js";
import { Factorizer } from "../../factor/factorizer.js";
import type { LeastSquares } from "../../factor/least-squares/least-squares.js";
import type { Answer } from "../../factor/least-squares/corrections.js";
import { FULL_REFINEMENT, newRoom } from "../../factor/refinement.js";
import { copyOf, DEFAULT_RTOL, isAnswer } from "../../factor/solution.js";
import { addTo, lengthOf } from "../../matrix/floats.js";
import { plainProduct } from "../../matrix/plain-product.js";
import type { Task } from "../../pending.js";
import type { StoredMatrix } from "../../operator/stored.js";
import { NullSpace } from "./null-space.js";

/** An x whose residual on the solvable part of b is this share of the rest has the least residual to eight digits. */
const NEGLIGIBLE = 1e-4;

/** For one set of factors. */
export class SingularSystem {
  private readonly right: NullSpace;
  private readonly left: NullSpace;
  private executor!: Executor;

  constructor(
    private readonly solver: Factorizer | LeastSquares,
    private readonly matrix: StoredMatrix,
  ) {
    const numeric = solver instanceof Factorizer ? solver.numeric : undefined;
    const multiply = (x: Float64Array, transposed: boolean): Float64Array =>
      matrix.withCsr((csr) => plainProduct(csr, x, transposed));
    const solve = (b: Float64Array, transposed: boolean): Task<Float64Array> =>
      this.solutionOf(b, transposed);
    this.right = new NullSpace({ pins: solver.describe().zeroPivots, multiply, solve }, false);
    this.left =
      numeric && !numeric.isSymmetric
        ? new NullSpace({ pins: numeric.droppedRows, multiply, solve }, true)
        : this.right;
  }

  /**
   * Undefined where it has not found that solution. With many null vectors that takes many solves, which a square system is
   * not worth: its solution with the pins at 0 is a modest one.
   */
  *nearest(
    executor: Executor,
    x: Float64Array,
    x0: Float64Array | undefined,
  ): Task<Float64Array | undefined> {
    const { right, matrix } = this;
    if (!right.isSmall && matrix.rows === matrix.cols) return undefined;
    this.executor = executor;
    const step = x0 ? addTo(x.slice(), x0, -1) : x.slice();
    if (!(yield* right.removeFrom(step))) return undefined;
    return x0 ? addTo(step, x0) : step;
  }

  /** For a square system without a solution: solves for the part of b that has one. `isLeast` says whether that has worked. */
  *solveInRange(executor: Executor, b: Float64Array): Task<Answer & { isLeast: boolean }> {
    this.executor = executor;
    const solvable = b.slice();
    yield* this.left.removeFrom(solvable);
    const answer = yield* this.solve(solvable, false);
    const atol = NEGLIGIBLE * lengthOf(addTo(solvable, b, -1));
    return { ...answer, isLeast: isAnswer(answer.solution, { rtol: DEFAULT_RTOL, atol }) };
  }

  private *solutionOf(b: Float64Array, transposed: boolean): Task<Float64Array> {
    return (yield* this.solve(b, transposed)).x;
  }

  private *solve(b: Float64Array, transposed: boolean): Task<Answer> {
    const { solver, executor } = this;
    if (!(solver instanceof Factorizer)) return yield* solver.apply(executor, b, transposed);
    const arena = new Arena(executor.heap);
    try {
      const room = newRoom(arena, b.length);
      room.b.view.set(b);
      const solution = yield* solver.refine(executor, room, { ...FULL_REFINEMENT, transposed });
      return { x: room.x.view.slice(), solution: copyOf(solution) };
    } finally {
      arena.dispose();
    }
  }
}
