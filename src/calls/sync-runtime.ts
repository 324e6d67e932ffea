// The runtime that all synchronous calls share.

import { invalid } from "../arguments.js";
import type { Heap } from "../cpu/heap.js";
import { LoadedOperator } from "../engine/operator.js";
import { Runtime } from "../engine/runtime.js";
import { checkCall } from "./engine-choice.js";
import { letGoLater, syncHeap } from "./sync-heap.js";
import type { LinearOperator } from "../operator/types.js";

/** What stands behind the results of `loadSync`. */
export const operators = new WeakMap<object, LoadedOperator>();
const runtimes = new WeakMap<Heap, Runtime>();

/** Runs a call that may fill the shared runtime. */
export function withRuntime<T>(a: LinearOperator, use: (runtime: Runtime) => T): T {
  const runtime = a instanceof LoadedOperator ? a.runtime : syncRuntime();
  try {
    return use(runtime);
  } finally {
    letGoLater(runtime.heap);
  }
}

function syncRuntime(): Runtime {
  const heap = syncHeap();
  let runtime = runtimes.get(heap);
  if (!runtime) runtimes.set(heap, (runtime = new Runtime("cpu", heap)));
  runtime.synchronous = true;
  return runtime;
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
