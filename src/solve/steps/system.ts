import type { Choice } from "../../iterative/choice.js";
import { solvesLeastSquares } from "../../iterative/methods/method.js";
import { KrylovStore } from "../../iterative/krylov-store.js";
import type { PreconditionerStore } from "../../iterative/preconditioners/store.js";
import type { SolverMatrix } from "../../operator/source.js";
import type { Task } from "../../pending.js";
import { Approximation } from "../judge/approximation.js";
import { FixedRows } from "../judge/fixed-rows.js";
import { RightHandSide } from "../judge/right-hand-side.js";
import type { Workspace } from "../judge/workspace.js";
import { checkSuits, type SolverConfig, type StopCriteria } from "../options.js";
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
  private constructor(
    readonly solver: SolverParts,
    readonly matrix: SolverMatrix,
    readonly fixed: FixedRows | undefined,
    public startsDirect: boolean,
  ) {
    const { config } = solver;
    const { stored } = this.reduced;
    this.config = config;
    this.krylovs = new KrylovStore(solver.preconditioners, !config.preconditioner);
    this.direct = stored && new DirectSolve(solver.direct, stored, fixed, !config.method, solver.isReused);
  }

  static *open(solver: SolverParts, matrix: SolverMatrix, startsDirect: boolean): Task<System> {
    const { stored } = matrix;
    const { method, preconditioner } = solver.config;
    if (stored) yield* stored.lookAhead();
    // The caller's own preconditioner is made for the caller's matrix, and least squares weighs all of its rows.
    const needsAllRows =
      preconditioner?.callsBack || (method && !method.factors && solvesLeastSquares(method));
    const fixed = stored && !needsAllRows ? yield* FixedRows.of(stored) : undefined;
    try {
      checkSuits(solver.config, fixed?.reduced ?? matrix);
    } catch (error) {
      fixed?.reduced.dispose();
      throw error;
    }
    return new System(solver, matrix, fixed, startsDirect);
  }

  /** The matrix that is factored, and by which an iteration is chosen. */
  get reduced(): SolverMatrix {
    return this.fixed?.reduced ?? this.matrix;
  }

  /** The rows that an iteration leaves out. */
  fixedFor({ method }: Choice): FixedRows | undefined {
    return solvesLeastSquares(method) ? undefined : this.fixed;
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
    this.fixed?.reduced.dispose();
  }
}
