import type { Factorization } from "../factor/types.js";
import { solvesLeastSquares } from "../iterative/methods/method.js";
import { lengthOf } from "../matrix/floats.js";
import type { StoredMatrix } from "../operator/stored.js";
import { noteOnEstimate, noteOnPrecision } from "./factor-reports.js";
import type { Approximation, Residual } from "./judge/approximation.js";
import type { RightHandSide } from "./judge/right-hand-side.js";
import { MAX_RESTART, type Shape, type SolverConfig } from "./options.js";
import type { Settings, Side } from "./request.js";
import type { System } from "./steps/system.js";
import type { SolveResult, StopReason } from "./types.js";

/** Residuals that differ by this factor lead a reader to different conclusions. */
const MISLEADING = 100;

/** Each result gets its own, which the caller may change. */
function copyOf({ kind, entries, inertia, zeroPivots }: Factorization): Factorization {
  const copy: Factorization = { kind, entries, zeroPivots: zeroPivots.slice() };
  if (inertia) copy.inertia = { positive: inertia.positive, negative: inertia.negative, zero: inertia.zero };
  return copy;
}

/** Where the rows differ so much in size that `residual` alone would mislead, in either direction. */
function noteOnScaledResidual(reason: StopReason, { plain, scaled }: Residual): string[] {
  const misleads =
    reason === "rounding"
      ? plain > MISLEADING * scaled && plain * MISLEADING > 1
      : reason !== "converged" && scaled > MISLEADING * plain;
  const size = scaled > plain ? "larger" : "smaller";
  return misleads
    ? [`with each row divided by its largest entry, the residual is far ${size}: ${scaled.toExponential(0)}`]
    : [];
}

/** A lower bound on how much of A·x has cancelled, from the diagonal alone. */
function amplificationOf({ x, scaledB }: Approximation, { diagonal, rowWeights }: StoredMatrix): number {
  const values = x.view;
  return (
    lengthOf(
      diagonal.map((value, row) => value * values[row]),
      rowWeights.view,
    ) / scaledB
  );
}

/** For a solve that has ended before its first step. */
function likelyMethod({ rows, cols }: Shape, config: SolverConfig, isStored: boolean): SolveResult["method"] {
  if (config.method) return config.method.name;
  return isStored && rows >= cols && !config.preconditioner ? "direct" : rows === cols ? "gmres" : "lsqr";
}

export function resultOf(side: RightHandSide, system: System): SolveResult {
  const { approximation, iterations, history, step, details, direct, reason = "breakdown" } = side;
  const { matrix, config } = system;
  const { rows, cols, stored } = matrix;
  const choice = step === "direct" ? undefined : step;
  const wantsLeastSquares =
    rows !== cols || (config.method && !config.method.factors && solvesLeastSquares(config.method));
  history[iterations] = approximation.residual.plain;
  side.note([...(system.direct?.notes ?? []), ...(stored?.source.notes ?? [])]);
  if (choice?.method.takesRestart && Math.min(config.restart ?? 0, rows) > MAX_RESTART)
    side.notes.add(`restart was lowered to its limit of ${MAX_RESTART}`);
  if (reason !== "singular") side.note(noteOnEstimate(direct?.errorEstimate));
  if (direct?.note) side.notes.add(direct.note);
  if (choice && stored?.precision === "f32" && rows === cols)
    side.note(noteOnPrecision("f32", amplificationOf(approximation, stored)));
  if (!wantsLeastSquares) side.note(noteOnScaledResidual(reason, approximation.residual));
  const result: SolveResult = {
    x: new Float64Array(approximation.x.view),
    converged:
      reason === "converged" ||
      (reason === "rounding" && !side.criteria.hasOwnRtol) ||
      (reason === "least-squares" && wantsLeastSquares === true),
    reason,
    iterations,
    residual: approximation.residual.plain,
    method:
      step === "direct" ? step : (step?.method.name ?? likelyMethod(matrix, config, stored !== undefined)),
    preconditioner: step === "direct" ? "none" : ((step ?? config).preconditioner?.name ?? "none"),
    innerPrecision: step === "direct" ? "f64" : (step?.placement.precision ?? config.innerPrecision ?? "f64"),
    history,
    notes: [...side.notes],
    tried: [...side.tried],
    backend: details.backend,
  };
  if (details.multigrid) result.multigrid = details.multigrid;
  if (system.direct?.factorization) result.factorization = copyOf(system.direct.factorization);
  if (direct) result.errorEstimate = direct.errorEstimate;
  return result;
}

/** For a solve whose signal has fired while it waited for a callback, before it could judge its start. */
export function unstartedResult({ b, x0 }: Side, settings: Settings): SolveResult {
  const { cols, config } = settings;
  const residual = x0 ? NaN : Math.sign(lengthOf(b));
  return {
    x: x0 ?? new Float64Array(cols),
    converged: false,
    reason: "aborted",
    iterations: 0,
    residual,
    method: likelyMethod(settings, config, false),
    preconditioner: config.preconditioner?.name ?? "none",
    innerPrecision: config.innerPrecision ?? "f64",
    history: [residual],
    notes: x0 ? ["the signal fired while a callback was pending, so the residual of x0 is not known"] : [],
    tried: [],
    backend: "cpu",
  };
}
