import { BLOCK } from "../../assembly/protocol.js";
import { unlessStopped, type Checkpoint } from "../engine/tasks.js";
import { SegsumError } from "../errors.js";
import type { Task } from "../pending.js";
import { explainChange, type Attempt } from "./attempt.js";
import { MAX_RESTART } from "./auto.js";
import { CompiledAttempt, DEMANDS } from "./iterative-attempt.js";
import type { SolverMatrix } from "./matrix/source.js";
import { solvesLeastSquares } from "./methods/method.js";
import type { SolverConfig, StopCriteria } from "./options.js";
import type { PreconditionerStore } from "./preconditioners/store.js";
import { Refinement } from "./refinement.js";
import type { SolveResult } from "./types.js";
import type { Workspace } from "./workspace.js";

export interface RightHandSide {
  b: Float64Array;
  x0?: Float64Array;
}

/** What the solver owns, and lends to the loop. */
export interface SolverParts {
  readonly config: SolverConfig;
  readonly preconditioners: PreconditionerStore;
  readonly workspace: Workspace;
  checkAlive(): void;
}

/** One right-hand side on its way through the attempts. */
interface Passage {
  refinement: Refinement;
  notes: string[];
  /** The last attempt that it took part in. */
  attempt: Attempt;
}

/** Takes right-hand sides through the attempts for one set of values, and keeps those that it has compiled. */
export class FallbackLoop {
  /** A text says why an attempt could not be compiled. */
  private readonly compiled = new Map<Attempt, CompiledAttempt | string>();
  /** Attempts before the one that last succeeded are not made again. */
  private first = 0;

  constructor(
    private readonly solver: SolverParts,
    readonly matrix: SolverMatrix,
    private readonly attempts: Attempt[],
    previous?: FallbackLoop,
  ) {
    // New values seldom make a slow trial fast.
    if (previous?.first && previous.attempts[0].trial && attempts[0].trial) this.first = 1;
  }

  /** Sets up the first attempt that can be. After an abort, the next solve does what is left. */
  *prepare(criteria: StopCriteria): Task {
    for (const attempt of this.attempts.slice(this.first)) {
      const compiled = yield* this.compileOnce(attempt, criteria);
      if (typeof compiled === "string") continue;
      if (compiled) yield* compiled.prepare();
      return;
    }
  }

  *solve(sides: RightHandSide[], criteria: StopCriteria): Task<SolveResult[]> {
    const { placement, preconditioner } = this.attempts[0];
    const width = this.matrix.stored && !placement.withGpu && !preconditioner.callsBack ? BLOCK : 1;
    const results: SolveResult[] = [];
    while (results.length < sides.length)
      results.push(
        ...(yield* this.solveTogether(sides.slice(results.length, results.length + width), criteria)),
      );
    this.matrix.stored?.reportLastRun();
    return results;
  }

  dispose(): void {
    for (const compiled of this.compiled.values()) if (typeof compiled !== "string") compiled.dispose();
  }

  private *solveTogether(sides: RightHandSide[], criteria: StopCriteria): Task<SolveResult[]> {
    const { attempts, matrix } = this;
    const { workspace } = this.solver;
    const passages: Passage[] = [];
    for (const { b, x0 } of sides) {
      const refinement = new Refinement(matrix, workspace.ops, workspace.side(passages.length), criteria);
      passages.push({ refinement, notes: [], attempt: attempts[this.first] });
      yield* refinement.begin(b, x0);
    }

    for (let index = this.first; index < attempts.length; index++) {
      const attempt = attempts[index];
      const takers = passages.filter(
        ({ refinement: { reason, failure } }) =>
          !reason && (!attempt.onlyAfterBreakdown || failure === "breakdown"),
      );
      if (takers.length === 0) continue;
      const compiled = yield* this.compileOnce(attempt, criteria);
      if (compiled === undefined) {
        for (const { refinement } of passages) refinement.reason ??= "aborted";
        break;
      }
      if (typeof compiled === "string") {
        for (const { notes } of takers) notes.push(compiled);
        continue;
      }
      const isLast = index === attempts.length - 1;
      for (const passage of takers) {
        const { failure } = passage.refinement;
        if (failure) passage.notes.push(explainChange(passage.attempt, attempt, failure));
        passage.notes.push(...compiled.findings.notes);
        passage.attempt = attempt;
        yield* passage.refinement.enter(attempt, isLast);
      }
      yield* compiled.run({
        all: passages.map(({ refinement }) => refinement),
        takers: takers.map(({ refinement }) => refinement),
        criteria,
        isLast,
        mustStop: () => this.mustStop(criteria),
      });
      if (
        !solvesLeastSquares(attempt.method) &&
        takers.every(({ refinement }) => refinement.reason === "converged")
      )
        this.first = index;
    }

    const results: SolveResult[] = [];
    for (const passage of passages) {
      if (!passage.refinement.reason) yield* passage.refinement.giveUp();
      results.push(this.resultOf(passage));
    }
    return results;
  }

  private mustStop({ signal }: StopCriteria): boolean {
    this.solver.checkAlive();
    return signal?.aborted === true;
  }

  /** Undefined if it was aborted. */
  private *compileOnce(attempt: Attempt, criteria: StopCriteria): Task<CompiledAttempt | string | undefined> {
    const compiled =
      this.compiled.get(attempt) ??
      (yield* unlessStopped(
        this.matrix.runtime,
        () => this.mustStop(criteria),
        (checkpoint) => this.compile(attempt, checkpoint),
      ));
    if (compiled) this.compiled.set(attempt, compiled);
    return compiled;
  }

  private *compile(attempt: Attempt, checkpoint: Checkpoint): Task<CompiledAttempt | string> {
    const { matrix } = this;
    const { config, preconditioners } = this.solver;
    yield* checkpoint();
    try {
      const setup = yield* preconditioners.setUp(
        attempt.preconditioner,
        matrix.stored,
        DEMANDS[attempt.method.suits],
        checkpoint,
      );
      if (config.preconditioner || !setup.objection)
        return yield* CompiledAttempt.compile(attempt, matrix, setup, checkpoint);
      preconditioners.free(setup);
      return setup.objection;
    } catch (error) {
      if (
        error instanceof SegsumError &&
        error.code === "not-finite" &&
        attempt.placement.precision === "f32"
      )
        return "the matrix has values beyond f32, so it was solved in f64 on the CPU";
      throw error;
    }
  }

  private resultOf({ refinement, notes, attempt }: Passage): SolveResult {
    const { rows, cols } = this.matrix;
    const { config } = this.solver;
    const { iterations, residual, history, reason = "stagnation" } = refinement;
    const { method, preconditioner, placement } = attempt;
    const compiled = this.compiled.get(attempt);
    const wantsLeastSquares =
      rows !== cols || (config.method !== undefined && solvesLeastSquares(config.method));
    history[iterations] = residual;
    if (method.takesRestart && Math.min(config.restart ?? 0, rows) > MAX_RESTART)
      notes.push(`restart was lowered to its limit of ${MAX_RESTART}`);
    return {
      x: new Float64Array(refinement.x.view),
      converged: reason === "converged" || (reason === "least-squares" && wantsLeastSquares),
      reason,
      iterations,
      residual,
      method: method.name,
      preconditioner: preconditioner.name,
      innerPrecision: placement.precision,
      backend: typeof compiled === "object" ? compiled.backend : "cpu",
      history,
      ...(typeof compiled === "object" && compiled.findings),
      notes: [...new Set(notes)],
    };
  }
}
