// What the two ways to factor have in common.

import type { Task } from "../../pending.js";
import type { Executor } from "../../cpu/executor.js";
import type { F64Vector } from "../../cpu/heap-vector.js";

/** out = A⁻¹·b */
export interface Substitution {
  b: F64Vector;
  out: F64Vector;
  /** A power of two near the size of b. It is taken out meanwhile, so that nothing overflows. */
  unit: number;
}

export interface Pivots {
  /** Of all the factors, with the diagonal counted once. */
  entries: number;
  positive: number;
  negative: number;
  /** The unknowns whose pivots are zero. A substitution leaves them at 0. */
  undetermined: number[];
}

/** Hears which share of a factorization is done. */
export type Report = (share: number) => Task;

export interface Factors {
  readonly pivots: Pivots;
  substitute(executor: Executor, sides: Substitution[]): Task;
}
