import { bicgstab } from "./methods/bicgstab.js";
import { cg } from "./methods/cg.js";
import { gmres } from "./methods/gmres.js";
import { lsqr } from "./methods/lsqr.js";
import type { Method, Precondition } from "../program/iteration.js";
import { minres } from "./methods/minres.js";
import type { Attempt } from "./auto.js";
import { incomplete } from "./preconditioners/incomplete.js";
import { columnScaling, jacobi } from "./preconditioners/jacobi.js";
import { multigrid } from "./preconditioners/amg/amg.js";
import type { MultigridSetting } from "./preconditioners/preconditioner.js";
import { Program } from "../program/program.js";
import type { Vec } from "../program/recorder.js";
import { FreeSystem, type System } from "./matrix/stored.js";
import type { Task } from "../pending.js";

const METHODS = { cg, minres, bicgstab, gmres, lsqr };

/** An attempt that is set up: its preconditioner built and its method recorded. */
export interface Stage {
  attempt: Attempt;
  program: Program;
  method: Method;
  b: Vec;
  x: Vec;
}

function* buildPreconditioner(
  { method, preconditioner }: Attempt,
  program: Program,
  setting: MultigridSetting,
): Task<Precondition> {
  const { steps, system } = program;
  if (typeof preconditioner === "function") {
    return (r, z) =>
      steps.apply({ kind: "callback", name: "the preconditioner", call: preconditioner }, r, z);
  }
  if (preconditioner === "none" || system instanceof FreeSystem) return (r) => r;
  const workshop = program.workshop(system, setting);
  const definite = method === "cg" || method === "minres";
  if (preconditioner === "jacobi")
    return method === "lsqr" ? columnScaling(workshop) : jacobi(workshop, definite);
  const precondition = yield* preconditioner === "amg"
    ? multigrid(workshop)
    : incomplete(workshop, preconditioner, definite);
  // MINRES needs a positive preconditioner for a negative definite matrix too.
  return method === "minres" && system.diagonalSign < 0
    ? (r, z) => steps.scale(z, -1, precondition(r, z))
    : precondition;
}

export function* buildStage(system: System, attempt: Attempt, setting: MultigridSetting): Task<Stage> {
  const { placement, restart } = attempt;
  const program = new Program(system, placement);
  try {
    const { steps } = program;
    const A = yield* system.map(placement);
    const At = attempt.method === "lsqr" ? yield* system.map(placement, true) : A;
    const precondition = yield* buildPreconditioner(attempt, program, setting);
    const [b, x] = [steps.vector(system.rows), steps.vector(system.cols)];
    const epsilon = placement.precision === "f32" ? 2 ** -24 : 2 ** -53;
    const method = METHODS[attempt.method]({ steps, A, At, b, x, precondition, restart, epsilon });
    // A trial is short, and what follows it needs the matrix as CSR.
    if (!attempt.trial) yield* program.pack();
    return { attempt, program, method, b, x };
  } catch (error) {
    program.dispose();
    throw error;
  }
}
