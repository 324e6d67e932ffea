// From what the caller passes as a matrix to something that an engine can work with.

import { checkInteger, checkObject, checkOptionalFunction, invalid } from "../../arguments.js";
import { RunningEngine, startEngine } from "../../engine/engine.js";
import { LoadedOperator } from "../../engine/operator.js";
import { checkLoadOptions, LoadedMatrix } from "../../engine/loaded-matrix.js";
import type { Runtime } from "../../engine/runtime.js";
import { SegsumError } from "../../errors.js";
import { MAX_DIMENSION, type CsrInput } from "../../matrix/csr.js";
import { precisionOf, type Precision } from "../../matrix/floats.js";
import { type Pending, wait, type Task } from "../../pending.js";
import { enqueue } from "../../engine/tasks.js";
import { Program } from "../../program/program.js";
import type { LinearMap } from "../../program/recorder.js";
import { FreeSystem, MatrixSystem, type System } from "./stored.js";
import type { LinearOperator, MatrixFree } from "../types.js";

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

export function checkSubject(a: LinearOperator, options: object): void {
  checkObject("options", options);
  checkObject("the matrix", a);
}

export function runtimeFor(
  a: LinearOperator,
  options: { engine?: unknown; innerPrecision?: Precision },
  precision?: Precision,
): Pending<Runtime> {
  checkSubject(a, options);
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

export function isMatrixFree(a: LinearOperator): a is MatrixFree {
  return "apply" in a;
}

export function checkMatrixFree(a: MatrixFree): MatrixFree {
  checkInteger("rows", a.rows, 0, MAX_DIMENSION);
  checkInteger("cols", a.cols, 0, MAX_DIMENSION);
  checkOptionalFunction("apply", a.apply ?? null);
  checkOptionalFunction("applyTranspose", a.applyTranspose);
  return a;
}

/** Copies a plain matrix into an engine. It goes to the GPU only if it will be multiplied there as it is. */
export function* loadOwn(
  runtime: Runtime,
  matrix: CsrInput,
  iterationPrecision: Precision,
): Task<LoadedOperator> {
  runtime.checkAlive();
  const options = checkLoadOptions(matrix, {});
  const product = new LoadedMatrix(runtime, matrix, {
    ...options,
    cpuOnly: options.precision !== iterationPrecision,
  });
  yield* wait(product.ready);
  return new LoadedOperator(product);
}

/** Holds an operator's present values for a task. Calls that come later can neither change nor free them. */
export function* holding<T>(operator: LoadedOperator, use: (product: LoadedMatrix) => Task<T>): Task<T> {
  operator.checkAlive();
  const product = yield* enqueue(operator.runtime, () => {
    operator.loaded.holders++;
    return operator.loaded;
  });
  try {
    return yield* use(product);
  } finally {
    void operator.runtime.queue.run(() => product.release());
  }
}

/** Lends an empty f64 program and the matrix's map, for one computation. Only "gpu" and "hybrid" give it the GPU. */
export function* withProgram<T>(
  runtime: Runtime,
  a: LinearOperator,
  use: (program: Program, A: LinearMap) => Task<T>,
): Task<T> {
  function* run(system: System): Task<T> {
    const program = new Program(system, { precision: "f64", withGpu: runtime.insistsOnGpu });
    try {
      return yield* use(program, yield* system.map(program.placement));
    } finally {
      program.dispose();
      if (system instanceof MatrixSystem) system.dispose();
    }
  }
  if (isMatrixFree(a)) return yield* run(new FreeSystem(runtime, checkMatrixFree(a)));
  const operator = a instanceof LoadedOperator ? a : yield* loadOwn(runtime, a as CsrInput, "f64");
  try {
    return yield* holding(operator, (product) => run(new MatrixSystem(product, operator !== a)));
  } finally {
    if (operator !== a) operator.dispose();
  }
}
