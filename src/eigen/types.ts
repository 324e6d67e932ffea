import type { Engine } from "../engine/types.js";
import type { LinearOperator } from "../operator/types.js";

export interface EigsOptions<Matrix = LinearOperator> {
  engine?: Engine;
  /** M in K·v = λ·M·v: symmetric and positive semidefinite. Default: the identity. */
  mass?: Matrix;
  /** Default 6, or all of a smaller matrix. */
  count?: number;
  /** By signed value. Default "largest", or "smallest" with a mass. */
  which?: "largest" | "smallest";
  /** In place of `which`: the eigenvalues nearest to this number. */
  shift?: number;
  /** Each |K·v - λ·M·v| must fall below this times |λ|·|M·v|, or to rounding level. Default 1e-8. */
  tolerance?: number;
  /** Default 5000. */
  maxIterations?: number;
  signal?: AbortSignal;
}

export interface EigsResult {
  /** From the wanted end inward, or ascending around a shift. */
  values: Float64Array;
  /** Orthonormal, or M-orthonormal with a mass. */
  vectors: Float64Array[];
  converged: boolean;
  /** |K·v - λ·M·v| for each pair. */
  residuals: Float64Array;
  iterations: number;
  /** Only "lanczos" proves that no eigenvalue was missed. */
  method: "lanczos" | "lobpcg";
  /** Options that were ignored, and whatever else the caller should know. */
  notes: string[];
}

/** The arguments, checked. */
export interface Search {
  count: number;
  /** 1 for the smallest eigenvalues, -1 for the largest. */
  sign: number;
  shift?: number;
  tolerance: number;
  limit: number;
  signal?: AbortSignal;
}

export interface Pair {
  value: number;
  vector: Float64Array;
  residual: number;
  isConverged: boolean;
}

/** What a method has found. If it has not converged, there may be fewer pairs than were wanted. */
export interface Findings {
  pairs: Pair[];
  converged: boolean;
  iterations: number;
}
