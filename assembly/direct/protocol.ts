// What TypeScript and the direct solver's kernels must agree on. Both compilers read this file.

export enum FactorKind {
  /** L·D·Lᵀ with the pivots in their order, all of one sign. */
  Cholesky,
  /** L·D·Lᵀ with 1 × 1 and 2 × 2 pivots, chosen for stability. */
  Ldlt,
  Lu,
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
  Positive,
  Negative,
  Zero,
  /** 1 if some pivot is so small that it may be a zero. */
  Suspects,
  LargestFront,
}
