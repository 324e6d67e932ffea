import type { Factorization } from "../factor/types.js";
import { explainChange, isDirect, nameOf, wasSlow, type Attempt } from "./attempt.js";
import { MAX_RESTART } from "./auto.js";
import { noteOnEstimate } from "./factor-reports.js";
import { solvesLeastSquares } from "./methods/method.js";
import type { Shape, SolverConfig, StopCriteria } from "./options.js";
import type { Refinement } from "./refinement.js";
import type { SolveResult, StopReason } from "./types.js";

/** What the attempts have to tell, beside their notes. */
export type Details = Pick<SolveResult, "backend" | "multigrid" | "factorization">;

/** Each result gets its own, which the caller may change. */
function copyOf({ kind, entries, inertia, zeroPivots }: Factorization): Factorization {
  const copy: Factorization = { kind, entries, zeroPivots: zeroPivots.slice() };
  if (inertia) copy.inertia = { positive: inertia.positive, negative: inertia.negative, zero: inertia.zero };
  return copy;
}

/** One right-hand side on its way through the attempts, and the story of that. */
export class Passage {
  readonly notes = new Set<string>();
  readonly tried = new Set<string>();
  /** The same factors would only give the same x again. */
  hasSubstituted = false;
  /** Whether singular factors have shown that only least squares can help. */
  isUnsolvable = false;

  /** `attempt` is the last that it took part in, or the first that it will. */
  constructor(
    readonly refinement: Refinement,
    public attempt: Attempt,
  ) {}

  get wasSlow(): boolean {
    return wasSlow(this.attempt, this.refinement.failure);
  }

  note(notes: readonly string[]): void {
    for (const note of notes) this.notes.add(note);
  }

  /** `failure` is how the attempt before has ended. */
  moveTo(attempt: Attempt, failure: StopReason | undefined): void {
    const isLongerTrial = wasSlow(this.attempt, failure) && nameOf(attempt) === nameOf(this.attempt);
    if (failure && !isLongerTrial) this.notes.add(explainChange(this.attempt, attempt, failure));
    this.attempt = attempt;
    this.hasSubstituted ||= isDirect(attempt);
  }

  recordOutcome(): void {
    const { reason, failure } = this.refinement;
    this.tried.add(`${nameOf(this.attempt)}: ${reason ?? (this.wasSlow ? "slow" : failure)}`);
  }

  result(
    { rows, cols }: Shape,
    config: SolverConfig,
    { hasOwnRtol }: StopCriteria,
    { backend, multigrid, factorization }: Details,
  ): SolveResult {
    const { refinement, attempt } = this;
    const { iterations, residual, history, errorEstimate, reason = "breakdown" } = refinement;
    const iteration = isDirect(attempt) ? undefined : attempt;
    const wantsLeastSquares =
      rows !== cols || (config.method && !config.method.factors && solvesLeastSquares(config.method));
    history[iterations] = residual;
    if (iteration?.method.takesRestart && Math.min(config.restart ?? 0, rows) > MAX_RESTART)
      this.notes.add(`restart was lowered to its limit of ${MAX_RESTART}`);
    if (reason !== "singular") this.note(noteOnEstimate(errorEstimate));
    const result: SolveResult = {
      x: new Float64Array(refinement.x.view),
      converged:
        reason === "converged" ||
        (reason === "rounding" && !hasOwnRtol) ||
        (reason === "least-squares" && wantsLeastSquares === true),
      reason,
      iterations,
      residual,
      method: attempt.method.name,
      preconditioner: iteration?.preconditioner.name ?? "none",
      innerPrecision: iteration?.placement.precision ?? "f64",
      history,
      notes: [...this.notes],
      tried: [...this.tried],
      backend,
    };
    if (multigrid) result.multigrid = multigrid;
    if (factorization) result.factorization = copyOf(factorization);
    if (errorEstimate !== undefined) result.errorEstimate = errorEstimate;
    return result;
  }
}
