// The two things that a solve can do for some right-hand sides together: iterate, and substitute. auto/policy.ts chooses.

import type { Checkpoint } from "../../engine/tasks.js";
import { keyOf, type Choice } from "../../iterative/choice.js";
import type { Krylov } from "../../iterative/krylov.js";
import { needsSymmetry, solvesLeastSquares } from "../../iterative/methods/method.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { Task } from "../../pending.js";
import { Corrections, type Outlook } from "../judge/corrections.js";
import type { RightHandSide } from "../judge/right-hand-side.js";
import { checkStopCriteria, type StopCriteria } from "../options.js";
import { NOTE_ON_PROBE, probeCondition } from "./condition-probe.js";
import type { DirectSolve } from "./direct.js";
import { correct } from "./iterative.js";
import type { System } from "./system.js";

/** Says whether to give up an iteration that has taken `done` iterations, and looks like needing `left` more. */
export type GiveUp = (done: number, left: number) => Task<boolean>;

/** Only a matrix whose condition number is beyond the inverse of this can pass for singular. */
const SINGULAR_TOLERANCE = 1e-13;

/** Each step returns whether all right-hand sides are done. With none, a step only sets itself up, for later ones. */
export class Steps {
  /** The iterations that have been tried, and whether each may yet succeed if it gets more time. */
  private readonly tried = new Map<string, boolean>();
  private hasSubstituted = false;

  constructor(
    readonly system: System,
    private readonly sides: RightHandSide[],
    private readonly criteria: StopCriteria,
    readonly checkpoint: Checkpoint,
  ) {}

  get hasBrokenDown(): boolean {
    return this.open.some(({ failure }) => failure === "breakdown");
  }

  /** The same factors would only give the same x again. */
  get maySubstitute(): boolean {
    return !this.hasSubstituted && !this.system.direct?.obstacle;
  }

  *substitute(): Task<boolean> {
    const { system, criteria, checkpoint, open } = this;
    const direct = system.direct as DirectSolve;
    if (this.maySubstitute) {
      this.hasSubstituted = true;
      yield* checkpoint();
      if (!direct.isReady) system.krylovs.free();
      if ((yield* direct.factor(criteria, checkpoint)) && open.length > 0)
        yield* direct.solve(open, criteria, checkpoint);
    }
    if (direct.obstacle) for (const { tried } of open) tried.add(`direct: ${direct.obstacle}`);
    return (system.startsDirect = direct.isReady && this.open.length === 0);
  }

  *iterate(choice: Choice, outlook: Outlook, giveUp?: GiveUp): Task<boolean> {
    const { system, sides, open, criteria, tried } = this;
    const key = keyOf(choice);
    if (tried.get(key) === false || system.outdone.has(key)) return false;
    tried.set(key, false);
    yield* this.checkpoint();
    const fixed = system.fixedFor(choice);
    const krylov = yield* system.krylovs.get(
      choice,
      fixed?.reduced ?? system.matrix,
      sides.length || 1,
      this.checkpoint,
    );
    if (typeof krylov === "string") {
      for (const side of open) side.note([krylov]);
      return false;
    }

    const all = sides.map((side) => new Corrections(side, choice, outlook, fixed));
    for (const corrections of all.filter(({ side }) => !side.reason))
      yield* this.enter(corrections, choice, krylov);
    const review = giveUp && ((): Task<boolean> => reviewSlowest(all, giveUp));
    yield* correct(krylov, all, criteria, { mustStop: () => system.mustStop(criteria), review });
    yield* this.probeLeastSquares(open, choice, krylov, outlook, giveUp);
    for (const side of open) side.leave();

    tried.set(
      key,
      open.some(({ failure }) => failure === "slow"),
    );
    if (this.open.length > 0) system.krylovs.drop(choice);
    else if (!solvesLeastSquares(choice.method) && open.every(({ reason }) => reason === "converged"))
      for (const other of tried.keys()) if (other !== key) system.outdone.add(other);
    return this.open.length === 0;
  }

  private get open(): RightHandSide[] {
    return this.sides.filter(({ reason }) => !reason);
  }

  private *enter(corrections: Corrections, choice: Choice, { findings, program }: Krylov): Task {
    const { side } = corrections;
    const { matrix, reduced, config, direct } = this.system;
    const { rtol } = this.criteria;
    side.enter(choice, { backend: program.backend, multigrid: findings.multigrid });
    side.note(findings.notes);
    if (needsSymmetry(choice.method)) side.note(reduced.stored?.notesOnEmptySide ?? []);
    // That a square system has no solution is a strong claim, unless the caller asks for least squares or the factors back it.
    const mayBeUnsolvable =
      matrix.rows !== matrix.cols || config.method || direct?.factorization?.zeroPivots.length;
    yield* corrections.begin(
      mayBeUnsolvable ? rtol : direct?.isReady ? 0 : Math.min(rtol, SINGULAR_TOLERANCE),
    );
  }

  /** Under "auto", LSQR's word on a tall matrix is not taken alone. A small residual still counts where nothing better can follow. */
  private *probeLeastSquares(
    sides: RightHandSide[],
    choice: Choice,
    krylov: Krylov,
    { mayFactorLater }: Outlook,
    giveUp: GiveUp | undefined,
  ): Task {
    const { system, criteria } = this;
    const { matrix, config } = system;
    if (config.method || !matrix.stored || matrix.rows <= matrix.cols) return;
    const claimants = sides.filter(
      ({ reason }) =>
        reason === "least-squares" || (reason === "converged" && mayFactorLater && !criteria.hasOwnRtol),
    );
    if (claimants.length === 0) return;
    system.isWellConditioned ||= yield* probeCondition(matrix as StoredMatrix, (b, rtol) =>
      this.solveForProbe(b, rtol, choice, krylov, giveUp),
    );
    for (const side of system.isWellConditioned ? [] : claimants) {
      [side.reason, side.failure] = [undefined, "stagnation"];
      side.note([NOTE_ON_PROBE]);
    }
  }

  private *solveForProbe(
    b: Float64Array,
    rtol: number,
    choice: Choice,
    krylov: Krylov,
    giveUp: GiveUp | undefined,
  ): Task<Float64Array | undefined> {
    const { system } = this;
    const criteria = checkStopCriteria({ rtol, signal: this.criteria.signal }, {}, system.matrix);
    const side = system.newSide(this.sides.length, criteria);
    yield* side.begin(b, undefined);
    const all = [new Corrections(side, choice, { isLast: !giveUp, mayFactorLater: false })];
    yield* all[0].begin(rtol);
    const review = giveUp && ((): Task<boolean> => reviewSlowest(all, giveUp));
    yield* correct(krylov, all, criteria, { mustStop: () => system.mustStop(criteria), review });
    const isSolved = side.reason === "converged" || side.reason === "least-squares";
    return isSolved ? side.approximation.x.view.slice() : undefined;
  }
}

function reviewSlowest(all: Corrections[], giveUp: GiveUp): Task<boolean> {
  const open = all.filter(({ isOpen }) => isOpen);
  const most = (key: "iterations" | "iterationsLeft"): number => Math.max(...open.map((each) => each[key]));
  return giveUp(most("iterations"), most("iterationsLeft"));
}
