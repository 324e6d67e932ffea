import { checkArrayLike, lengthMismatch } from "../arguments.js";
import type { Runtime } from "../engine/runtime.js";
import { ResidentVector } from "../engine/vector.js";
import { disposedError } from "../errors.js";
import { isList, type Numbers } from "../matrix/floats.js";
import { wait, type Task } from "../pending.js";
import { DirectSolver } from "./direct/direct-solver.js";
import { FallbackLoop, type RightHandSide, type SolverParts } from "./fallback.js";
import { checkOperator, openSource, type MatrixSource, type SolverMatrix } from "./matrix/source.js";
import {
  checkConfig,
  checkStopCriteria,
  checkVector,
  type SolverConfig,
  type StopCriteria,
} from "./options.js";
import { PreconditionerStore } from "./preconditioners/store.js";
import type { LinearOperator, RunOptions, SolveOptions, SolveResult } from "./types.js";
import { Workspace } from "./workspace.js";

/** The owner of a matrix, its preconditioners or factors, and a workspace. It does one thing at a time. */
export class LinearSolver implements SolverParts {
  disposed = false;
  readonly preconditioners: PreconditionerStore;
  readonly direct: DirectSolver;
  readonly workspace: Workspace;
  /** For the values of the last solve. */
  private loop: FallbackLoop | undefined;
  /** Whether it was set up ahead of its solves, of which there are then likely to be many. */
  isReused = false;

  private constructor(
    private readonly runtime: Runtime,
    private readonly source: MatrixSource,
    readonly config: SolverConfig,
    private readonly defaults: RunOptions<unknown>,
  ) {
    this.preconditioners = new PreconditionerStore(runtime.heap, config);
    this.direct = new DirectSolver(runtime.heap, source);
    this.workspace = new Workspace(runtime, source);
  }

  static *open(runtime: Runtime, a: LinearOperator, options: SolveOptions<unknown>): Task<LinearSolver> {
    checkOperator(a);
    const config = checkConfig(options, a);
    checkStopCriteria(options, {}, a);
    const source = yield* openSource(runtime, a, config.innerPrecision);
    try {
      return new LinearSolver(runtime, source, config, { ...options });
    } catch (error) {
      source.dispose();
      throw error;
    }
  }

  prepare(): Task {
    this.isReused = true;
    return this.withLoop((loop) => loop.prepare(checkStopCriteria({}, this.defaults, this.source)));
  }

  *solve(b: unknown, options: RunOptions<unknown> = {}): Task<SolveResult | SolveResult[]> {
    const { source } = this;
    const criteria = checkStopCriteria(options, this.defaults, source);
    const x0 = options.x0 ?? this.defaults.x0;
    const several = isList(b);
    const list = several ? b : [b];
    if (several && x0 !== undefined && checkArrayLike("x0", x0 as unknown[]).length !== list.length) {
      throw lengthMismatch(
        "x0",
        (x0 as unknown[]).length,
        `there are ${list.length} right-hand sides, each of which needs a start`,
      );
    }
    const starts = several ? (x0 as unknown[] | undefined) : [x0];
    const results = yield* this.withLoop((loop) => this.solveList(loop, list, starts, several, criteria));
    return several ? results : results[0];
  }

  *updateValues(values: Numbers): Task {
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

  private *solveList(
    loop: FallbackLoop,
    list: unknown[],
    starts: unknown[] | undefined,
    several: boolean,
    criteria: StopCriteria,
  ): Task<SolveResult[]> {
    const { rows, cols } = this.source;
    const sides: RightHandSide[] = [];
    for (const [index, values] of list.entries()) {
      const suffix = several ? `[${index}]` : "";
      const start = starts?.[index];
      sides.push({
        b: checkVector(`b${suffix}`, yield* valuesOf(values), rows, "rows"),
        x0:
          start === undefined
            ? undefined
            : checkVector(`x0${suffix}`, yield* valuesOf(start), cols, "columns"),
      });
    }
    return yield* loop.solve(sides, criteria);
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

function* valuesOf(vector: unknown): Task<Numbers> {
  return vector instanceof ResidentVector ? yield* wait(vector.startRead()) : (vector as Numbers);
}

/** Set-up, one solve, and nothing left over. */
export function* solveOnce(
  runtime: Runtime,
  a: LinearOperator,
  b: unknown,
  options: SolveOptions<unknown>,
): Task<SolveResult | SolveResult[]> {
  const solver = yield* LinearSolver.open(runtime, a, options);
  try {
    return yield* solver.solve(b);
  } finally {
    solver.free();
  }
}

export function* openSolver(
  runtime: Runtime,
  a: LinearOperator,
  options: SolveOptions<unknown>,
): Task<LinearSolver> {
  const solver = yield* LinearSolver.open(runtime, a, options);
  try {
    yield* solver.prepare();
    return solver;
  } catch (error) {
    solver.free();
    throw error;
  }
}
