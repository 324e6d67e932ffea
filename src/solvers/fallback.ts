import { BLOCK } from "../../assembly/protocol.js";
import { SegsumError } from "../errors.js";
import { F64Ops } from "./f64-ops.js";
import { iterate } from "../program/iterate.js";
import { settingsOf, Slot, Status } from "../program/iteration.js";
import type { SolverConfig, StopCriteria } from "./options.js";
import { MAX_RESTART, plan, type Attempt } from "./auto.js";
import { Refinement, type Room } from "./refinement.js";
import { buildStage, type Stage } from "./iterative-attempt.js";
import { MatrixSystem, type System } from "./matrix/stored.js";
import { yieldToEventLoop, callBack, unlessAborted } from "../engine/tasks.js";
import type { Task } from "../pending.js";
import type { SolveResult } from "./types.js";

export interface RightHandSide {
  b: Float64Array;
  x0?: Float64Array;
}

/** Beyond this, a multigrid cycle costs more than it is likely to save. */
const MAX_COMPLEXITY = 4;

interface Lane {
  refinement: Refinement;
  notes: string[];
  /** The last attempt that it took part in. */
  attempt: Attempt;
}

function nameOf({ method, preconditioner }: Attempt): string {
  return preconditioner === "none" || typeof preconditioner === "function"
    ? method
    : `${method} with ${preconditioner}`;
}

function explainChange(from: Attempt, to: Attempt, failure: string): string {
  const what =
    from.trial && failure === "diverged"
      ? "was slow"
      : `ended in ${failure === "diverged" ? "divergence" : failure}`;
  if (from.placement.precision === to.placement.precision)
    return `${nameOf(from)} ${what}, so ${nameOf(to)} took over`;
  return `${nameOf(from)} ${what} in f32, so ${nameOf(to)} finished in f64 on the CPU`;
}

/** Solves with one version of a matrix: it takes right-hand sides through the plan, and keeps what it has set up. */
export class Workbench {
  private readonly attempts: Attempt[];
  /** A text says why an attempt could not be set up. */
  private readonly stages = new Map<Attempt, Stage | string>();
  private readonly ops: F64Ops;
  private readonly rooms: Room[] = [];
  /** Attempts before the one that last succeeded are not made again. */
  private first = 0;

  constructor(
    readonly system: System,
    private readonly config: SolverConfig,
    private readonly checkAlive: () => void,
    previous?: Workbench,
  ) {
    this.attempts = plan(system, config);
    // New values seldom make a slow trial fast.
    if (previous?.first && previous.attempts[0].trial && this.attempts[0].trial) this.first = 1;
    this.ops = new F64Ops(system);
  }

  /** Sets up the first attempt that can be. */
  *prepare(): Task {
    for (const attempt of this.attempts.slice(this.first)) {
      const stage = yield* this.stageOf(attempt);
      if (typeof stage !== "string") return void (yield* stage.program.runner(1));
    }
  }

  *solve(sides: RightHandSide[], criteria: StopCriteria): Task<SolveResult[]> {
    const { placement, preconditioner } = this.attempts[0];
    const width =
      this.system instanceof MatrixSystem && !placement.withGpu && typeof preconditioner === "string"
        ? BLOCK
        : 1;
    const results: SolveResult[] = [];
    while (results.length < sides.length)
      results.push(
        ...(yield* this.solveTogether(sides.slice(results.length, results.length + width), criteria)),
      );
    if (this.system instanceof MatrixSystem) this.system.reportLastRun();
    return results;
  }

  dispose(): void {
    for (const stage of this.stages.values()) if (typeof stage !== "string") stage.program.dispose();
    this.ops.dispose();
    if (this.system instanceof MatrixSystem) this.system.dispose();
  }

  private *solveTogether(sides: RightHandSide[], criteria: StopCriteria): Task<SolveResult[]> {
    const { ops, attempts, system } = this;
    const lanes: Lane[] = [];
    for (const { b, x0 } of sides) {
      const [r, x] = [system.rows, system.cols].map((length) => () => ops.slab(length));
      const room = (this.rooms[lanes.length] ??= { b: r(), r: r(), xs: [x(), x(), x()] });
      const refinement = new Refinement(ops, room, criteria);
      lanes.push({ refinement, notes: [], attempt: attempts[this.first] });
      yield* refinement.begin(b, x0);
    }

    for (let index = this.first; index < attempts.length; index++) {
      const attempt = attempts[index];
      const takers = lanes.filter(
        ({ refinement: { reason, failure } }) =>
          !reason && (!attempt.onlyAfterBreakdown || failure === "breakdown"),
      );
      if (takers.length === 0) continue;
      const stage = yield* unlessAborted(this.stageOf(attempt), criteria.signal);
      if (stage === undefined) {
        for (const { refinement } of lanes) refinement.reason ??= "aborted";
        break;
      }
      if (typeof stage === "string") {
        for (const { notes } of takers) notes.push(stage);
        continue;
      }
      const last = index === attempts.length - 1;
      for (const lane of takers) {
        const { failure } = lane.refinement;
        if (failure) lane.notes.push(explainChange(lane.attempt, attempt, failure));
        lane.notes.push(...stage.program.findings.notes);
        lane.attempt = attempt;
        yield* lane.refinement.enter(attempt, last);
      }
      yield* this.refine(stage, lanes, takers, criteria, last);
      if (attempt.method !== "lsqr" && takers.every(({ refinement }) => refinement.reason === "converged"))
        this.first = index;
    }

    const results: SolveResult[] = [];
    for (const lane of lanes) {
      if (!lane.refinement.reason) yield* lane.refinement.giveUp();
      results.push(this.resultOf(lane));
    }
    return results;
  }

