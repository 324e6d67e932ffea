import { runOnPresentValues, type Queue } from "../engine/queue.js";
import type { Vector } from "../engine/types.js";
import type { Numbers } from "../matrix/floats.js";
import type { NewValues } from "../matrix/new-values.js";
import { andThen, runPending } from "../pending.js";
import { GuardedCalls } from "../calls/callback-guard.js";
import { checkCall, leaseEngine, withEngine } from "../calls/engine-choice.js";
import { isMatrixFree } from "../operator/source.js";
import { takeRequest, takeSettings } from "./request.js";
import { openSolver, solveOnce, type LinearSolver } from "./solver.js";
import type { LinearOperator } from "../operator/types.js";
import type { RunOptions, SolveOptions, Solver, SolveResult } from "./types.js";

/** Solves A·x = b, or finds the least |b - A·x| for a rectangular A. Look at `converged` before using x. */
export function solve(a: LinearOperator, b: Numbers | Vector, options?: SolveOptions): Promise<SolveResult>;
/** The same for several right-hand sides. On the CPU, up to four share each reading of the matrix. */
export function solve(
  a: LinearOperator,
  b: readonly (Numbers | Vector)[],
  options?: SolveOptions<readonly (Numbers | Vector)[]>,
): Promise<SolveResult[]>;
export async function solve(
  a: LinearOperator,
  b: unknown,
  options: SolveOptions<unknown> = {},
): Promise<SolveResult | SolveResult[]> {
  checkCall(a, options);
  const settings = takeSettings(a, options);
  const request = takeRequest(settings, b);
  return withEngine(a, options, (runtime, matrix) =>
    runPending(solveOnce(runtime, matrix, settings, request)),
  );
}

function freeAfterCalls(solver: LinearSolver, calls: Queue, releaseEngine: () => void): void {
  void calls.run(() => {
    solver.free();
    releaseEngine();
  });
}

class SolverHandle {
  private readonly free: () => void;

  constructor(
    private readonly solver: LinearSolver,
    private readonly calls: GuardedCalls,
    releaseEngine: () => void,
  ) {
    this.free = freeAfterCalls.bind(undefined, solver, calls.queue, releaseEngine);
    solver.runtime.reclaimer.watch(this, this.free);
  }

  solve(b: unknown, options?: RunOptions<unknown>): Promise<SolveResult | SolveResult[]> {
    const { solver, calls } = this;
    return calls.run((queue) => {
      solver.checkAlive();
      const request = takeRequest(solver.settings, b, options, calls);
      return queue.run(() => runPending(solver.solve(request)));
    });
  }

  updateValues(given: NewValues): Promise<void> {
    const { solver } = this;
    return this.calls.run((queue) =>
      runOnPresentValues(queue, solver.checkValues(given), (values) =>
        runPending(solver.updateValues(values)),
      ),
    );
  }

  dispose(): void {
    const { solver } = this;
    if (solver.disposed) return;
    // A running solve sees this at its next batch.
    solver.disposed = true;
    solver.runtime.reclaimer.forget(this);
    this.free();
  }
}

function withWatchedProducts(a: LinearOperator, calls: GuardedCalls): LinearOperator {
  if (!isMatrixFree(a)) return a;
  const { rows, cols, apply, applyTranspose } = a;
  return { rows, cols, apply: calls.watch(apply, a), applyTranspose: calls.watch(applyTranspose, a) };
}

/** Pays the set-up once, for many solves. */
export async function createSolver(a: LinearOperator, options: SolveOptions = {}): Promise<Solver> {
  checkCall(a, options);
  const calls = new GuardedCalls();
  const settings = takeSettings(a, options, calls);
  const { runtime, matrix, release } = leaseEngine(withWatchedProducts(a, calls), options);
  try {
    const solver = await andThen(runtime, (started) => runPending(openSolver(started, matrix, settings)));
    const handle = new SolverHandle(solver, calls, release);
    // Bound, so that a method can be passed on alone, and keeps the solver alive.
    const dispose = handle.dispose.bind(handle);
    return {
      solve: handle.solve.bind(handle) as Solver["solve"],
      updateValues: handle.updateValues.bind(handle),
      dispose,
      [Symbol.dispose]: dispose,
    };
  } catch (error) {
    release();
    throw error;
  }
}
