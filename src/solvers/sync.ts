// The same kernels and methods, on the calling thread, for code that cannot await.

import { invalid } from "../arguments.js";
import { kernelBytes, unsupportedWasm } from "../cpu/kernels.js";
import { LoadedOperator } from "../engine/operator.js";
import { checkLoadOptions, LoadedMatrix } from "../engine/loaded-matrix.js";
import { Runtime } from "../engine/runtime.js";
import type { LoadOptions, MultiplyOptions, Operator } from "../engine/types.js";
import { SegsumError } from "../errors.js";
import type { CsrInput } from "../matrix/csr.js";
import type { Floats, Numbers } from "../matrix/floats.js";
import { openSolver, solveOnce } from "./solver.js";
import { checkCall } from "./engine-choice.js";
import { runTaskNow } from "../engine/tasks.js";
import type { LinearOperator, MatrixFree, RunOptions, SolveOptions, SolveResult } from "./types.js";

export interface SyncOperator
  extends Pick<Operator, "rows" | "cols" | "entries" | "precision" | "dispose">, Disposable {
  multiply<Out extends Floats = Floats>(x: Numbers, options?: MultiplyOptions<Out>): Out;
  multiply<Out extends Floats = Floats>(
    x: readonly Numbers[],
    options?: MultiplyOptions<readonly Out[]>,
  ): Out[];
  updateValues(values: Numbers): void;
}

export interface SyncSolver extends Disposable {
  solve(b: Numbers, options?: RunOptions<Numbers>): SolveResult;
  solve(b: readonly Numbers[], options?: RunOptions<readonly Numbers[]>): SolveResult[];
  updateValues(values: Numbers): void;
  dispose(): void;
}

type SyncMatrix = CsrInput | SyncOperator | MatrixFree;
type SyncOptions<Start> = Omit<SolveOptions<Start>, "engine">;

const operators = new WeakMap<object, LoadedOperator>();
let shared: Runtime | undefined;

function syncRuntime(): Runtime {
  if (shared) return shared;
  try {
    shared = new Runtime("cpu", new WebAssembly.Module(kernelBytes(false)), false);
  } catch (error) {
    throw unsupportedWasm(error);
  }
  shared.synchronous = true;
  return shared;
}

function operatorOf(a: SyncMatrix, options: SolveOptions<unknown>): LinearOperator {
  if (a instanceof LoadedOperator)
    throw invalid(
      "the matrix",
      a,
      "a plain one or one from loadSync, since an engine's operators are asynchronous",
    );
  const operator = operators.get(a) ?? (a as LinearOperator);
  if (options?.engine !== undefined)
    throw invalid("engine", options.engine, "left out in a synchronous call");
  checkCall(operator, options);
  return operator;
}

export function loadSync(
  matrix: CsrInput,
  options: Pick<LoadOptions, "precision" | "layout"> = {},
): SyncOperator {
  const operator = new LoadedOperator(
    new LoadedMatrix(syncRuntime(), matrix, checkLoadOptions(matrix, options)),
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
  return runTaskNow(solveOnce(syncRuntime(), operatorOf(a, options), b, options));
}

export function createSolverSync(a: SyncMatrix, options: SyncOptions<Numbers> = {}): SyncSolver {
  const solver = runTaskNow(openSolver(syncRuntime(), operatorOf(a, options), options));
  let busy = false;
  const exclusively = <T>(work: () => T): T => {
    if (busy)
      throw new SegsumError(
        "invalid-argument",
        "a solver cannot be used from its own callback; create a second one",
      );
    solver.checkAlive();
    busy = true;
    try {
      return work();
    } finally {
      busy = false;
      if (solver.disposed) solver.free();
    }
  };
  const dispose = (): void => {
    if (!solver.disposed && !busy) solver.free();
    solver.disposed = true;
  };
  return {
    solve: ((b: unknown, run?: RunOptions<unknown>) =>
      exclusively(() => runTaskNow(solver.solve(b, run)))) as SyncSolver["solve"],
    updateValues: (values) => exclusively(() => runTaskNow(solver.updateValues(values))),
    dispose,
    [Symbol.dispose]: dispose,
  };
}
