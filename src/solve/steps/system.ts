import { KrylovStore } from "../../iterative/krylov-store.js";
import type { PreconditionerStore } from "../../iterative/preconditioners/store.js";
import type { SolverMatrix } from "../../operator/source.js";
import { Approximation } from "../judge/approximation.js";
import { RightHandSide } from "../judge/right-hand-side.js";
import type { Workspace } from "../judge/workspace.js";
import type { SolverConfig, StopCriteria } from "../options.js";
import { DirectSolve, type DirectSolver } from "./direct.js";

/** What a solver keeps whatever the values. */
export interface SolverParts {
  readonly config: SolverConfig;
  /** Whether it was set up ahead of its solves, of which there are then likely to be many. */
  readonly isReused: boolean;
  readonly preconditioners: PreconditionerStore;
  readonly direct: DirectSolver;
  readonly workspace: Workspace;
  checkAlive(): void;
}

/** A matrix with one set of values, and all that has been set up for it or learned about it. */
export class System {
  readonly config: SolverConfig;
  readonly krylovs: KrylovStore;
  readonly direct: DirectSolve | undefined;
  /** The iterations that have failed where a later one succeeded. They are not tried again. */
  readonly outdone = new Set<string>();
  /** Whether a tall matrix has passed the probe that LSQR needs. */
  isWellConditioned = false;

  /** `startsDirect` says that factors have served the last solve. */
  constructor(
    readonly solver: SolverParts,
    readonly matrix: SolverMatrix,
    public startsDirect: boolean,
  ) {
    const { config } = solver;
    this.config = config;
    this.krylovs = new KrylovStore(solver.preconditioners, !config.preconditioner);
    this.direct =
      matrix.stored && new DirectSolve(solver.direct, matrix.stored, !config.method, solver.isReused);
  }

  /** `index` is its place among those that are solved together. */
  newSide(index: number, criteria: StopCriteria): RightHandSide {
    const { workspace } = this.solver;
    return new RightHandSide(new Approximation(this.matrix, workspace.ops, workspace.side(index)), criteria);
  }

  mustStop({ signal }: StopCriteria): boolean {
    this.solver.checkAlive();
    return signal?.aborted === true;
  }

  dispose(): void {
    this.krylovs.free();
  }
}
