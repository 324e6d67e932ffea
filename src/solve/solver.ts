import type { Runtime } from "../engine/runtime.js";
import { disposedError } from "../errors.js";
import { Factorizer } from "../factor/factorizer.js";
import type { Floats } from "../matrix/floats.js";
import { isByColumns, NOTE_ON_COLUMNS, type NewValues } from "../matrix/new-values.js";
import type { Task } from "../pending.js";
import type { DirectSolver } from "./steps/direct-attempt.js";
import { LeastSquares } from "../factor/least-squares/least-squares.js";
import { FallbackLoop, type SolverParts } from "./fallback.js";
import { openSource, type MatrixSource, type SolverMatrix } from "../operator/source.js";
import { checkStopCriteria, type SolverConfig, type StopCriteria } from "./options.js";
import { PreconditionerStore } from "../iterative/preconditioners/store.js";
import { sidesOf, transposeError, type Request, type Settings } from "./request.js";
import type { LinearOperator } from "../operator/types.js";
import type { SolveResult } from "./types.js";
import { Workspace } from "./judge/workspace.js";

/** The owner of a matrix, its preconditioners or factors, and a workspace. It does one thing at a time. */
export class LinearSolver implements SolverParts {
  disposed = false;
  readonly config: SolverConfig;
  readonly preconditioners: PreconditionerStore;
  readonly direct: DirectSolver;
  readonly workspace: Workspace;
  /** For the values of the last solve. */
  private loop: FallbackLoop | undefined;
  /** Whether it was set up ahead of its solves, of which there are then likely to be many. */
  isReused = false;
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

  /** After an abort, the first solve that is not aborted does it. */
  *prepare(): Task {
    this.isReused = true;
    const criteria = checkStopCriteria({}, this.settings.defaults, this.source);
    if (!criteria.signal?.aborted) yield* this.withLoop((loop) => prepareLoop(loop, this.settings, criteria));
  }

  *solve(request: Request): Task<SolveResult | SolveResult[]> {
    const results = yield* this.withLoop((loop) => solveRequest(loop, request));
    const slips = this.hasValuesByColumns && !this.loop?.matrix.stored?.symmetric ? [NOTE_ON_COLUMNS] : [];
    for (const { notes } of results) notes.push(...request.notes, ...slips);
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
    if (this.loop?.startsDirect) yield* this.prepare();
  }

  /** Call it when none of its tasks is running. */
  free(): void {
    const { loop } = this;
    this.loop = undefined;
    void this.runtime.queue.run(() => {
      loop?.dispose();
      this.preconditioners.dispose();
      this.direct.dispose();
      this.workspace.dispose();
    });
    this.source.dispose();
  }

  checkAlive(): void {
    this.runtime.checkAlive();
    if (this.disposed) throw disposedError("solver");
  }

  private *withLoop<T>(use: (loop: FallbackLoop) => Task<T>): Task<T> {
    this.checkAlive();
    return yield* this.source.withMatrix((matrix) => this.useLoopFor(matrix, use));
  }

  private *useLoopFor<T>(matrix: SolverMatrix, use: (loop: FallbackLoop) => Task<T>): Task<T> {
    if (this.loop?.matrix !== matrix) {
      this.loop?.dispose();
      this.preconditioners.dropSetups();
      this.loop = yield* FallbackLoop.open(this, matrix, this.loop);
    }
    return yield* use(this.loop);
  }
}

function* checkTranspose({ matrix }: FallbackLoop, { wantsTranspose }: Request | Settings): Task {
  if (wantsTranspose && !(yield* matrix.isSymmetric())) throw transposeError();
}

function* prepareLoop(loop: FallbackLoop, settings: Settings, criteria: StopCriteria): Task {
  yield* checkTranspose(loop, settings);
  yield* loop.prepare(criteria);
}

function* solveRequest(loop: FallbackLoop, request: Request): Task<SolveResult[]> {
  yield* checkTranspose(loop, request);
  return yield* loop.solve(yield* sidesOf(request), request.criteria);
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
    yield* solver.prepare();
    return solver;
  } catch (error) {
    solver.free();
    throw error;
  }
}
