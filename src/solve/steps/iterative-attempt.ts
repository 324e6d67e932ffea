import { callBack, type Checkpoint } from "../../engine/tasks.js";
import type { Task } from "../../pending.js";
import { iterate } from "../../program/iterate.js";
import { settingsOf, Slot, Status, type Iteration } from "../../program/iteration.js";
import { Program } from "../../program/program.js";
import type { Precondition, Vec } from "../../program/recorder.js";
import type { IterativeAttempt } from "../attempt.js";
import type { SolverMatrix } from "../../operator/source.js";
import { solvesLeastSquares, type MatrixClass } from "../../iterative/methods/method.js";
import type { StopCriteria } from "../options.js";
import type { Demand, Findings, Setup } from "../../iterative/preconditioners/preconditioner.js";
import type { Refinement } from "../judge/refinement.js";
import { withRowWeights } from "../../iterative/row-weights.js";
import type { SolveResult } from "../types.js";

export const DEMANDS: Record<MatrixClass, Demand> = {
  definite: "definite",
  symmetric: "definite",
  square: "any",
  rectangular: "columns",
};

/** The right-hand sides that are solved together. */
export interface Batch {
  all: Refinement[];
  /** Those that take part in this attempt. */
  takers: Refinement[];
  criteria: StopCriteria;
  /** Whether no other attempt follows. */
  isLast: boolean;
  mustStop(): boolean;
}

function* preconditionFor(
  { method, preconditioner }: IterativeAttempt,
  { stored }: SolverMatrix,
  setup: Setup,
  program: Program,
): Task<Precondition> {
  const precondition = yield* setup.attach(program);
  const hasWrongSign =
    method.needsPositivePreconditioner && preconditioner.takesSignOfMatrix && stored?.diagonalSign === -1;
  return hasWrongSign ? (r, z) => program.steps.scale(z, -1, precondition(r, z)) : precondition;
}

/** A method and its preconditioner, recorded as a program. */
export class CompiledIteration {
  private isPacked = false;

  private constructor(
    readonly findings: Findings,
    private readonly program: Program,
    private readonly iteration: Iteration,
    private readonly b: Vec,
    private readonly x: Vec,
  ) {}

  static *compile(attempt: IterativeAttempt, matrix: SolverMatrix, setup: Setup): Task<CompiledIteration> {
    const { method, placement, restart } = attempt;
    const program = new Program(matrix.runtime, placement);
    try {
      const { steps } = program;
      const A = yield* matrix.map(placement);
      const At = solvesLeastSquares(method) ? yield* matrix.map(placement, true) : A;
      const precondition = yield* preconditionFor(attempt, matrix, setup, program);
      const product = (x: Vec, out: Vec): Vec => steps.apply(A, x, out);
      const parts = withRowWeights(steps, attempt, matrix, { multiply: product, precondition });
      const [b, x] = [steps.vector(matrix.rows), steps.vector(matrix.cols)];
      const epsilon = placement.precision === "f32" ? 2 ** -24 : 2 ** -53;
      const iteration = method.record({ steps, At, b, x, restart, epsilon, ...parts });
      return new CompiledIteration(setup.findings, program, iteration, b, x);
    } catch (error) {
      program.dispose();
      throw error;
    }
  }

  get backend(): SolveResult["backend"] {
    return this.program.backend;
  }

  *pack(checkpoint: Checkpoint): Task {
    if (!this.isPacked) yield* this.program.pack(checkpoint);
    this.isPacked = true;
  }

  /** Takes the memory for some right-hand sides ahead of their solve. */
  *prepare(sides: number): Task {
    yield* this.program.runner(sides);
  }

  /** Runs the method again and again, until each of the takers is done or has failed. */
  *run(attempt: IterativeAttempt, { all, takers, criteria, isLast, mustStop }: Batch): Task {
    const { program } = this;
    const runner = yield* program.runner(all.length);
    for (let active; (active = takers.filter(({ reason, failure }) => !reason && !failure)).length > 0;) {
      const settings: number[][] = [];
      for (const [instance, refinement] of all.entries()) {
        const run = active.includes(refinement) ? yield* refinement.prepareRun(attempt, isLast) : undefined;
        if (run) yield* runner.write(instance, this.b, run.r);
        settings.push(run?.settings ?? settingsOf({ tolerance: 0, limit: 0 }).with(Slot.Status, Status.Idle));
      }
      const endings = yield* iterate(program.runtime, runner, this.iteration, {
        settings,
        eager: Boolean(criteria.onProgress ?? criteria.signal),
        result: this.x,
        mustStop,
        *report(estimates) {
          all.forEach((refinement, instance) => refinement.record(estimates[instance]));
          if (!criteria.onProgress || estimates.every(({ length }) => length === 0)) return;
          const iterations = Math.max(...all.map((refinement) => refinement.iterations));
          const residual = Math.max(...all.map(({ history }) => history[history.length - 1]));
          yield* callBack("onProgress", () => criteria.onProgress?.({ iterations, residual }));
        },
      });
      for (const [instance, refinement] of all.entries()) {
        if (endings[instance].status === Status.Idle) continue;
        yield* runner.read(instance, this.x, refinement.correction);
        yield* refinement.judge(attempt, endings[instance]);
      }
    }
  }

  dispose(): void {
    this.program.dispose();
  }
}
