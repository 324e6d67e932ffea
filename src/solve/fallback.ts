import { BLOCK } from "../../assembly/protocol.js";
import { unlessStopped, type Checkpoint } from "../engine/tasks.js";
import { isOutOfMemory, SegsumError } from "../errors.js";
import type { Task } from "../pending.js";
import {
  isDirect,
  nameOf,
  trialOf,
  type Attempt,
  type DirectAttempt,
  type IterativeAttempt,
} from "./attempt.js";
import { planAttempts } from "./auto.js";
import { NOTE_ON_PROBE, probeCondition } from "./steps/condition-probe.js";
import { DirectRunner, type DirectSolver } from "./steps/direct-attempt.js";
import { CompiledIteration, DEMANDS } from "./steps/iterative-attempt.js";
import type { SolverMatrix } from "../operator/source.js";
import type { StoredMatrix } from "../operator/stored.js";
import { needsSymmetry, solvesLeastSquares } from "../iterative/methods/method.js";
import { checkStopCriteria, type SolverConfig, type StopCriteria } from "./options.js";
import { Passage, type Details } from "./passage.js";
import type { PreconditionerStore } from "../iterative/preconditioners/store.js";
import { Refinement, type Position } from "./judge/refinement.js";
import type { RightHandSide } from "./request.js";
import type { SolveResult } from "./types.js";
import type { Workspace } from "./judge/workspace.js";

/** What the solver owns, and lends to the loop. */
export interface SolverParts {
  readonly config: SolverConfig;
  readonly isReused: boolean;
  readonly preconditioners: PreconditionerStore;
  readonly direct: DirectSolver;
  readonly workspace: Workspace;
  checkAlive(): void;
}

/** One iteration with a good preconditioner takes as long as so many operations of a factorization, for each entry. */
const ITERATION_WORK = 80;

/** Only a matrix whose condition number is beyond the inverse of this can pass for singular. */
const SINGULAR_TOLERANCE = 1e-13;

/** Attempts that differ only in their limits share a program. */
function keyOf({ method, preconditioner, placement, restart }: IterativeAttempt): string {
  return `${method.name} ${preconditioner.name} ${placement.precision} ${placement.withGpu} ${restart}`;
}

/** Takes right-hand sides through the attempts for one set of values, and keeps what it has set up for them. */
export class FallbackLoop {
  /** A text says why an attempt could not be compiled. */
  private readonly compiled = new Map<string, CompiledIteration | string>();
  private readonly direct: DirectRunner | undefined;
  /** Attempts before the one that last succeeded are not made again. */
  private first = 0;
  /** The last reason why an attempt could not have its memory. */
  private lackOfMemory: SegsumError | undefined;
  /** Whether a tall matrix has passed the probe that LSQR needs. */
  private isWellConditioned = false;

  private constructor(
    private readonly solver: SolverParts,
    readonly matrix: SolverMatrix,
    private attempts: Attempt[],
    /** False while the attempts are only the direct one that has served the last values. */
    private isPlanned: boolean,
  ) {
    this.direct =
      matrix.stored && new DirectRunner(solver.direct, matrix.stored, !solver.config.method, solver.isReused);
  }

  static *open(solver: SolverParts, matrix: SolverMatrix, previous?: FallbackLoop): Task<FallbackLoop> {
    // Planning would cost a small system more than factoring it.
    if (previous?.startsDirect && !solver.config.preconditioner)
      return new FallbackLoop(solver, matrix, [previous.attempts[previous.first]], false);
    const loop = new FallbackLoop(
      solver,
      matrix,
      yield* planAttempts(matrix, solver.config, solver.isReused),
      true,
    );
    // New values seldom make a slow trial fast.
    const isQuick = (attempt: Attempt): boolean => !isDirect(attempt) && attempt.keepsLayout === true;
    if (!previous?.direct?.obstacle && previous?.attempts.slice(0, previous.first).some(isQuick))
      loop.first = loop.attempts.findIndex(isQuick) + 1;
    return loop;
  }

  /** Whether its next solve starts with factors. */
  get startsDirect(): boolean {
    return isDirect(this.attempts[this.first]) && this.direct?.isReady === true;
  }

  /** Sets up the first attempt that can be. After an abort, the next solve does what is left. */
  *prepare(criteria: StopCriteria): Task {
    yield* this.unlessAborted(criteria, (checkpoint) => this.prepareFirst(criteria, checkpoint));
  }

