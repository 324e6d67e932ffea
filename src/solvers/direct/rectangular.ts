import type { Executor } from "../../cpu/executor.js";
import type { Heap } from "../../cpu/heap.js";
import { Factorizer } from "../../factor/factorizer.js";
import type { Report } from "../../factor/numeric/numeric.js";
import type { Goal, SideRoom } from "../../factor/refinement.js";
import { DOUBTFUL, isStable, type Solution } from "../../factor/solution.js";
import type { Cost } from "../../factor/symbolic/analysis.js";
import type { Factorization } from "../../factor/types.js";
import type { Task } from "../../pending.js";
import type { StoredMatrix } from "../matrix/stored.js";
import { AugmentedSystem } from "./augmented.js";

/**
 * The weight of the identity in a least-squares system. With 1, its factors are as sparse as those of AᵀA, and as
 * ill-conditioned. A small weight tells columns apart down to about 1e-12, but makes the factors dense.
 */
const WEIGHT = { sparse: 1, accurate: 2 ** -30 };
const MOST_DENSE_ROWS = 2500;

/** Does for a rectangular matrix what `Factorizer` does for a square one. Its solutions are measured in the augmented system. */
export class RectangularFactorizer {
  private readonly factorizer: Factorizer;
  private matrix!: StoredMatrix;
  private augmented: AugmentedSystem | undefined;

  constructor(heap: Heap) {
    this.factorizer = new Factorizer(heap, true);
  }

  get isSingular(): boolean {
    return this.factorizer.isSingular;
  }

  describe(): Factorization {
    const { kind, entries, zeroPivots } = this.factorizer.describe();
    return { kind, entries, zeroPivots: this.system.columnsAmong(zeroPivots) };
  }

  update(matrix: StoredMatrix): void {
    this.matrix = matrix;
    this.freeSystem();
  }

  predict(executor: Executor, affordable: number): Task<Cost> {
    if (!this.augmented) this.augment(WEIGHT.sparse);
    return this.factorizer.predict(executor, affordable);
  }

  *factor(executor: Executor, report: Report): Task<unknown> {
    if (!this.augmented) this.augment(WEIGHT.sparse);
    const numeric = yield* this.factorizer.factor(executor, report);
    return numeric?.isSingular && this.becomeAccurate() ? yield* this.factor(executor, report) : numeric;
  }

  *solve(
    executor: Executor,
    rooms: readonly SideRoom[],
    goal: Goal,
    report: Report,
  ): Task<Solution[] | undefined> {
    const { system } = this;
    const sides = rooms.map(({ b }, index) => system.embed(b, index));
    const solutions = yield* this.factorizer.solve(executor, sides, goal, report);
    const isPoor = solutions?.some((solution) => !isStable(solution) || solution.errorEstimate > DOUBTFUL);
    if (isPoor && goal.limit > 1 && this.becomeAccurate())
      return yield* this.solve(executor, rooms, goal, report);
    rooms.forEach(({ x }, index) => x.view.set(system.extract(sides[index].x)));
    return solutions;
  }

  freeFactors(): void {
    this.factorizer.freeFactors();
  }

  dispose(): void {
    this.factorizer.dispose();
    this.freeSystem();
  }

  private get system(): AugmentedSystem {
    return this.augmented ?? this.augment(WEIGHT.sparse);
  }

  /** False if it is so already, or too large for that. */
  private becomeAccurate(): boolean {
    const { rows, cols } = this.matrix;
    const isPossible = this.system.weight === WEIGHT.sparse && rows + cols <= MOST_DENSE_ROWS;
    if (isPossible) this.augment(WEIGHT.accurate);
    return isPossible;
  }

  private augment(weight: number): AugmentedSystem {
    this.freeSystem();
    this.augmented = new AugmentedSystem(this.matrix, weight);
    this.factorizer.update(this.augmented.matrix);
    return this.augmented;
  }

  private freeSystem(): void {
    this.augmented?.dispose();
    this.augmented = undefined;
  }
}
