// The same kernels and methods, on the calling thread, for code that cannot await.

import { ownCallbackError } from "../calls/turns.js";
import type { SyncMatrix } from "../calls/load-sync.js";
import { operatorOf, withRuntime } from "../calls/sync-runtime.js";
import { runTaskNow } from "../engine/tasks.js";
import type { Numbers } from "../matrix/floats.js";
import type { NewValues } from "../matrix/new-values.js";
import { takeRequest, takeSettings } from "./request.js";
import { openSolver, solveOnce, type LinearSolver } from "./solver.js";
import { solveTiny } from "./tiny.js";
import type { RunOptions, SolveOptions, SolveResult } from "./types.js";

export interface SyncSolver extends Disposable {
  solve(b: Numbers, options?: RunOptions<Numbers>): SolveResult;
  solve(b: readonly Numbers[], options?: RunOptions<readonly Numbers[]>): SolveResult[];
  /** A bare array is read row by row, also after `fromCsc`: see `NewValues`. */
  updateValues(values: NewValues): void;
  dispose(): void;
}

type SyncOptions<Start> = Omit<SolveOptions<Start>, "engine">;

export function solveSync(a: SyncMatrix, b: Numbers, options?: SyncOptions<Numbers>): SolveResult;
export function solveSync(
  a: SyncMatrix,
  b: readonly Numbers[],
  options?: SyncOptions<readonly Numbers[]>,
): SolveResult[];
export function solveSync(
  a: SyncMatrix,
  b: unknown,
  options: SyncOptions<unknown> = {},
): SolveResult | SolveResult[] {
  const operator = operatorOf(a, options);
  const settings = takeSettings(operator, options);
  const request = takeRequest(settings, b);
  return withRuntime(
    operator,
    (runtime) =>
      solveTiny(runtime.heap, operator, settings, request) ??
      runTaskNow(solveOnce(runtime, operator, settings, request)),
  );
}

class SyncSolverHandle {
  private isBusy = false;

  constructor(private readonly solver: LinearSolver) {
    solver.runtime.reclaimer.watch(this, solver.free.bind(solver));
  }

  solve(b: unknown, options?: RunOptions<unknown>): SolveResult | SolveResult[] {
    const { solver } = this;
    return this.exclusively(() => runTaskNow(solver.solve(takeRequest(solver.settings, b, options))));
  }

  updateValues(given: NewValues): void {
    const { solver } = this;
    this.exclusively(() => runTaskNow(solver.updateValues(solver.checkValues(given))));
  }

  dispose(): void {
    const { solver } = this;
    solver.runtime.reclaimer.forget(this);
    if (!solver.disposed && !this.isBusy) solver.free();
    solver.disposed = true;
  }

  private exclusively<T>(work: () => T): T {
    const { solver } = this;
    if (this.isBusy) throw ownCallbackError();
    solver.checkAlive();
    this.isBusy = true;
    try {
      return work();
    } finally {
      this.isBusy = false;
      if (solver.disposed) solver.free();
    }
  }
}

export function createSolverSync(a: SyncMatrix, options: SyncOptions<Numbers> = {}): SyncSolver {
  const operator = operatorOf(a, options);
  const settings = takeSettings(operator, options);
  const handle = new SyncSolverHandle(
    withRuntime(operator, (runtime) => runTaskNow(openSolver(runtime, operator, settings))),
  );
  const dispose = handle.dispose.bind(handle);
  return {
    solve: handle.solve.bind(handle) as SyncSolver["solve"],
    updateValues: handle.updateValues.bind(handle),
    dispose,
    [Symbol.dispose]: dispose,
  };
}
