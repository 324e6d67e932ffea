// What a solve does, in order. The numbers behind its choices are in src/cost/table.ts.

import { FactoringForecast, costOfFactors } from "../../cost/forecast.js";
import { COST } from "../../cost/table.js";
import { solvesLeastSquares } from "../../iterative/methods/method.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { Task } from "../../pending.js";
import type { Step } from "../judge/right-hand-side.js";
import type { Steps } from "../steps/steps.js";
import type { System } from "../steps/system.js";
import { diagnose } from "./diagnose.js";
import { costOf, Iterations, type Candidate } from "./iterations.js";

/** Whether even dense factors would cost less than an exact x is worth, so that there is nothing to choose. */
function isTiny({ rows, cols }: { rows: number; cols: number }): boolean {
  const size = Math.max(rows, cols);
  return costOfFactors({ entries: size ** 2, work: size ** 3 }, 1) < COST.exactness.small;
}

export class Policy {
  /** A wide system gets the solution nearest to x0, which is what LSQR finds. */
  private readonly mayFactor: boolean;
  /** Undefined unless factors compete with the iterations. Where the caller asks for an iteration, they are a last resort. */
  private readonly factoring: FactoringForecast | undefined;
  private iterations: Iterations | undefined;

  constructor(readonly system: System) {
    const { reduced: matrix, config, direct } = system;
    const asksForIteration =
      config.preconditioner || config.innerPrecision === "f32" || matrix.runtime.insistsOnGpu;
    this.mayFactor = direct !== undefined && !config.method && matrix.rows >= matrix.cols;
    if (direct && this.mayFactor && !asksForIteration)
      this.factoring = new FactoringForecast(matrix as StoredMatrix, direct.predict.bind(direct));
  }

  /** `solves` is the number of right-hand sides that are likely to share a set-up. */
  *solve(steps: Steps, solves: number): Task<boolean> {
    const { system, factoring, mayFactor } = this;
    const { reduced: matrix, config } = system;
    if (config.method?.factors) return yield* steps.substitute();
    if ((system.startsDirect || (factoring && isTiny(matrix))) && (yield* steps.substitute())) return true;

    const iterations = (this.iterations ??= new Iterations(system.matrix, config, yield* diagnose(matrix)));
    const candidates = matrix.stored ? iterations.candidates(matrix.stored, solves) : [];
    for (const [index, candidate] of candidates.entries()) {
      const rival = index + 1 < candidates.length ? costOf(candidates[index + 1], solves) : Infinity;
      if ((factoring || rival < Infinity) && (yield* this.race(steps, solves, candidate, rival))) return true;
    }
    if (factoring && (yield* steps.substitute())) return true;
    return yield* this.tryInTurn(
      steps,
      iterations.lastResorts(mayFactor, system.direct?.obstacle !== undefined),
    );
  }

  /** Iterates unless factors are cheaper, and gives up once finishing would cost more than they do, or than `rival`. */
  private *race(steps: Steps, solves: number, candidate: Candidate, rival: number): Task<boolean> {
    const { factoring } = this;
    const { rows, rowSpread } = this.system.reduced as StoredMatrix;
    const { choice, perIteration } = candidate;
    const isEasy = rival < Infinity && choice.preconditioner.name === "jacobi";
    const isSafe = isEasy && rowSpread < COST.evenRows;
    const worth = !isSafe ? COST.exactness.doubtful : rows < COST.smallRows ? COST.exactness.small : 0;
    const exactness = worth * Math.min(solves, COST.expectedSolves);
    function* losesToFactors(stake: number): Task<boolean> {
      return (
        factoring !== undefined &&
        (yield* factoring.isCheaperThan(stake + exactness, solves, steps.checkpoint))
      );
    }
    if (yield* losesToFactors(costOf(candidate, solves))) return false;
    // With the factors out of the question, and no rival, there is no race.
    if (!steps.maySubstitute && rival === Infinity) return false;
    const outlook = { isLast: false, mayFactorLater: this.mayFactor && steps.maySubstitute };
    return yield* steps.iterate(choice, outlook, function* (done, left) {
      const stake = solves * perIteration * Math.min(left, done / COST.patience);
      return stake > rival || (yield* losesToFactors(stake));
    });
  }

  /** With no race. Each leaves some of the iterations to those after it. */
  private *tryInTurn(steps: Steps, list: Step[]): Task<boolean> {
    const choices = list.filter((step) => step !== "direct");
    for (const step of list) {
      if (step === "direct") {
        if (yield* steps.substitute()) return true;
        continue;
      }
      // In f32, only a breakdown blames the method. Any other failure blames the precision.
      if (step.placement.precision === "f32" && step.method !== choices[0].method && !steps.hasBrokenDown)
        continue;
      const mayFactorLater = this.mayFactor && steps.maySubstitute;
      // Plain LSQR need not leave any to the scaled one.
      const isLastLsqr = solvesLeastSquares(step.method) && step.placement.precision === "f64";
      const isLast = !mayFactorLater && (isLastLsqr || step === choices.at(-1));
      if (yield* steps.iterate(step, { isLast, mayFactorLater })) return true;
    }
    return false;
  }
}
