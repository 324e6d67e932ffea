import { checkArrayLike, lengthMismatch } from "../arguments.js";
import type { Runtime } from "../engine/runtime.js";
import { ResidentVector } from "../engine/vector.js";
import { disposedError } from "../errors.js";
import { isList, type Numbers } from "../matrix/floats.js";
import { wait, type Task } from "../pending.js";
import { planAttempts } from "./auto.js";
import { FallbackLoop, type RightHandSide, type SolverParts } from "./fallback.js";
import { checkOperator, openSource, type MatrixSource, type SolverMatrix } from "./matrix/source.js";
import { checkConfig, checkStopCriteria, checkVector, type SolverConfig } from "./options.js";
import { PreconditionerStore } from "./preconditioners/store.js";
import type { LinearOperator, RunOptions, SolveOptions, SolveResult } from "./types.js";
import { Workspace } from "./workspace.js";

/** The owner of a matrix, its preconditioners and a workspace. It does one thing at a time. */
export class LinearSolver implements SolverParts {
  disposed = false;
  readonly preconditioners: PreconditionerStore;
  readonly workspace: Workspace;
  /** For the values of the last solve. */
  private loop: FallbackLoop | undefined;

  private constructor(
    private readonly runtime: Runtime,
    private readonly source: MatrixSource,
    readonly config: SolverConfig,
    private readonly defaults: RunOptions<unknown>,
  ) {
    this.preconditioners = new PreconditionerStore(runtime.heap, config);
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
    const results = yield* this.withLoop(function* (loop) {
      const sides: RightHandSide[] = [];
      for (const [index, values] of list.entries()) {
        const suffix = several ? `[${index}]` : "";
        const start = several ? (x0 as unknown[] | undefined)?.[index] : x0;
        sides.push({
          b: checkVector(`b${suffix}`, yield* valuesOf(values), source.rows, "rows"),
          x0:
            start === undefined
              ? undefined
              : checkVector(`x0${suffix}`, yield* valuesOf(start), source.cols, "columns"),
        });
      }
      return yield* loop.solve(sides, criteria);
    });
    return several ? results : results[0];
  }

  *updateValues(values: Numbers): Task {
    this.checkAlive();
    yield* this.source.updateValues(values);
  }

  /** Call it when none of its tasks is running. */
  free(): void {
    const { loop } = this;
    this.loop = undefined;
    void this.runtime.queue.run(() => {
      loop?.dispose();
      this.preconditioners.dispose();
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
      this.loop = new FallbackLoop(this, matrix, yield* planAttempts(matrix, this.config), this.loop);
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
