// The safe way to least squares: B = Q·R, of which only R is kept, since Bᵀ·B = Rᵀ·R. A correction with these factors gains the
// digits that the condition number leaves, not its square.

import { FactorKind, ROUNDING } from "../../../assembly/direct/protocol.js";
import { withArena, type Executor } from "../../cpu/executor.js";
import { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { F64Vector } from "../../cpu/heap-vector.js";
import { Arena, type Heap } from "../../cpu/heap.js";
import { directKernels } from "../../cpu/kernels.js";
import { NO_LIMITS, tripleProduct } from "../../cpu/sparse-product.js";
import { identity } from "../../matrix/parts.js";
import type { Task } from "../../pending.js";
import { Multifrontal } from "../numeric/multifrontal.js";
import type { Report } from "../numeric/numeric.js";
import { Pins } from "../pins.js";
import { irregular } from "../refinement.js";
import { DOUBTFUL } from "../solution.js";
import type { FrontTree } from "../symbolic/front-tree.js";
import { Pattern } from "../symbolic/pattern.js";
import type { Factorization } from "../types.js";
import { solveByCorrections, type NormalFactors } from "./corrections.js";
import type { Tall } from "./tall.js";

const ROTATIONS = { kind: FactorKind.Qr, sign: 1, threshold: 0, isStrict: false };

export class Qr implements NormalFactors {
  tall!: Tall;

  /** It outlasts the values. */
  private analysis: { pattern: Pattern; tree: FrontTree } | undefined;
  /** For the present values. */
  private readonly arena: Arena;
  private factors!: Multifrontal;

  constructor(private readonly heap: Heap) {
    this.arena = new Arena(heap);
  }

  describe(): Factorization {
    const { entries, zeroPivots } = this.factors.describe();
    return { kind: "qr", entries, zeroPivots };
  }

  /** It factors again for as long as it finds better columns to leave out. */
  *factor(executor: Executor, tall: Tall, report: Report): Task {
    const { arena, heap } = this;
    arena.dispose();
    const { B } = (this.tall = tall);
    const pins = arena.own(new Pins(heap, B.cols));
    pins.byOne();
    const { tree } = (this.analysis ??= yield* withArena(heap, (temporary) =>
      this.analyse(executor, temporary, pins),
    ));
    const factors = (this.factors = arena.own(new Multifrontal(heap, tree)));
    const [starts, rows] = [arena.allocate(4 * (B.cols + 3)), arena.allocate(4 * B.rows)];
    yield* executor.call(
      4 * B.entries,
      directKernels(heap).sortRows,
      factors.record,
      B.record,
      B.rows,
      starts,
      rows,
    );
    const arbitrary = new Float64Array(B.rows).map((_, row) => irregular(row));
    for (let mustRepeat = true; mustRepeat;) {
      yield* factors.factor(executor, B, pins, ROTATIONS, report);
      // Heavy rows make B nearly singular beside them, and yet do no harm. So only a poor solve may cost a further column.
      const { solution } = yield* solveByCorrections(executor, this, "least-squares", arbitrary);
      const isSound = solution.backwardError <= ROUNDING && solution.errorEstimate <= DOUBTFUL;
      mustRepeat = yield* pins.mend(executor, factors, B, !isSound);
    }
  }

  *solveNormal(executor: Executor, b: F64Vector, out: F64Vector): Task {
    yield* this.factors.substitute(executor, [{ b, out }]);
  }

  freeFactors(): void {
    this.arena.dispose();
  }

  dispose(): void {
    this.arena.dispose();
    this.analysis?.pattern.dispose();
    this.analysis = undefined;
  }

  private *analyse(
    executor: Executor,
    temporary: Arena,
    pins: Pins,
  ): Task<{ pattern: Pattern; tree: FrontTree }> {
    const { heap } = this;
    const { B, transposed } = this.tall;
    const unit = temporary.own(HeapMatrix.copyOf(heap, identity(B.cols), "f64"));
    const normal = (yield* tripleProduct(executor, temporary, transposed, B, unit, NO_LIMITS)) as HeapMatrix;
    const pattern = temporary.own(yield* Pattern.analyse(executor, normal, pins, "definite", true));
    const { tree } = yield* pattern.symbolic(executor, normal);
    return { pattern: temporary.handOver(pattern), tree: tree as FrontTree };
  }
}