  *solve(sides: RightHandSide[], criteria: StopCriteria): Task<SolveResult[]> {
    const iteration = this.attempts.find((attempt): attempt is IterativeAttempt => !isDirect(attempt));
    const sharesProducts =
      !iteration || (!iteration.placement.withGpu && !iteration.preconditioner.callsBack);
    const width = this.matrix.stored && sharesProducts ? BLOCK : 1;
    if (this.lackOfMemory) this.forgetRefusals();
    const results: SolveResult[] = [];
    while (results.length < sides.length)
      results.push(
        ...(yield* this.solveTogether(sides.slice(results.length, results.length + width), criteria)),
      );
    this.matrix.stored?.reportLastRun();
    return results;
  }

  /** Frees its programs. It compiles them again if they are needed. */
  dispose(): void {
    for (const [key, compiled] of this.compiled) {
      if (typeof compiled === "string") continue;
      compiled.dispose();
      this.compiled.delete(key);
    }
  }

  /** Memory may have been freed since the last solve. The attempt that has last succeeded stays the first. */
  private forgetRefusals(): void {
    this.lackOfMemory = undefined;
    for (const [key, compiled] of this.compiled) if (typeof compiled === "string") this.compiled.delete(key);
  }

  private *prepareFirst(criteria: StopCriteria, checkpoint: Checkpoint): Task {
    for (const attempt of this.attempts.slice(this.first)) {
      yield* checkpoint();
      if (isDirect(attempt)) {
        if (yield* (this.direct as DirectRunner).prepare(attempt.affordable, criteria, checkpoint)) return;
      } else if (this.admits(attempt)) {
        if (typeof (yield* this.compileOnce(attempt, 1, checkpoint)) !== "string") return;
      }
    }
    if (this.lackOfMemory) throw this.lackOfMemory;
  }

  private *solveTogether(sides: RightHandSide[], criteria: StopCriteria): Task<SolveResult[]> {
    const { attempts, matrix } = this;
    const { workspace, config } = this.solver;
    const passages: Passage[] = [];
    for (const { b, x0 } of sides) {
      const refinement = new Refinement(matrix, workspace.ops, workspace.side(passages.length), criteria);
      passages.push(new Passage(refinement, attempts[this.first]));
      yield* refinement.begin(b, x0);
    }
    const isComplete = yield* this.unlessAborted(criteria, (checkpoint) =>
      this.makeAttempts(passages, criteria, checkpoint),
    );
    const results: SolveResult[] = [];
    for (const passage of passages) {
      if (!isComplete) passage.refinement.reason ??= "aborted";
      if (!passage.refinement.reason && !passage.refinement.failure && this.lackOfMemory)
        throw this.lackOfMemory;
      yield* passage.refinement.finish();
      passage.note([...(this.direct?.notes ?? []), ...(matrix.stored?.source.notes ?? [])]);
      results.push(passage.result(matrix, config, criteria, this.detailsOf(passage.attempt)));
    }
    return results;
  }

  private *makeAttempts(
    passages: Passage[],
    criteria: StopCriteria,
    checkpoint: Checkpoint,
    from = this.first,
  ): Task<true> {
    const { attempts } = this;
    for (
      let index = from;
      index < attempts.length && passages.some(({ refinement }) => !refinement.reason);
      index++
    ) {
      const attempt = attempts[index];
      const takers = passages.filter(
        (passage) => !passage.refinement.reason && this.admits(attempt, passage),
      );
      if (takers.length === 0) continue;
      yield* checkpoint();
      const wasMade = yield* isDirect(attempt)
        ? this.solveDirectly(attempt, takers, criteria, checkpoint)
        : this.iterate(index, passages, takers, criteria, checkpoint);
      if (!wasMade) continue;
      for (const passage of takers) passage.recordOutcome();
      const isSolved = isDirect(attempt)
        ? takers.every(({ refinement }) => refinement.reason)
        : !solvesLeastSquares(attempt.method) &&
          takers.every(({ refinement }) => refinement.reason === "converged");
      if (isSolved) this.first = index;
    }
    if (this.isPlanned || passages.every(({ refinement }) => refinement.reason)) return true;
    const all = yield* planAttempts(this.matrix, this.solver.config, this.solver.isReused);
    this.attempts = [...attempts, ...all];
    this.isPlanned = true;
    return yield* this.makeAttempts(passages, criteria, checkpoint, attempts.length);
  }

