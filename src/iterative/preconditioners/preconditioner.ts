// The life cycle of a preconditioner: it analyses a pattern, is set up from values, and is applied.

import type { Arena } from "../../cpu/heap.js";
import type { Checkpoint } from "../../engine/tasks.js";
import type { Task } from "../../pending.js";
import type { Program } from "../../program/program.js";
import type { Precondition } from "../../program/recorder.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { PreconditionerName } from "../names.js";
import type { PreconditionerStore } from "./store.js";

/** The caller's options that concern preconditioners, checked. */
export interface PreconditionerConfig {
  /** Left out, it is taken from the pattern. */
  blockSize?: number;
  nearNullSpace?: Float64Array[];
  /** The positions node by node, and the block sizes with which they fit the matrix: in space first, then in a plane. */
  coordinates?: { positions: Float64Array; blockSizes: number[] };
}

/** What a phase works from, and with. */
export interface SetupContext {
  matrix: StoredMatrix;
  config: PreconditionerConfig;
  /** For a preconditioner that builds on another. */
  store: PreconditionerStore;
  /** It lives as long as the result of the phase, and is freed if the phase throws. */
  arena: Arena;
  checkpoint: Checkpoint;
}

/** What a method needs of it: any approximate inverse, a symmetric definite one, or a scaling of the columns. */
export type Demand = "any" | "definite" | "columns";

/** What follows from the pattern. It serves every matrix with that pattern. */
export interface Analysis {
  setUp(context: SetupContext, demand: Demand): Task<Setup>;
}

/** What a set-up has to tell in the result. */
export interface Findings {
  notes: string[];
  multigrid?: { levels: number; complexity: number };
}

/** A preconditioner for one set of values. All methods share it, whatever their precision and device. */
export interface Setup {
  findings: Findings;
  /** Why "auto" should do without it, if it has turned out badly. */
  objection?: string;
  /** Gives a program the means to apply it. */
  attach(program: Program): Task<Precondition>;
}

interface Traits {
  name: PreconditionerName | "custom";
  /** Tells it from another of the same name. */
  title?: string;
  needsSymmetry?: boolean;
  /** Whether it can meet the demand "columns". */
  servesLeastSquares?: boolean;
  /** Whether it needs a set-up of its own for each demand. */
  dependsOnDemand?: boolean;
  /** Whether it is negative definite for a negative definite matrix. */
  takesSignOfMatrix?: boolean;
  /** Whether it calls the application. */
  callsBack?: boolean;
}

/** One that is made from the entries of a matrix, or one that is ready as it is. */
export type Preconditioner = Traits &
  (
    | { needsEntries: true; analyse(context: SetupContext): Task<Analysis> }
    | { needsEntries: false; setup: Setup }
  );

export function titleOf({ title, name }: Preconditioner): string {
  return title ?? name;
}
