import type { Checkpoint } from "../engine/tasks.js";
import { isOutOfMemory, SegsumError } from "../errors.js";
import type { SolverMatrix } from "../operator/source.js";
import type { Task } from "../pending.js";
import { keyOf, nameOf, type Choice } from "./choice.js";
import { Krylov } from "./krylov.js";
import { needsSymmetry, type MatrixClass } from "./methods/method.js";
import { blockSizeOf } from "./preconditioners/nodes.js";
import type { Demand } from "./preconditioners/preconditioner.js";
import type { PreconditionerStore } from "./preconditioners/store.js";

const DEMANDS: Record<MatrixClass, Demand> = {
  definite: "definite",
  symmetric: "definite",
  square: "any",
  rectangular: "columns",
};

/** The iterations that have been set up for one set of values. */
export class KrylovStore {
  /** The last reason why one could not have its memory. */
  lackOfMemory: SegsumError | undefined;
  private readonly recorded = new Map<string, Krylov>();
  /** For each matrix, the one that its iterations run on: itself, or a renumbered copy. */
  private readonly working = new Map<SolverMatrix, SolverMatrix>();

  /** With `heedsObjections`, a preconditioner that has turned out badly is not used. */
  constructor(
    private readonly preconditioners: PreconditionerStore,
    private readonly heedsObjections: boolean,
  ) {}

  /** Ready for so many right-hand sides at a time. A text says why it cannot be had. */
  *get(choice: Choice, matrix: SolverMatrix, sides: number, checkpoint: Checkpoint): Task<Krylov | string> {
    try {
      const krylov = this.recorded.get(keyOf(choice)) ?? (yield* this.record(choice, matrix, checkpoint));
      if (typeof krylov === "string") return krylov;
      this.recorded.set(keyOf(choice), krylov);
      if (!choice.isBrief) yield* krylov.pack(checkpoint);
      yield* krylov.program.runner(sides);
      return krylov;
    } catch (error) {
      const { precision, withGpu } = choice.placement;
      if (error instanceof SegsumError && error.code === "not-finite" && precision === "f32")
        return "the matrix has values beyond f32, so it was solved in f64 on the CPU";
      // "gpu" promises an error where its device fails.
      if (!isOutOfMemory(error) || (withGpu && matrix.runtime.backend === "gpu")) throw error;
      this.lackOfMemory = error;
      this.free();
      return `there was no memory for ${nameOf(choice)}, so it was passed over`;
    }
  }

  /** Frees one program. Its preconditioner stays for the next method. */
  drop(choice: Choice): void {
    this.recorded.get(keyOf(choice))?.program.dispose();
    this.recorded.delete(keyOf(choice));
  }

  /** Frees all programs and preconditioners. They are set up again if they are needed. */
  free(): void {
    for (const { program } of this.recorded.values()) program.dispose();
    this.recorded.clear();
    this.preconditioners.dropSetups();
    for (const [given, working] of this.working) if (working !== given) working.stored?.dispose();
    this.working.clear();
  }

  /** The first long iteration decides for all, so that they can share a preconditioner. The caller's own needs the caller's order. */
  private *workingCopy(choice: Choice, matrix: SolverMatrix, checkpoint: Checkpoint): Task<SolverMatrix> {
    const { stored } = matrix;
    const known = this.working.get(matrix);
    if (known || !stored || choice.isBrief || choice.preconditioner.callsBack) return known ?? matrix;
    const { config } = this.preconditioners;
    const blockSize = config.coordinates ? blockSizeOf(config, stored) : config.blockSize;
    const copy = choice.placement.withGpu ? undefined : yield* stored.renumbered(checkpoint, blockSize);
    this.working.set(matrix, copy ?? matrix);
    yield* (copy ?? stored).lookAhead();
    return copy ?? matrix;
  }

  private *record(choice: Choice, given: SolverMatrix, checkpoint: Checkpoint): Task<Krylov | string> {
    const { method, preconditioner } = choice;
    // A note will need it, and it is found most cheaply before the matrix is packed.
    if (given.stored && needsSymmetry(method)) yield* given.isSymmetric();
    const matrix = yield* this.workingCopy(choice, given, checkpoint);
    const setup = yield* this.preconditioners.setUp(
      preconditioner,
      matrix.stored,
      DEMANDS[method.suits],
      checkpoint,
    );
    if (!this.heedsObjections || !setup.objection) return yield* Krylov.record(choice, matrix, setup);
    this.preconditioners.free(setup);
    return setup.objection;
  }
}