  /** Runs a stage again and again, until each of its takers is done or has failed. */
  private *refine(
    { attempt, program, method, b, x }: Stage,
    lanes: Lane[],
    takers: Lane[],
    criteria: StopCriteria,
    last: boolean,
  ): Task {
    const runner = yield* program.runner(lanes.length);
    const refinements = lanes.map(({ refinement }) => refinement);
    for (
      let active;
      (active = takers
        .map(({ refinement }) => refinement)
        .filter(({ reason, failure }) => !reason && !failure)).length > 0;
    ) {
      const settings: number[][] = [];
      for (const [lane, refinement] of refinements.entries()) {
        const run = active.includes(refinement) ? yield* refinement.prepareRun(attempt, last) : undefined;
        if (run) yield* runner.write(lane, b, run.r.address);
        settings.push(run?.settings ?? settingsOf({ tolerance: 0, limit: 0 }).with(Slot.Status, Status.Idle));
      }
      const endings = yield* iterate(this.system.runtime, runner, method, {
        settings,
        eager: Boolean(criteria.onProgress ?? criteria.signal),
        mustStop: () => {
          this.checkAlive();
          return criteria.signal?.aborted === true;
        },
        *report(estimates) {
          refinements.forEach((refinement, lane) => refinement.record(estimates[lane]));
          if (!criteria.onProgress || estimates.every(({ length }) => length === 0)) return;
          const iterations = Math.max(...refinements.map((refinement) => refinement.iterations));
          const residual = Math.max(...refinements.map(({ history }) => history[history.length - 1]));
          yield* callBack("onProgress", () => criteria.onProgress?.({ iterations, residual }));
        },
      });
      for (const [lane, refinement] of refinements.entries()) {
        if (endings[lane].status === Status.Idle) continue;
        yield* runner.read(lane, x, refinement.correction.address);
        yield* refinement.judge(attempt, endings[lane]);
      }
    }
  }

  private *stageOf(attempt: Attempt): Task<Stage | string> {
    let stage = this.stages.get(attempt);
    if (stage !== undefined) return stage;
    yield* yieldToEventLoop(this.system.runtime);
    try {
      stage = yield* buildStage(this.system, attempt, this.config.multigrid);
      const { levels = 2, complexity = 1 } = stage.program.findings.multigrid ?? {};
      if (this.config.preconditioner === "auto" && (levels < 2 || complexity > MAX_COMPLEXITY)) {
        stage.program.dispose();
        stage = "multigrid could not coarsen this matrix, so it was not used";
      }
    } catch (error) {
      if (!(
        error instanceof SegsumError &&
        error.code === "not-finite" &&
        attempt.placement.precision === "f32"
      ))
        throw error;
      stage = "the matrix has values beyond f32, so it was solved in f64 on the CPU";
    }
    this.stages.set(attempt, stage);
    return stage;
  }

  private resultOf({ refinement, notes, attempt }: Lane): SolveResult {
    const { system, config } = this;
    const { iterations, residual, history, reason = "stagnation" } = refinement;
    const { method, preconditioner, placement } = attempt;
    const stage = this.stages.get(attempt);
    history[iterations] = residual;
    if (method === "gmres" && Math.min(config.restart ?? 0, system.rows) > MAX_RESTART)
      notes.push(`restart was lowered to its limit of ${MAX_RESTART}`);
    return {
      x: new Float64Array(this.ops.view(refinement.x)),
      converged:
        reason === "converged" ||
        (reason === "least-squares" && (system.rows !== system.cols || config.method === "lsqr")),
      reason,
      iterations,
      residual,
      method,
      preconditioner: typeof preconditioner === "function" ? "custom" : preconditioner,
      innerPrecision: placement.precision,
      backend: typeof stage === "object" ? stage.program.backend : "cpu",
      history,
      ...(typeof stage === "object" && stage.program.findings),
      notes: [...new Set(notes)],
    };
  }
}
