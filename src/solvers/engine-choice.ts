// The engine on which a call runs.

import { checkObject, invalid } from "../arguments.js";
import { RunningEngine, startEngine } from "../engine/engine.js";
import { LoadedOperator } from "../engine/operator.js";
import type { Runtime } from "../engine/runtime.js";
import { SegsumError } from "../errors.js";
import type { CsrInput } from "../matrix/csr.js";
import { precisionOf, type Precision } from "../matrix/floats.js";
import type { Pending } from "../pending.js";
import type { LinearOperator } from "./types.js";

const sharedEngines = new Map<string, Pending<Runtime>>();

/** "auto" gives only f32 to a GPU, so f64 work has an engine of its own and never loads WebGPU. */
function sharedRuntime(backend: "auto" | "cpu"): Pending<Runtime> {
  const runtime =
    sharedEngines.get(backend) ??
    startEngine({ backend }).then(
      (engine) => {
        sharedEngines.set(backend, engine.runtime);
        return engine.runtime;
      },
      (error: unknown) => {
        sharedEngines.delete(backend);
        throw error;
      },
    );
  sharedEngines.set(backend, runtime);
  return runtime;
}

export function checkCall(a: LinearOperator, options: object): void {
  checkObject("options", options);
  checkObject("the matrix", a);
}

export function runtimeFor(
  a: LinearOperator,
  options: { engine?: unknown; innerPrecision?: Precision },
  precision?: Precision,
): Pending<Runtime> {
  checkCall(a, options);
  const { engine, innerPrecision = precision } = options;
  if (engine !== undefined && !(engine instanceof RunningEngine))
    throw invalid("engine", engine, "the awaited result of createEngine");
  if (a instanceof LoadedOperator) {
    if (engine && engine.runtime !== a.runtime)
      throw new SegsumError(
        "invalid-argument",
        "the operator belongs to another engine; leave the option engine out",
      );
    return a.runtime;
  }
  return (
    engine?.runtime ??
    sharedRuntime((innerPrecision ?? precisionOf((a as CsrInput).values)) === "f32" ? "auto" : "cpu")
  );
}
