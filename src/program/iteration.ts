// A recorded iteration, and the stop rules that all iterations share.

import type { Block, Recorder, Scalar, Value } from "./recorder.js";

export enum Status {
  Running,
  Converged,
  /** The normal equations are met. */
  LeastSquares,
  Limit,
  Breakdown,
  Stagnation,
  Diverged,
  /** Set by the host, for an instance that has nothing to do. */
  Idle,
}

/** The first scalars of a program, which the host sets before a run and reads back. */
export enum Slot {
  Status,
  Iterations,
  /** For `Iteration.finish`. */
  Depth,
  Tolerance,
  /** By which factor the residual of the normal equations must fall. */
  NormalReduction,
  Limit,
  /** Iterations without a new best residual that count as stagnation. */
  Patience,
  /** A residual above this has diverged. */
  Allowed,
  /** A residual this many times the best so far has diverged too. */
  Rebound,
  /** The factor that brings the weighted residual to 1 at the start. */
  Scale,
  Best,
  SinceBest,
}

/** Beyond this, f32 no longer counts exactly. */
const LONGEST_RUN = 2 ** 24;

/** The first scalars for one run. Each rule that is left out never fires. */
export function settingsOf(rules: {
  tolerance: number;
  limit: number;
  start?: number;
  normalReduction?: number;
  patience?: number;
  allowed?: number;
  rebound?: number;
  scale?: number;
}): number[] {
  const settings: number[] = new Array(Slot.SinceBest + 1).fill(0);
  settings[Slot.Tolerance] = rules.tolerance;
  settings[Slot.NormalReduction] = rules.normalReduction ?? 0;
  settings[Slot.Limit] = Math.min(rules.limit, LONGEST_RUN);
  settings[Slot.Patience] = Math.min(rules.patience ?? Infinity, LONGEST_RUN);
  settings[Slot.Allowed] = rules.allowed ?? 1e30;
  settings[Slot.Rebound] = rules.rebound ?? 3e38;
  settings[Slot.Scale] = rules.scale ?? 1;
  settings[Slot.Best] = rules.start ?? 1;
  return settings;
}

export const slot = (index: Slot): Scalar => ({ slot: index });

export interface Iteration {
  start: Block;
  /** The blocks of the iteration with this number, from 0. */
  iteration(index: number): Block[];
  /** What remains to do after a stop, given `Slot.Depth`, if x is not kept up to date. */
  finish?(depth: number): Block[];
}

/** Less than this is no new best residual. */
const PROGRESS = 0.999;

export function countIteration({ add, set }: Recorder): void {
  set(slot(Slot.Iterations), add(slot(Slot.Iterations), 1));
}

/** Notes the current iteration's residual, and stops if that is good or hopeless. */
export function judgeResidual(steps: Recorder, residual: Value): void {
  steps.note(residual, slot(Slot.Iterations));
  checkResidual(steps, residual);
}

export function checkResidual({ require }: Recorder, residual: Value): void {
  require(slot(Slot.Allowed), residual, Status.Diverged);
  require(residual, slot(Slot.Tolerance), Status.Converged);
}

/** The rules at the end of an iteration. They run where the vectors are, so the size of a batch changes nothing. */
export function checkProgress({ add, sub, mul, div, less, set, require }: Recorder, residual: Value): void {
  const [best, sinceBest] = [Slot.Best, Slot.SinceBest].map(slot);
  require(slot(Slot.Limit), slot(Slot.Iterations), Status.Limit);
  require(slot(Slot.Rebound), div(residual, add(best, 1e-30)), Status.Diverged);
  const better = less(residual, mul(best, PROGRESS));
  const same = sub(1, better);
  set(best, add(mul(better, residual), mul(same, best)));
  set(sinceBest, mul(same, add(sinceBest, 1)));
  require(slot(Slot.Patience), sinceBest, Status.Stagnation);
}

export function endIteration(steps: Recorder, residual: Value): void {
  countIteration(steps);
  judgeResidual(steps, residual);
  checkProgress(steps, residual);
}
