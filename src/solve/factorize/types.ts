// The public face of `factorize`.

import type { Engine } from "../../engine/types.js";
import type { Factorization, LogDeterminant } from "../../factor/types.js";
import type { Numbers } from "../../matrix/floats.js";
import type { NewValues } from "../../matrix/new-values.js";
import type { SolveProgress } from "../types.js";

export interface FactorizeOptions {
  /** Default: a shared engine, started on first use. */
  engine?: Engine;
  /** Ends this call with the code "aborted". It has no effect on later ones. */
  signal?: AbortSignal;
  /** Called now and then during this factorization and later ones, with `factored` rising from 0 to 1. */
  onProgress?: (progress: SolveProgress) => unknown;
}

export interface FactorSolveOptions<Out = Float64Array> {
  /** Takes x. It may be b. After an error it is unchanged. */
  out?: Out;
  /** Solves Aᵀ·x = b. */
  transpose?: boolean;
  /** False makes one substitution, and does not check it. */
  refine?: boolean;
}

/** What factors tell without a call. It is kept up to date. */
export interface FactorFacts extends Readonly<Factorization> {
  /** The warnings about the matrix that the result of a solve would have. */
  readonly notes: string[];
}

export interface SyncFactors extends FactorFacts, Disposable {
  /** Checks the residual, and refines x if that is above rounding level. It throws "unsolvable" if it finds no solution. */
  solve(b: Numbers, options?: FactorSolveOptions): Float64Array;
  solve(b: readonly Numbers[], options?: FactorSolveOptions<readonly Float64Array[]>): Float64Array[];
  /** Factors new numbers on the same pattern. A bare array is read row by row, also after `fromCsc`: see `NewValues`. */
  updateValues(values: NewValues): void;
  logDeterminant(): LogDeterminant;
  /** A lower bound on ‖A‖₁·‖A⁻¹‖₁ that is nearly always within a factor of 3. Infinity for a singular matrix. */
  conditionEstimate(): number;
  dispose(): void;
}

/** The methods of `SyncFactors`, with promises. Calls that overlap are queued in their order. */
export interface Factors extends FactorFacts, Disposable {
  solve(b: Numbers, options?: FactorSolveOptions): Promise<Float64Array>;
  solve(
    b: readonly Numbers[],
    options?: FactorSolveOptions<readonly Float64Array[]>,
  ): Promise<Float64Array[]>;
  /** A bare array is read row by row, also after `fromCsc`: see `NewValues`. After an abort, the next call factors. */
  updateValues(values: NewValues, options?: Pick<FactorizeOptions, "signal">): Promise<void>;
  logDeterminant(): Promise<LogDeterminant>;
  conditionEstimate(): Promise<number>;
  dispose(): void;
}
