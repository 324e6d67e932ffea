import type { Factorization } from "../factor/types.js";
import { explainChange, isDirect, nameOf, wasSlow, type Attempt } from "./attempt.js";
import { MAX_RESTART } from "./auto.js";
import { noteOnEstimate, noteOnPrecision } from "./factor-reports.js";
import type { SolverMatrix } from "../operator/source.js";
import { solvesLeastSquares } from "../iterative/methods/method.js";
import type { SolverConfig, StopCriteria } from "./options.js";
import type { Refinement } from "./judge/refinement.js";
import type { SolveResult, StopReason } from "./types.js";

/** What the attempts have to tell, beside their notes. */
export type Details = Pick<SolveResult, "backend" | "multigrid" | "factorization">;

/** Residuals that differ by this factor lead a reader to different conclusions. */
const MISLEADING = 100;

/** Each result gets its own, which the caller may change. */
function copyOf({ kind, entries, inertia, zeroPivots }: Factorization): Factorization {
  const copy: Factorization = { kind, entries, zeroPivots: zeroPivots.slice() };
  if (inertia) copy.inertia = { positive: inertia.positive, negative: inertia.negative, zero: inertia.zero };
  return copy;
}

/** Where the rows differ so much in size that `residual` alone would mislead, in either direction. */
function noteOnScaledResidual(reason: StopReason, plain: number, scaled: number): string[] {
  const misleads =
    reason === "rounding"
      ? plain > MISLEADING * scaled && plain * MISLEADING > 1
      : reason !== "converged" && scaled > MISLEADING * plain;
  const size = scaled > plain ? "larger" : "smaller";
  return misleads
    ? [`with each row divided by its largest entry, the residual is far ${size}: ${scaled.toExponential(0)}`]
    : [];
}

/** One right-hand side on its way through the attempts, and the story of that. */
export class Passage {
  readonly notes = new Set<string>();
  readonly tried = new Set<string>();
  /** The same factors would only give the same x again. */
  hasSubstituted = false;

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
    { rows, cols, stored }: SolverMatrix,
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
    if (refinement.note) this.notes.add(refinement.note);
    if (iteration && stored?.precision === "f32" && rows === cols)
      this.note(noteOnPrecision("f32", refinement.amplificationOn(stored)));
    if (!wantsLeastSquares) this.note(noteOnScaledResidual(reason, residual, refinement.scaledResidual));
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
