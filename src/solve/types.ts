// The public face of the solvers.

import type { Engine, Vector } from "../engine/types.js";
import type { Factorization } from "../factor/types.js";
import type { MethodName, PreconditionerName } from "../iterative/names.js";
import type { Numbers, Precision } from "../matrix/floats.js";
import type { NewValues } from "../matrix/new-values.js";
import type { VectorFunction } from "../operator/types.js";

export interface SolveProgress {
  iterations: number;
  /** The method's own estimate of |b - A·x| / |b|. */
  residual: number;
  /** While a matrix is being factored: the share that is done, from 0 to 1. `iterations` is then 0. */
  factored?: number;
}

/** What may differ from one solve of a solver to the next. */
export interface RunOptions<Start = Numbers | Vector> {
  x0?: Start;
  /** A solve stops at |b - A·x| <= atol, or at <= rtol·|b| if that holds with the rows at one scale too. Defaults 1e-8 and 0. */
  rtol?: number;
  atol?: number;
  /** Default 10·n. For GMRES it counts inner steps. */
  maxIterations?: number;
  /** Called after each batch of iterations, and now and then during a factorization. */
  onProgress?: (progress: SolveProgress) => unknown;
  /** Ends the solve with the reason "aborted" and the iterate so far. */
  signal?: AbortSignal;
}

export interface MultigridOptions {
  /** Unknowns for each node, such as 3 in elasticity. They must be numbered node by node. Default: what the pattern shows, or 1 with `nearNullSpace`. */
  blockSize?: number;
  /** Vectors that the matrix nearly annihilates, such as rigid motions. Default: a constant for each unknown of a node. */
  nearNullSpace?: readonly Numbers[];
  /** The positions of the nodes, from which the rigid motions follow: a list of points, or their numbers in one list. */
  coordinates?: Numbers | readonly Numbers[];
}

export interface SolveOptions<Start = Numbers | Vector> extends RunOptions<Start>, MultigridOptions {
  /** Where a plain matrix is loaded. Default: a shared engine, started on first use. */
  engine?: Engine;
  method?: "auto" | MethodName;
  preconditioner?: "auto" | PreconditionerName | VectorFunction;
  /** Of GMRES. Default 30. */
  restart?: number;
  /** Of the iteration. Default "f32" on a GPU or for an f32 matrix, and otherwise "f64". */
  innerPrecision?: Precision;
}

/** Later releases may add reasons, as they may add methods. */
export type StopReason =
  | "converged"
  | "rounding"
  | "singular"
  | "least-squares"
  | "max-iterations"
  | "breakdown"
  | "stagnation"
  | "diverged"
  | "aborted";

export interface SolveResult {
  x: Float64Array;
  converged: boolean;
  reason: StopReason;
  iterations: number;
  /** |b - A·x| / |b|, computed in f64 from the x that is returned. */
  residual: number;
  /** These four say how the last iterations ran. */
  method: MethodName;
  preconditioner: PreconditionerName | "custom";
  innerPrecision: Precision;
  backend: "cpu" | "gpu" | "hybrid";
  /** The relative residual at the start and after each iteration. Those in between are the method's estimates. */
  history: number[];
  /** Remedies that were applied, changes of method or precision, and options that were ignored. */
  notes: string[];
  /** Each step and how it ended, such as "cg with jacobi: slow". */
  tried: string[];
  /** If the matrix was factored. */
  factorization?: Factorization;
  /** After a direct solve: the size of its last correction, relative to x. It is a guide to the error, not a bound. */
  errorEstimate?: number;
  /** With "amg" or "schur": the levels of multigrid, and their entries together relative to those of the matrix. */
  multigrid?: { levels: number; complexity: number };
}

export interface Solver extends Disposable {
  solve(b: Numbers | Vector, options?: RunOptions): Promise<SolveResult>;
  solve(
    b: readonly (Numbers | Vector)[],
    options?: RunOptions<readonly (Numbers | Vector)[]>,
  ): Promise<SolveResult[]>;
  /**
   * New numbers for the same pattern. The factors or the preconditioner are made anew.
   * A bare array is read row by row, also after `fromCsc`: see `NewValues`.
   */
  updateValues(values: NewValues): Promise<void>;
  dispose(): void;
}
