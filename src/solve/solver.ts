import { BLOCK } from "../../assembly/protocol.js";
import { COST } from "../cost/table.js";
import type { Runtime } from "../engine/runtime.js";
import { unlessStopped, untilStopped } from "../engine/tasks.js";
import { disposedError } from "../errors.js";
import { Factorizer } from "../factor/factorizer.js";
import { LeastSquares } from "../factor/least-squares/least-squares.js";
import { PreconditionerStore } from "../iterative/preconditioners/store.js";
import type { Floats } from "../matrix/floats.js";
import { isByColumns, NOTE_ON_COLUMNS, type NewValues } from "../matrix/new-values.js";
import { openSource, type MatrixSource, type SolverMatrix } from "../operator/source.js";
import type { LinearOperator } from "../operator/types.js";
import type { Task } from "../pending.js";
import { firstPlacement } from "./auto/iterations.js";
import { Policy } from "./auto/policy.js";
import type { RightHandSide } from "./judge/right-hand-side.js";
import { Workspace } from "./judge/workspace.js";
import { checkStopCriteria, type SolverConfig, type StopCriteria } from "./options.js";
import { sidesOf, transposeError, type Request, type Settings } from "./request.js";
import { resultOf } from "./result.js";
import type { DirectSolver } from "./steps/direct.js";
import { Steps } from "./steps/steps.js";
import { System, type SolverParts } from "./steps/system.js";
import type { SolveResult } from "./types.js";

/** The owner of a matrix, its preconditioners or factors, and a workspace. It does one thing at a time. */
export class LinearSolver implements SolverParts {
  disposed = false;
  isReused = false;
  readonly config: SolverConfig;
  readonly preconditioners: PreconditionerStore;
  readonly direct: DirectSolver;
  readonly workspace: Workspace;
  /** For the values of the last solve. */
  private policy: Policy | undefined;
  private hasValuesByColumns = false;

  private constructor(
    readonly runtime: Runtime,
    private readonly source: MatrixSource,
    readonly settings: Settings,
  ) {
    this.config = settings.config;
    this.preconditioners = new PreconditionerStore(runtime.heap, this.config);
    this.direct = source.rows === source.cols ? new Factorizer(runtime.heap) : new LeastSquares(runtime.heap);
    this.workspace = new Workspace(runtime, source);
  }

  static *open(runtime: Runtime, a: LinearOperator, settings: Settings): Task<LinearSolver> {
    const source = yield* openSource(runtime, a, settings.config.innerPrecision);
    try {
      return new LinearSolver(runtime, source, settings);
    } catch (error) {
      source.dispose();
      throw error;
    }
  }

  /** Sets up the first step. After an abort, the next solve does what is left. */
  *prepare(): Task {
    this.isReused = true;
    this.runtime.atDisposal.add(this.dropSetups);
    const criteria = checkStopCriteria({}, this.settings.defaults, this.source);
    this.checkAlive();
    if (!criteria.signal?.aborted)
      yield* this.source.withMatrix((matrix) => this.prepareFor(matrix, criteria));
  }

  *solve(request: Request): Task<SolveResult | SolveResult[]> {
    this.checkAlive();
    const results = yield* this.source.withMatrix((matrix) => this.solveWith(matrix, request));
    return request.isList ? results : results[0];
  }

  checkValues(given: NewValues): Floats {
    this.checkAlive();
    const values = this.source.checkValues(given);
    this.hasValuesByColumns = isByColumns(given);
    return values;
  }

  *updateValues(values: Floats): Task {
    this.checkAlive();
    yield* this.source.updateValues(values);
    if (this.policy?.system.startsDirect) yield* this.prepare();
  }

  /** Call it when none of its tasks is running. */
  free(): void {
    this.runtime.atDisposal.delete(this.dropSetups);
    void this.runtime.queue.run(() => {
      this.dropSetups();
      this.direct.dispose();
      this.workspace.dispose();
    });
    this.source.dispose();
  }

  checkAlive(): void {
    this.runtime.checkAlive();
    if (this.disposed) throw disposedError("solver");
  }

