// The runtime that all synchronous calls share.

import { invalid } from "../arguments.js";
import { Heap } from "../cpu/heap.js";
import { LoadedOperator } from "../engine/operator.js";
import { Runtime } from "../engine/runtime.js";
import { reclaim } from "../platform/reclaim.js";
import { IdleTimer, LARGEST_IDLE_BYTES } from "../reclaim.js";
import { checkCall } from "./engine-choice.js";
import type { LinearOperator } from "./types.js";

/** What stands behind the results of `loadSync`. */
export const operators = new WeakMap<object, LoadedOperator>();
let shared: Runtime | undefined;
let idle: IdleTimer | undefined;

/** Operators and solvers that are still in use keep their runtime. */
function letGoIfLarge(): void {
  if (!shared || shared.heap.bytes <= LARGEST_IDLE_BYTES) return;
  reclaim(shared.heap.memory);
  shared = undefined;
}

/** Runs a call that may fill the shared runtime. */
export function withRuntime<T>(a: LinearOperator, use: (runtime: Runtime) => T): T {
  const runtime = a instanceof LoadedOperator ? a.runtime : syncRuntime();
  try {
    return use(runtime);
  } finally {
    if (runtime.heap.bytes > LARGEST_IDLE_BYTES) (idle ??= new IdleTimer(letGoIfLarge)).touch();
  }
}

function syncRuntime(): Runtime {
  if (shared) return shared;
  shared = new Runtime("cpu", new Heap(false));
  shared.synchronous = true;
  return shared;
}

export function operatorOf(a: object, options: object): LinearOperator {
  if (a instanceof LoadedOperator)
    throw invalid(
      "the matrix",
      a,
      "a plain one or one from loadSync, since an engine's operators are asynchronous",
    );
  const operator = operators.get(a) ?? (a as LinearOperator);
  const { engine } = (options ?? {}) as { engine?: unknown };
  if (engine !== undefined) throw invalid("engine", engine, "left out in a synchronous call");
  checkCall(operator, options);
  return operator;
}
