import { Arena, type Heap } from "../../cpu/heap.js";
import type { Checkpoint } from "../../engine/tasks.js";
import type { Task } from "../../pending.js";
import type { StoredMatrix } from "../../operator/stored.js";
import {
  titleOf,
  type Analysis,
  type Demand,
  type Preconditioner,
  type PreconditionerConfig,
  type Setup,
  type SetupContext,
} from "./preconditioner.js";

interface Kept<T> {
  result: T;
  arena: Arena;
}

/** The preconditioners of one owner, for one pattern. Each phase runs once, however many methods ask for it. */
export class PreconditionerStore {
  private readonly analyses = new Map<string, Kept<Analysis>>();
  private readonly setups = new Map<string, Kept<Setup>>();

  constructor(
    private readonly heap: Heap,
    readonly config: PreconditionerConfig = {},
  ) {}

  /** `matrix` is undefined for a matrix-free operator. */
  *setUp(
    preconditioner: Preconditioner,
    matrix: StoredMatrix | undefined,
    demand: Demand,
    checkpoint: Checkpoint,
  ): Task<Setup> {
    if (!preconditioner.needsEntries) return preconditioner.setup;
    if (!matrix) throw new Error(`${preconditioner.name} was chosen for a matrix-free operator`);
    const given = { matrix, config: this.config, store: this, checkpoint };
    // One pattern is always renumbered in the same way.
    const key = titleOf(preconditioner) + (matrix.renumbering ? ", renumbered" : "");
    const analysis = yield* this.once(this.analyses, key, given, (context) =>
      preconditioner.analyse(context),
    );
    const use = preconditioner.dependsOnDemand ? `${key}, ${demand}` : key;
    return yield* this.once(this.setups, use, given, (context) => analysis.setUp(context, demand));
  }

  /** Frees a set-up that will not be applied. Its findings and its objection stay known. */
  free(setup: Setup): void {
    for (const { result, arena } of this.setups.values()) if (result === setup) arena.dispose();
  }

  /** For new values. The analyses stay. */
  dropSetups(): void {
    for (const { arena } of this.setups.values()) arena.dispose();
    this.setups.clear();
  }

  dispose(): void {
    this.dropSetups();
    for (const { arena } of this.analyses.values()) arena.dispose();
    this.analyses.clear();
  }

  private *once<T>(
    kept: Map<string, Kept<T>>,
    key: string,
    given: Omit<SetupContext, "arena">,
    phase: (context: SetupContext) => Task<T>,
  ): Task<T> {
    const known = kept.get(key);
    if (known) return known.result;
    const arena = new Arena(this.heap);
    try {
      yield* given.checkpoint();
      const result = yield* phase({ ...given, arena });
      kept.set(key, { result, arena });
      return result;
    } catch (error) {
      arena.dispose();
      throw error;
    }
  }
}