  /** Without `passage`, it answers for a right-hand side that has made no attempt yet. */
  private admits(attempt: Attempt, passage?: Passage): boolean {
    const obstacle = this.direct?.obstacle;
    if (isDirect(attempt)) return !obstacle && !passage?.hasSubstituted;
    const failure = passage?.refinement.failure;
    const isFirst = attempt === this.attempts[this.first];
    switch (attempt.condition) {
      case undefined:
      case "after-stalling":
        return true;
      case "after-breakdown":
        return isFirst || failure === "breakdown";
      case "before-factoring":
        return !obstacle && failure !== "breakdown";
      case "racing-factoring":
        return !obstacle && (isFirst || passage?.wasSlow === true);
      case "after-refusal":
        return obstacle !== undefined;
    }
  }

  private *solveDirectly(
    attempt: DirectAttempt,
    takers: Passage[],
    criteria: StopCriteria,
    checkpoint: Checkpoint,
  ): Task<boolean> {
    const direct = this.direct as DirectRunner;
    const refinements = takers.map(({ refinement }) => refinement);
    const failures = refinements.map(({ failure }) => failure);
    if (
      (yield* direct.prepare(attempt.affordable, criteria, checkpoint)) &&
      (yield* direct.run(refinements, criteria, checkpoint))
    ) {
      takers.forEach((passage, index) => passage.moveTo(attempt, failures[index]));
      return true;
    }
    if (direct.obstacle)
      for (const { tried } of takers)
        tried.add(`direct: ${direct.obstacle === "memory" ? "too large" : direct.obstacle}`);
    return false;
  }

  private *iterate(
    index: number,
    passages: Passage[],
    takers: Passage[],
    criteria: StopCriteria,
    checkpoint: Checkpoint,
  ): Task<boolean> {
    const { attempts, direct, matrix } = this;
    let attempt = attempts[index] as IterativeAttempt;
    if (attempt.condition === "racing-factoring" && direct && matrix.stored) {
      const work = yield* direct.predictWork(Infinity, checkpoint);
      const iterations = Math.floor(work / (ITERATION_WORK * matrix.stored.source.cpu.work));
      if (direct.obstacle) for (const { tried } of takers) tried.add("direct: too large");
      if (direct.obstacle || iterations < 2 * (attempt.trial?.iterations ?? 0)) return false;
      attempt = { ...attempt, trial: trialOf(iterations, attempt.method) };
    }
    const compiled = yield* this.compileOnce(attempt, passages.length, checkpoint);
    if (typeof compiled === "string") {
      for (const passage of takers) passage.note([compiled]);
      return false;
    }
    const later = attempts.slice(index + 1).filter((other) => !isDirect(other) || !direct?.obstacle);
    const isLast = later.every((other) => !isDirect(other) && other.condition === "after-stalling");
    const position = {
      isLast,
      mayFactorLater: later.some(isDirect),
      normalTolerance: this.normalTolerance(criteria),
    };
    for (const passage of takers) {
      passage.moveTo(attempt, passage.refinement.failure);
      passage.note(compiled.findings.notes);
      if (needsSymmetry(attempt.method)) passage.note(matrix.stored?.notesOnEmptySide ?? []);
      yield* passage.refinement.enter(attempt, position);
    }
    yield* compiled.run(attempt, {
      all: passages.map(({ refinement }) => refinement),
      takers: takers.map(({ refinement }) => refinement),
      criteria,
      isLast,
      mustStop: () => this.mustStop(criteria),
    });
    const claimants = takers.filter((passage) => this.needsProbe(passage, position, criteria));
    if (claimants.length > 0) {
      this.isWellConditioned ||= yield* this.probe(attempt, compiled, passages.length, criteria);
      for (const passage of this.isWellConditioned ? [] : claimants) {
        passage.refinement.doubt();
        passage.note([NOTE_ON_PROBE]);
      }
    }
    // What follows a failed first trial can use its memory.
    if (attempt.keepsLayout && takers.every(({ refinement }) => refinement.failure)) {
      compiled.dispose();
      this.compiled.delete(keyOf(attempt));
    }
    return true;
  }

  /** Under "auto", LSQR's word on a tall matrix is not taken alone. A small residual still counts where nothing better can follow. */
  private needsProbe(
    { refinement: { reason } }: Passage,
    { mayFactorLater }: Position,
    { hasOwnRtol }: StopCriteria,
  ): boolean {
    const { rows, cols, stored } = this.matrix;
    if (this.solver.config.method || !stored || rows <= cols) return false;
    return reason === "least-squares" || (reason === "converged" && mayFactorLater && !hasOwnRtol);
  }