  private readonly dropSetups = (): void => {
    this.policy?.system.dispose();
    this.policy = undefined;
    this.preconditioners.dispose();
  };

  private *policyFor(matrix: SolverMatrix, { wantsTranspose }: Request | Settings): Task<Policy> {
    const last = this.policy?.system;
    if (last?.matrix !== matrix) {
      last?.dispose();
      this.policy = undefined;
      // Where factors have served the last values, choosing again would cost a small system more than factoring it.
      this.policy = new Policy(
        yield* System.open(this, matrix, last?.startsDirect === true && !this.config.preconditioner),
      );
    }
    if (wantsTranspose && !(yield* matrix.isSymmetric())) throw transposeError();
    return this.policy as Policy;
  }

  private *prepareFor(matrix: SolverMatrix, criteria: StopCriteria): Task {
    yield* this.takeSteps(yield* this.policyFor(matrix, this.settings), [], criteria, 0);
  }

  private *solveWith(matrix: SolverMatrix, request: Request): Task<SolveResult[]> {
    const { config } = this;
    const { criteria } = request;
    const policy = yield* this.policyFor(matrix, request);
    const given = yield* sidesOf(request);
    const sharesProducts =
      matrix.stored &&
      (config.method?.factors ||
        !(firstPlacement(matrix, config).withGpu || config.preconditioner?.callsBack));
    const slips = this.hasValuesByColumns && !matrix.stored?.symmetric ? [NOTE_ON_COLUMNS] : [];
    const results: SolveResult[] = [];
    while (results.length < given.length) {
      const sides: RightHandSide[] = [];
      for (const { b, x0 } of given.slice(results.length, results.length + (sharesProducts ? BLOCK : 1))) {
        sides.push(policy.system.newSide(sides.length, criteria));
        yield* sides[sides.length - 1].begin(b, x0);
      }
      if (sides.some(({ reason }) => !reason)) yield* this.takeSteps(policy, sides, criteria, given.length);
      for (const side of sides) {
        yield* side.finish();
        const result = resultOf(side, policy.system);
        result.notes.push(...request.notes, ...slips);
        results.push(result);
      }
    }
    policy.system.reduced.stored?.reportLastRun(matrix.stored?.source);
    return results;
  }

  /** `count` is the number of right-hand sides in the whole call. */
  private *takeSteps(policy: Policy, sides: RightHandSide[], criteria: StopCriteria, count: number): Task {
    const { system } = policy;
    const solves = Math.max(count, this.isReused ? COST.expectedSolves : 1);
    system.krylovs.lackOfMemory = undefined;
    const isDone = yield* unlessStopped(
      this.runtime,
      () => system.mustStop(criteria),
      (checkpoint) => policy.solve(new Steps(system, sides, criteria, checkpoint), solves),
    );
    if (isDone === undefined) for (const side of sides) side.reason ??= "aborted";
    const hasTakenNoStep = sides.length === 0 || sides.some(({ reason, failure }) => !reason && !failure);
    if (isDone === false && hasTakenNoStep && system.krylovs.lackOfMemory) throw system.krylovs.lackOfMemory;
  }
}

/** Set-up, one solve, and nothing left over. */
export function* solveOnce(
  runtime: Runtime,
  a: LinearOperator,
  settings: Settings,
  request: Request,
): Task<SolveResult | SolveResult[]> {
  const solver = yield* LinearSolver.open(runtime, a, settings);
  try {
    return yield* solver.solve(request);
  } finally {
    solver.free();
  }
}

export function* openSolver(runtime: Runtime, a: LinearOperator, settings: Settings): Task<LinearSolver> {
  const solver = yield* LinearSolver.open(runtime, a, settings);
  try {
    yield* untilStopped(solver.prepare());
    // A signal that has fired by now is spent on the set-up.
    if (settings.defaults.signal?.aborted) settings.defaults.signal = undefined;
    return solver;
  } catch (error) {
    solver.free();
    throw error;
  }
}
