// What it would cost to factor a matrix. The answer has its own price, so it is made only as sharp as a question needs.

import { withArena } from "../cpu/executor.js";
import { widestLevel } from "../cpu/survey.js";
import { EngineExecutor } from "../engine/executor.js";
import type { Checkpoint } from "../engine/tasks.js";
import type { Cost } from "../factor/symbolic/analysis.js";
import type { StoredMatrix } from "../operator/stored.js";
import type { Task } from "../pending.js";
import { COST } from "./table.js";

/** Analyses as far as it takes to tell whether the operations are within `affordable`. Undefined if the factors do not fit. */
export type Analyse = (affordable: number, checkpoint: Checkpoint) => Task<Cost | undefined>;

export function costOfAnalysis({ rows, entries, blockSize }: StoredMatrix): number {
  return (blockSize > 1 ? COST.nodesShare : 1) * (COST.analysis.entry * entries + COST.analysis.row * rows);
}

/** Of the numeric phase, and so many solves with its factors. */
export function costOfFactors({ entries, work }: Cost, solves: number): number {
  return COST.operation * work + (COST.factorEntry + solves * COST.substitution) * entries;
}

export class FactoringForecast {
  private width: number | undefined;
  private isAnalysed = false;

  constructor(
    private readonly matrix: StoredMatrix,
    private readonly analyse: Analyse,
  ) {}

  /** Whether to factor and solve so many times would cost less than `stake`. */
  *isCheaperThan(stake: number, solves: number, checkpoint: Checkpoint): Task<boolean> {
    if (!this.isAnalysed && !(yield* this.isWorthAnalysing(stake, solves, checkpoint))) return false;
    const cost = yield* this.analyse(stake / COST.operation, checkpoint);
    this.isAnalysed = true;
    return cost !== undefined && costOfFactors(cost, solves) < stake;
  }

  private *isWorthAnalysing(stake: number, solves: number, checkpoint: Checkpoint): Task<boolean> {
    const { matrix } = this;
    const analysis = costOfAnalysis(matrix);
    if (stake < analysis) return false;
    // The guess suits meshes. For other graphs it may be far too high, so it never has the last word.
    const limit = COST.worthAnalysing * analysis;
    if (stake > limit || matrix.rows !== matrix.cols) return true;
    if (
      analysis < COST.hubs.briefAnalysis &&
      matrix.longestRow > (COST.hubs.rowLength * matrix.entries) / matrix.rows
    )
      return true;
    return stake > analysis + costOfFactors(yield* this.guess(limit, checkpoint), solves);
  }

  /** From the widest cross-section. It need not be right beyond a cost of `limit`. */
  private *guess(limit: number, checkpoint: Checkpoint): Task<Cost> {
    const { matrix } = this;
    const { entriesPerRow, workPerCube } = COST.mesh;
    const executor = new EngineExecutor(matrix.runtime, checkpoint);
    const enough = Math.cbrt(limit / (COST.operation * workPerCube));
    this.width ??= yield* withArena(executor.heap, (temporary) =>
      widestLevel(executor, temporary, matrix.inF64(temporary), Math.ceil(enough)),
    );
    const triangles = matrix.symmetric ? 1 : 2;
    return {
      entries: triangles * entriesPerRow * matrix.rows,
      work: triangles * workPerCube * this.width ** 3,
    };
  }
}
