import { Queue } from "../engine/queue.js";
import type { Vector } from "../engine/types.js";
import type { Numbers } from "../matrix/floats.js";
import { andThen, runPending } from "../pending.js";
import { openSolver, solveOnce } from "./solver.js";
import { runtimeFor } from "./engine-choice.js";
import type { LinearOperator, RunOptions, SolveOptions, Solver, SolveResult } from "./types.js";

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
  return andThen(runtimeFor(a, options), (runtime) => runPending(solveOnce(runtime, a, b, options)));
}

/** Pays the set-up once, for many solves. */
export async function createSolver(a: LinearOperator, options: SolveOptions = {}): Promise<Solver> {
  const solver = await andThen(runtimeFor(a, options), (runtime) =>
    runPending(openSolver(runtime, a, options)),
  );
  const calls = new Queue();
  const dispose = (): void => {
    if (solver.disposed) return;
    // A running solve sees this at its next batch.
    solver.disposed = true;
    void calls.run(() => solver.free());
  };
  return {
    solve: ((b: unknown, run?: RunOptions<unknown>) =>
      calls.promise(() => runPending(solver.solve(b, run)))) as Solver["solve"],
    updateValues: (values) => calls.promise(() => runPending(solver.updateValues(values))),
    dispose,
    [Symbol.dispose]: dispose,
  };
}
