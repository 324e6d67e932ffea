// The same kernels and methods, on the calling thread, for code that cannot await.

import { LoadedOperator } from "../engine/operator.js";
import { checkLoadOptions, LoadedMatrix } from "../engine/loaded-matrix.js";
import type { LoadOptions, MultiplyOptions, Operator } from "../engine/types.js";
import type { CsrInput } from "../matrix/csr.js";
import type { Floats, Numbers } from "../matrix/floats.js";
import type { NewValues } from "../matrix/new-values.js";
import { ownCallbackError } from "./callback-guard.js";
import { takeRequest, takeSettings } from "./request.js";
import { openSolver, solveOnce, type LinearSolver } from "./solver.js";
import { operatorOf, operators, withRuntime } from "./sync-runtime.js";
import { runTaskNow } from "../engine/tasks.js";
import type { MatrixFree, RunOptions, SolveOptions, SolveResult } from "./types.js";

export interface SyncOperator
  extends Pick<Operator, "rows" | "cols" | "entries" | "precision" | "dispose">, Disposable {
  multiply<Out extends Floats = Floats>(x: Numbers, options?: MultiplyOptions<Out>): Out;
  multiply<Out extends Floats = Floats>(
    x: readonly Numbers[],
    options?: MultiplyOptions<readonly Out[]>,
  ): Out[];
  /** A bare array is read row by row, also after `fromCsc`: see `NewValues`. */
  updateValues(values: NewValues): void;
}

export interface SyncSolver extends Disposable {
  solve(b: Numbers, options?: RunOptions<Numbers>): SolveResult;
  solve(b: readonly Numbers[], options?: RunOptions<readonly Numbers[]>): SolveResult[];
  /** A bare array is read row by row, also after `fromCsc`: see `NewValues`. */
  updateValues(values: NewValues): void;
  dispose(): void;
}

export type SyncMatrix = CsrInput | SyncOperator | MatrixFree;
type SyncOptions<Start> = Omit<SolveOptions<Start>, "engine">;

export function loadSync(
  matrix: CsrInput,
  options: Pick<LoadOptions, "precision" | "layout"> = {},
): SyncOperator {
  const operator = withRuntime(matrix, (runtime) =>
    new LoadedOperator(new LoadedMatrix(runtime, matrix, checkLoadOptions(matrix, options))).freedIfDropped(),
  );
  const { rows, cols, entries, precision } = operator;
  const dispose = (): void => operator.dispose();
  const facade: SyncOperator = {
    rows,
    cols,
    entries,
    precision,
    multiply: operator.startProduct.bind(operator) as SyncOperator["multiply"],
    updateValues: (values) => void operator.startUpdate(values),
    dispose,
    [Symbol.dispose]: dispose,
  };
  operators.set(facade, operator);
  return facade;
}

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
  return withRuntime(operator, (runtime) => runTaskNow(solveOnce(runtime, operator, settings, request)));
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
