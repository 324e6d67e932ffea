// What the application hears of a factorization: its progress, and the warnings about its matrix.

import { callBack, type Checkpoint } from "../engine/tasks.js";
import type { Report } from "../factor/numeric/numeric.js";
import { DOUBTFUL } from "../factor/solution.js";
import type { Precision } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import type { RunOptions } from "./types.js";

/** A note names so many undetermined unknowns. */
const NAMED = 5;

/** Another way to factor starts again, but the share never goes back. It stays below 1 until `finish`. */
export class FactorProgress {
  private reported = -1;

  constructor(
    private readonly onProgress: RunOptions["onProgress"],
    private readonly checkpoint: Checkpoint,
  ) {}

  readonly report: Report = (share) => this.tell(0.99 * Math.min(share, 1));

  /** It says nothing unless a factorization has begun. */
  *finish(): Task {
    if (this.reported >= 0) yield* this.tell(1);
  }

  private *tell(factored: number): Task {
    const { onProgress } = this;
    if (!onProgress || factored <= this.reported) return;
    this.reported = factored;
    yield* callBack("onProgress", () => onProgress({ iterations: 0, residual: 1, factored }));
    yield* this.checkpoint();
  }
}

export function noteOnEstimate(errorEstimate = 0): string[] {
  if (errorEstimate <= DOUBTFUL) return [];
  return [
    `the matrix is ill-conditioned: x may be off by ${errorEstimate.toExponential(0)} of its size or more, however small the residual`,
  ];
}

/** Where A·x cancels so far, the last bit of f32 entries is a good part of b. */
const LOOSE_IN_F32 = 0.1 * 2 ** 24;

export function noteOnPrecision(precision: Precision, amplification = 0): string[] {
  if (precision !== "f32" || !(amplification > LOOSE_IN_F32)) return [];
  return [
    "the matrix is singular or nearly so to the precision of f32: x depends on the rounding of its entries; hold what is loose, or assemble in f64",
  ];
}

export function describeSingularity(
  { rows, cols }: { rows: number; cols: number },
  unknowns: readonly number[],
  areZero: boolean,
): string {
  const fault =
    rows === cols ? "the matrix is singular" : `the matrix has dependent ${rows > cols ? "columns" : "rows"}`;
  if (unknowns.length === 0) return fault;
  const names = `${unknowns.slice(0, NAMED).join(", ")}${unknowns.length > NAMED ? ", …" : ""}`;
  const which =
    unknowns.length === 1 ? `the unknown ${names} is` : `${unknowns.length} unknowns (${names}) are`;
  return `${fault}: ${which} undetermined${areZero ? ", and set to 0" : ""}`;
}
