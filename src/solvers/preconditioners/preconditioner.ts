import type { Arena } from "../../cpu/heap.js";
import type { Aggregates } from "./amg/modes.js";
import type { Recorder } from "../../program/recorder.js";
import type { MatrixSystem, Placement, Products } from "../matrix/stored.js";
import type { SolveResult } from "../types.js";

export interface MultigridSetting {
  blockSize: number;
  nearNullSpace?: Float64Array[];
  /** Each level's aggregates. A set-up fills this in, and the next one, with other values, takes them as they are. */
  aggregates: Aggregates[];
}

/** What a set-up has to tell in the result. */
export type Findings = Pick<SolveResult, "notes" | "multigrid">;

/** What a preconditioner is built from, and with. The arena and the products live as long as its program. */
export interface Workshop {
  system: MatrixSystem;
  placement: Placement;
  multigrid: MultigridSetting;
  steps: Recorder;
  arena: Arena;
  products: Products;
  findings: Findings;
}