  /** `side` is a place in the workspace that no right-hand side uses. */
  private probe(
    attempt: IterativeAttempt,
    compiled: CompiledIteration,
    side: number,
    { signal }: StopCriteria,
  ): Task<boolean> {
    const { matrix } = this;
    const { workspace } = this.solver;
    const mustStop = (): boolean => this.mustStop({ signal });
    return probeCondition(matrix.stored as StoredMatrix, function* (b, rtol) {
      const criteria = checkStopCriteria({ rtol, signal }, {}, matrix);
      const refinement = new Refinement(matrix, workspace.ops, workspace.side(side), criteria);
      const position = { isLast: !attempt.trial, mayFactorLater: false, normalTolerance: rtol };
      yield* refinement.begin(b, undefined);
      yield* refinement.enter(attempt, position);
      yield* compiled.run(attempt, {
        all: [refinement],
        takers: [refinement],
        criteria,
        isLast: position.isLast,
        mustStop,
      });
      const isSolved = refinement.reason === "converged" || refinement.reason === "least-squares";
      return isSolved ? refinement.x.view.slice() : undefined;
    });
  }

  /** That a square system has no solution is a strong claim, unless the caller asks for least squares or the factors back it. */
  private normalTolerance({ rtol }: StopCriteria): number {
    const { matrix, direct } = this;
    if (matrix.rows !== matrix.cols || this.solver.config.method || direct?.factorization?.zeroPivots.length)
      return rtol;
    return direct?.isReady ? 0 : Math.min(rtol, SINGULAR_TOLERANCE);
  }

  private mustStop({ signal }: Pick<StopCriteria, "signal">): boolean {
    this.solver.checkAlive();
    return signal?.aborted === true;
  }

  private unlessAborted<T>(
    criteria: StopCriteria,
    work: (checkpoint: Checkpoint) => Task<T>,
  ): Task<T | undefined> {
    return unlessStopped(this.matrix.runtime, () => this.mustStop(criteria), work);
  }

  /** A text says why the attempt cannot be made. `sides` is the number of right-hand sides that go together. */
  private *compileOnce(
    attempt: IterativeAttempt,
    sides: number,
    checkpoint: Checkpoint,
  ): Task<CompiledIteration | string> {
    const key = keyOf(attempt);
    try {
      const compiled = this.compiled.get(key) ?? (yield* this.compile(attempt, checkpoint));
      this.compiled.set(key, compiled);
      if (typeof compiled === "string") return compiled;
      if (!attempt.keepsLayout) yield* compiled.pack(checkpoint);
      yield* compiled.prepare(sides);
      return compiled;
    } catch (error) {
      if (
        error instanceof SegsumError &&
        error.code === "not-finite" &&
        attempt.placement.precision === "f32"
      )
        return "the matrix has values beyond f32, so it was solved in f64 on the CPU";
      // "gpu" promises an error where its device fails.
      if (!isOutOfMemory(error) || (attempt.placement.withGpu && this.matrix.runtime.backend === "gpu"))
        throw error;
      this.lackOfMemory = error;
      this.dispose();
      this.solver.preconditioners.dropSetups();
      const note = `there was no memory for ${nameOf(attempt)}, so it was passed over`;
      this.compiled.set(key, note);
      return note;
    }
  }

  private *compile(attempt: IterativeAttempt, checkpoint: Checkpoint): Task<CompiledIteration | string> {
    const { matrix } = this;
    const { config, preconditioners } = this.solver;
    // A note will need it, and it is found most cheaply before the matrix is packed.
    if (matrix.stored && needsSymmetry(attempt.method)) yield* matrix.isSymmetric();
    const setup = yield* preconditioners.setUp(
      attempt.preconditioner,
      matrix.stored,
      DEMANDS[attempt.method.suits],
      checkpoint,
    );
    if (config.preconditioner || !setup.objection)
      return yield* CompiledIteration.compile(attempt, matrix, setup);
    preconditioners.free(setup);
    return setup.objection;
  }

  private detailsOf(attempt: Attempt): Details {
    const compiled = isDirect(attempt) ? undefined : this.compiled.get(keyOf(attempt));
    const { backend = "cpu", findings } = typeof compiled === "object" ? compiled : {};
    return { backend, multigrid: findings?.multigrid, factorization: this.direct?.factorization };
  }
}
