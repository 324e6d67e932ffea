// What "auto" means: the attempts that a solve makes, in order, until one succeeds.

import { SegsumError } from "../errors.js";
import type { SolverConfig } from "./options.js";
import { EXACT, FreeSystem, type Placement, type System } from "./matrix/stored.js";
import type { MethodName, PreconditionerName, VectorFunction } from "./types.js";

export interface Attempt {
  method: MethodName;
  preconditioner: PreconditionerName | VectorFunction;
  placement: Placement;
  restart: number;
  /** A cheap attempt before a costly set-up. It ends as soon as it falls behind the pace of an easy problem. */
  trial: boolean;
  /** In f32, only a breakdown blames the method. Any other failure blames the precision. */
  onlyAfterBreakdown: boolean;
}

type Choice = Pick<Attempt, "method" | "preconditioner"> & { trial?: boolean };

/** Below this many rows, multigrid does not repay its set-up, and a trial saves no time. */
const LARGE = 20_000;
const DEFAULT_RESTART = 30;
/** A GMRES program grows with the square of the restart. */
export const MAX_RESTART = 500;

function methodsFor(system: System, { method, preconditioner }: SolverConfig): MethodName[] {
  if (method !== "auto") return [method];
  if (system.rows !== system.cols) return ["lsqr"];
  const free = system instanceof FreeSystem;
  const mayUseLsqr =
    ["auto", "none", "jacobi"].includes(preconditioner as string) &&
    (!free || system.operator.applyTranspose);
  const fallbacks: MethodName[] = mayUseLsqr ? ["gmres", "lsqr"] : ["gmres"];
  if (!system.symmetric) return ["bicgstab", ...fallbacks];
  return free || system.diagonalSign !== 0 ? ["cg", "minres", ...fallbacks] : ["minres", ...fallbacks];
}

function choicesFor(
  system: System,
  config: SolverConfig,
  method: MethodName,
  placement: Placement,
): Choice[] {
  if (config.preconditioner !== "auto") return [{ method, preconditioner: config.preconditioner }];
  if (system instanceof FreeSystem || method === "lsqr") return [{ method, preconditioner: "none" }];
  const jacobi: Choice = { method, preconditioner: "jacobi" };
  const large = system.rows >= LARGE;
  const after = (preconditioner: PreconditionerName): Choice[] => [
    ...(large ? [{ ...jacobi, trial: true }] : []),
    { method, preconditioner },
    jacobi,
  ];
  if (method === "cg")
    return large && system.diagonalSign !== 0 && system.symmetric ? after("amg") : [jacobi];
  // Triangular solves are serial, and would bring each iteration back from the GPU.
  return method === "minres" || placement.withGpu || system.diagonal.includes(0) ? [jacobi] : after("ilu0");
}

function attemptsAt(system: System, config: SolverConfig, placement: Placement): Attempt[] {
  const methods = methodsFor(system, config);
  const single = placement.precision === "f32";
  // As a last resort on a small system, GMRES goes without restarts, and so cannot stall.
  const restart =
    config.restart ??
    (config.method === "auto" && !single && system.rows <= MAX_RESTART ? MAX_RESTART : DEFAULT_RESTART);
  return methods
    .filter((method, index) => !single || index === 0 || method !== "lsqr")
    .flatMap((method, index) =>
      choicesFor(system, config, method, placement).map((choice) => ({
        trial: false,
        ...choice,
        placement,
        restart: Math.max(1, Math.min(restart, system.rows, MAX_RESTART)),
        onlyAfterBreakdown: single && index > 0,
      })),
    );
}

function firstPlacement(system: System, { innerPrecision }: Pick<SolverConfig, "innerPrecision">): Placement {
  if (system instanceof FreeSystem) return { precision: innerPrecision ?? "f64", withGpu: false };
  const { gpu, insistsOnGpu: insists } = system.runtime;
  const precision = innerPrecision ?? (insists ? "f32" : system.source.cpu.precision);
  return { precision, withGpu: gpu !== undefined && (insists || precision === "f32") };
}

export function plan(system: System, config: SolverConfig): Attempt[] {
  const { preconditioner } = config;
  if (
    system instanceof FreeSystem &&
    typeof preconditioner === "string" &&
    preconditioner !== "auto" &&
    preconditioner !== "none"
  ) {
    throw new SegsumError(
      "invalid-argument",
      `"${preconditioner}" needs the entries of a matrix; a matrix-free operator takes "none" or a function`,
    );
  }
  if (preconditioner === "ic0" && !system.symmetric) {
    throw new SegsumError(
      "invalid-argument",
      '"ic0" needs a symmetric matrix, but this one is not; use "ilu0"',
    );
  }
  const placement = firstPlacement(system, config);
  const first = attemptsAt(system, config, placement);
  return placement.precision === "f32"
    ? [...first, ...attemptsAt(system, config, EXACT).filter(({ trial }) => !trial)]
    : first;
}
