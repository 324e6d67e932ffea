// What a solve does, in order. The numbers behind its choices are in src/cost/table.ts.

import { FactoringForecast, costOfFactors } from "../../cost/forecast.js";
import { COST } from "../../cost/table.js";
import type { Choice } from "../../iterative/choice.js";
import { solvesLeastSquares } from "../../iterative/methods/method.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { Task } from "../../pending.js";
import type { Steps } from "../steps/steps.js";
import type { System } from "../steps/system.js";
import { diagnose } from "./diagnose.js";
import { costOf, Iterations, type Candidate } from "./iterations.js";

/** Whether even dense factors would cost less than an exact x is worth, so that there is nothing to choose. */
export function isTiny({ rows, cols }: { rows: number; cols: number }): boolean {
  const size = Math.max(rows, cols);
  return costOfFactors({ entries: size ** 2, work: size ** 3 }, 1) < COST.exactness.small;
}

export class Policy {
  /** A wide system gets the solution nearest to x0, which is what LSQR finds. */
  readonly mayFactor: boolean;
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
    if (matrix.stored && !config.preconditioner) {
      const { jacobi, best } = iterations.candidates(matrix.stored);
      const isEasy = costOf(jacobi, solves) < costOf(best, solves);
      if (isEasy && (yield* this.race(steps, solves, jacobi, costOf(best, solves)))) return true;
      if (factoring && (yield* this.race(steps, solves, best, Infinity))) return true;
    }
    if (factoring && (yield* steps.substitute())) return true;

    // Last resorts, with no race. Only LSQR on a square matrix, or the same again in f64, comes after the factors.
    const all = iterations.all(system.direct?.obstacle !== undefined);
    const isLate = ({ method, placement }: Choice): boolean =>
      placement !== all[0].placement ||
      (placement.precision === "f64" && method !== all[0].method && solvesLeastSquares(method));
    const late = mayFactor ? all.filter(isLate) : [];
    if (
      yield* this.tryInTurn(
        steps,
        all.filter((choice) => !late.includes(choice)),
        late,
      )
    )
      return true;
    if (mayFactor && (yield* steps.substitute())) return true;
    return yield* this.tryInTurn(steps, late, []);
  }

  /** Iterates unless factors are cheaper, and gives up once finishing would cost more than they do, or than `rival`. */
  private *race(steps: Steps, solves: number, candidate: Candidate, rival: number): Task<boolean> {
    const { factoring } = this;
    const { rows, rowSpread } = this.system.reduced as StoredMatrix;
    const { choice, setUp, perIteration } = candidate;
    const isSafe = rival < Infinity && rowSpread < COST.evenRows;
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
      const stake = solves * Math.min(left * perIteration, (setUp + done * perIteration) / COST.patience);
      return stake > rival || (yield* losesToFactors(stake));
    });
  }

  private *tryInTurn(steps: Steps, choices: Choice[], later: Choice[]): Task<boolean> {
    for (const [index, choice] of choices.entries()) {
      // In f32, only a breakdown blames the method. Any other failure blames the precision.
      if (choice.placement.precision === "f32" && choice.method !== choices[0].method && !steps.hasBrokenDown)
        continue;
      const mayFactorLater = this.mayFactor && steps.maySubstitute;
      // Plain LSQR need not leave any iterations to the scaled one.
      const rest = [...choices.slice(index + 1), ...later].filter(
        ({ method, placement }) =>
          !(method === choice.method && placement === choice.placement && solvesLeastSquares(method)),
      );
      if (yield* steps.iterate(choice, { isLast: rest.length === 0 && !mayFactorLater, mayFactorLater }))
        return true;
    }
    return false;
  }
}
