import type { Placement } from "../program/program.js";
import type { DirectMethod, Method } from "../iterative/methods/method.js";
import type { Preconditioner } from "../iterative/preconditioners/preconditioner.js";
import type { StopReason } from "./types.js";

/** The limits of an iteration that is given up as soon as it looks slow. */
export interface Trial {
  /** Its residual may grow by this factor at first. Each iteration multiplies what is allowed by the pace. */
  grace: number;
  pace: number;
  iterations: number;
}

/** When an attempt is made at all. */
export type Condition =
  /** In f32, only a breakdown blames the method. Any other failure blames the precision. */
  | "after-breakdown"
  /** Unless the factors are known not to fit. */
  | "before-factoring"
  /** The same, after a slow trial, if a factorization would take much longer than that. It gets as long. */
  | "racing-factoring"
  | "after-refusal"
  /** The attempt before it need not leave it any iterations. */
  | "after-stalling";

export interface IterativeAttempt {
  method: Method;
  preconditioner: Preconditioner;
  placement: Placement;
  restart: number;
  trial?: Trial;
  /** For a first trial: it is short, and what follows it needs the matrix as CSR. */
  keepsLayout?: boolean;
  condition?: Condition;
}

export interface DirectAttempt {
  method: DirectMethod;
  /** It is passed over if the factorization would take more floating-point operations. */
  affordable: number;
}

/** One way to solve. A solve goes through a list of these until one succeeds. */
export type Attempt = IterativeAttempt | DirectAttempt;

export function isDirect(attempt: Attempt): attempt is DirectAttempt {
  return attempt.method.factors === true;
}

/** A trial that must gain 8 digits in so many iterations. The residual of a good method may first grow a lot. */
export function trialOf(iterations: number, { suits }: Method): Trial {
  // The residual of least squares levels off, so only the count can limit it.
  return { grace: 1e4, pace: suits === "rectangular" ? 1 : 1e-12 ** (1 / iterations), iterations };
}

export function nameOf(attempt: Attempt): string {
  const { name } = attempt.method;
  return !isDirect(attempt) && attempt.preconditioner.needsEntries
    ? `${name} with ${attempt.preconditioner.name}`
    : name;
}

export function wasSlow(attempt: Attempt, failure: StopReason | undefined): boolean {
  return (
    !isDirect(attempt) && attempt.trial !== undefined && (failure === "diverged" || failure === "stagnation")
  );
}

export function explainChange(from: Attempt, to: Attempt, failure: StopReason): string {
  const what = wasSlow(from, failure)
    ? "was slow"
    : `ended in ${failure === "diverged" ? "divergence" : failure}`;
  const [before, after] = [from, to].map((attempt) =>
    isDirect(attempt) ? "f64" : attempt.placement.precision,
  );
  if (before === after) return `${nameOf(from)} ${what}, so ${nameOf(to)} took over`;
  return `${nameOf(from)} ${what} in f32, so ${nameOf(to)} finished in f64 on the CPU`;
}
