import { runOnPresentValues } from "../engine/queue.js";
import { Stopped } from "../engine/tasks.js";
import type { Vector } from "../engine/types.js";
import type { Numbers } from "../matrix/floats.js";
import type { NewValues } from "../matrix/new-values.js";
import { andThen, runPending, type Pending } from "../pending.js";
import { Turns } from "../calls/turns.js";
import { checkCall, leaseEngine, withEngine } from "../calls/engine-choice.js";
import { isMatrixFree } from "../operator/source.js";
import { sidesOf, takeRequest, takeSettings, type Request, type Settings } from "./request.js";
import { unstartedResult } from "./result.js";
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
  const turns = new Turns();
  const settings = takeSettings(a, options, turns);
  const request = takeRequest(settings, b);
  return withEngine(withWatchedProducts(a, turns), options, (runtime, matrix) =>
    solveInTurn(turns, settings, request, () => runPending(solveOnce(runtime, matrix, settings, request))),
  );
}

type Results = SolveResult | SolveResult[];

async function solveInTurn(
  turns: Turns,
  settings: Settings,
  request: Request,
  run: () => Pending<Results>,
): Promise<Results> {
  try {
    return await turns.run(run, request.criteria.signal);
  } catch (error) {
    if (!(error instanceof Stopped)) throw error;
    const results = (await runPending(sidesOf(request))).map((side) => unstartedResult(side, settings));
    return request.isList ? results : results[0];
  }
}

function freeAfterCalls(solver: LinearSolver, turns: Turns, releaseEngine: () => void): void {
  void turns.run(() => {
    solver.free();
    releaseEngine();
  });
}

class SolverHandle {
  private readonly free: () => void;

  constructor(
    private readonly solver: LinearSolver,
    private readonly turns: Turns,
    releaseEngine: () => void,
  ) {
    this.free = freeAfterCalls.bind(undefined, solver, turns, releaseEngine);
    solver.runtime.reclaimer.watch(this, this.free);
  }

  async solve(b: unknown, options?: RunOptions<unknown>): Promise<Results> {
    const { solver, turns } = this;
    turns.checkCaller();
    solver.checkAlive();
    const request = takeRequest(solver.settings, b, options, turns);
    return solveInTurn(turns, solver.settings, request, () => runPending(solver.solve(request)));
  }

  async updateValues(given: NewValues): Promise<void> {
    const { solver, turns } = this;
    turns.checkCaller();
    return runOnPresentValues(turns, solver.checkValues(given), (values) =>
      turns.withSignal(solver.settings.defaults.signal, () => runPending(solver.updateValues(values))),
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

function withWatchedProducts(a: LinearOperator, turns: Turns): LinearOperator {
  if (!isMatrixFree(a)) return a;
  const { rows, cols, apply, applyTranspose } = a;
  return {
    rows,
    cols,
    apply: turns.watchProduct(apply, a),
    applyTranspose: turns.watchProduct(applyTranspose, a),
  };
}

/** Pays the set-up once, for many solves. */
export async function createSolver(a: LinearOperator, options: SolveOptions = {}): Promise<Solver> {
  checkCall(a, options);
  const turns = new Turns();
  const settings = takeSettings(a, options, turns);
  const { runtime, matrix, release } = leaseEngine(withWatchedProducts(a, turns), options);
  try {
    const solver = await andThen(runtime, (started) =>
      turns.run(() => runPending(openSolver(started, matrix, settings)), settings.defaults.signal),
    );
    const handle = new SolverHandle(solver, turns, release);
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
