import type { Executor } from "../../cpu/executor.js";
import type { HeapMatrix } from "../../cpu/heap-matrix.js";
import { Arena } from "../../cpu/heap.js";
import type { Task } from "../../pending.js";
import type { Scaling } from "../scaling.js";
import { analyse, costOf, improve, type Analysis, type Cost, type Structure } from "./analysis.js";
import { buildSymbolic, type Symbolic } from "./symbolic.js";

/** Owns the analysis of a pattern, and takes it only as far as it is asked to: to a cost, or to the symbolic value. */
export class Pattern {
  readonly forLu: boolean;
  readonly hasFronts: boolean;
  private readonly arena: Arena;
  private built: Symbolic | undefined;

  /** `temporary` holds the analysis, until the symbolic value is built. */
  private constructor(
    private analysis: Analysis,
    private readonly temporary: Arena,
  ) {
    this.forLu = analysis.forLu;
    this.hasFronts = analysis.blockOf === undefined;
    this.arena = new Arena(temporary.heap);
  }

  static *analyse(
    executor: Executor,
    matrix: HeapMatrix,
    scaling: Scaling,
    structure: Structure,
    needsFronts: boolean,
  ): Task<Pattern> {
    const temporary = new Arena(matrix.heap);
    try {
      return new Pattern(
        yield* analyse(executor, temporary, matrix, scaling, structure, needsFronts),
        temporary,
      );
    } catch (error) {
      temporary.dispose();
      throw error;
    }
  }

  *predict(executor: Executor, affordable: number): Task<Cost> {
    if (!this.built) this.analysis = yield* improve(executor, this.temporary, this.analysis, affordable);
    return costOf(this.analysis);
  }

  *symbolic(executor: Executor, matrix: HeapMatrix): Task<Symbolic> {
    if (this.built) return this.built;
    yield* this.predict(executor, Infinity);
    // An earlier try may have been stopped half-way.
    this.arena.dispose();
    this.built = yield* buildSymbolic(executor, this.arena, matrix, this.analysis);
    this.temporary.dispose();
    return this.built;
  }

  dispose(): void {
    this.arena.dispose();
    this.temporary.dispose();
  }
}
