// The engine on which a call runs.

import { checkObject, invalid } from "../arguments.js";
import { beginEngine, RunningEngine } from "../engine/engine.js";
import { LoadedOperator } from "../engine/operator.js";
import type { Runtime } from "../engine/runtime.js";
import { SegsumError } from "../errors.js";
import { snapshotOf, type CsrInput } from "../matrix/csr.js";
import { workOf } from "../matrix/cuts.js";
import { precisionOf, type Precision } from "../matrix/floats.js";
import { checkMatrixObject } from "../matrix/slips.js";
import { andThen, type Pending } from "../pending.js";
import { IdleTimer, LARGEST_IDLE_BYTES } from "../reclaim.js";
import { LEAST_GPU_WORK } from "../schedule/experience.js";
import { isMatrixFree } from "../operator/source.js";
import type { LinearOperator } from "../operator/types.js";

/** The engine of calls that name none. It starts when it is needed, and gives a large memory back when it is not. */
class SharedEngine {
  private engine: Pending<RunningEngine> | undefined;
  private users = 0;
  private readonly idle = new IdleTimer(() => this.stopIfUnused());

  constructor(private readonly backend: "auto" | "cpu") {}

  acquire(): Pending<Runtime> {
    if (!this.engine) {
      const engine = (this.engine = beginEngine({ backend: this.backend }));
      if (engine instanceof Promise)
        engine.then(
          (started) => (this.engine = started),
          () => (this.engine = undefined),
        );
    }
    this.users++;
    return andThen(this.engine, ({ runtime }) => runtime);
  }

  release(): void {
    if (--this.users === 0) this.idle.touch();
  }

  private stopIfUnused(): void {
    const { engine } = this;
    if (this.users > 0 || !(engine instanceof RunningEngine) || engine.memory.wasmBytes <= LARGEST_IDLE_BYTES)
      return;
    this.engine = undefined;
    void engine.dispose();
  }
}

/** "auto" gives only large f32 matrices to a GPU, so all other work has an engine of its own and never loads WebGPU. */
const sharedEngines: Partial<Record<"auto" | "cpu", SharedEngine>> = {};

/** An engine for one call or one solver, which must release it once. */
export interface Lease<Matrix> {
  runtime: Pending<Runtime>;
  /** The caller's matrix, or a copy of it if the engine has yet to start. */
  matrix: Matrix;
  release(): void;
}

export function checkCall(a: LinearOperator, options: object): void {
  checkObject("options", options);
  checkMatrixObject(a);
}

function chosenRuntime(a: LinearOperator, engine: unknown): Runtime | undefined {
  if (engine !== undefined && !(engine instanceof RunningEngine))
    throw invalid("engine", engine, "the awaited result of createEngine");
  if (!(a instanceof LoadedOperator)) return engine?.runtime;
  if (engine && engine.runtime !== a.runtime)
    throw new SegsumError(
      "invalid-argument",
      "the operator belongs to another engine; leave the option engine out",
    );
  return a.runtime;
}

export function leaseEngine<Matrix extends LinearOperator>(
  a: Matrix,
  { engine, innerPrecision }: { engine?: unknown; innerPrecision?: Precision },
): Lease<Matrix> {
  const chosen = chosenRuntime(a, engine);
  if (chosen) return { runtime: chosen, matrix: a, release() {} };
  const { values } = a as CsrInput;
  const isLarge = workOf(a.rows, values?.length) >= LEAST_GPU_WORK;
  const backend = isLarge && (innerPrecision ?? precisionOf(values)) === "f32" ? "auto" : "cpu";
  const shared = (sharedEngines[backend] ??= new SharedEngine(backend));
  const runtime = shared.acquire();
  const release = shared.release.bind(shared);
  try {
    const mustCopy = runtime instanceof Promise && !isMatrixFree(a);
    return { runtime, matrix: mustCopy ? (snapshotOf(a as CsrInput) as Matrix) : a, release };
  } catch (error) {
    release();
    throw error;
  }
}

/** Runs one call. */
export async function withEngine<Matrix extends LinearOperator, T>(
  a: Matrix,
  options: { engine?: unknown; innerPrecision?: Precision },
  use: (runtime: Runtime, matrix: Matrix) => Pending<T>,
): Promise<T> {
  const { runtime, matrix, release } = leaseEngine(a, options);
  try {
    return await andThen(runtime, (started) => use(started, matrix));
  } finally {
    release();
  }
}
