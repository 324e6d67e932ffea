// What TypeScript and the direct solver's kernels must agree on. Both compilers read this file.

export enum FactorKind {
  /** L·D·Lᵀ with the pivots in their order, all of one sign. */
  Cholesky,
  /** L·D·Lᵀ with 1 × 1 and 2 × 2 pivots, chosen for stability. */
  Ldlt,
  Lu,
  /** The R of B = Q·R, kept as L·D·Lᵀ = Bᵀ·B. */
  Qr,
}

/** How a piece of a factorization stands. */
export enum Outcome {
  Running,
  /** It has used its budget, and can go on. */
  Paused,
  Done,
  /** Its memory was too small for the pivots that it had to delay, or for its fill. */
  NoRoom,
  /** This kind of factorization cannot go on. */
  BadPivot,
}

/** What a range of fronts needs, as `measureFronts` lists it. All but the last are bytes. */
export enum Need {
  Factors,
  /** The contributions to fronts beyond the range. */
  Exports,
  Scratch,
  Work,
}

/** What `surveyPivots` lists. */
export enum Survey {
  Entries,
  Negative,
  Zero,
  /** 1 if some pivot is so small that it may be a zero. */
  Suspects,
  /** The multiplications of an LU on these fronts, other than divisions. */
  Updates,
}

/** A relative error that the rounding of a residual alone can cause: 8 ε. */
export const ROUNDING = 1.7763568394002505e-15;

/** The most substitutions for one right-hand side. */
export const MOST_SUBSTITUTIONS = 12;

/** What a refinement lists for each right-hand side. A scaled norm has each row divided by its largest entry. */
export enum Measure {
  Substitutions,
  B,
  ScaledB,
  ScaledResidual,
  /** The scaled norm of |b| + |A|·|x|. */
  ScaledSizes,
  /** The size of the last correction, relative to x. */
  Correction,
  /** From here on: ‖b - A·x‖ after each substitution. */
  Residuals,
}

export const MEASURES = Measure.Residuals + MOST_SUBSTITUTIONS;

/**
 * How many times larger than at its pins a null vector may be elsewhere. x can grow by as much. Each round mends one pin and
 * costs a factorization, so it takes more to be worth that among many pins, as among rigid motions. But beyond 1e5, x would
 * lose too many digits.
 */
export function allowedGrowth(pins: number): number {
  return pins < 58 ? 30 * pins * pins : 1e5;
}
