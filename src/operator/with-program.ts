import type { Runtime } from "../engine/runtime.js";
import type { Task } from "../pending.js";
import { Program } from "../program/program.js";
import { openSource, type SolverMatrix } from "./source.js";
import type { LinearOperator } from "./types.js";

/** Lends an empty f64 program and the matrix, for one computation. Only "gpu" and "hybrid" give it the GPU. */
export function* withProgram<T>(
  runtime: Runtime,
  a: LinearOperator,
  use: (program: Program, matrix: SolverMatrix) => Task<T>,
): Task<T> {
  const source = yield* openSource(runtime, a, "f64");
  const program = new Program(runtime, { precision: "f64", withGpu: runtime.insistsOnGpu });
  try {
    return yield* source.withMatrix((matrix) => use(program, matrix));
  } finally {
    program.dispose();
    source.dispose();
  }
}
