import type { F64Vector } from "../cpu/heap-vector.js";
import type { Renumbering } from "../cpu/renumbering.js";
import { enqueue, type Checkpoint } from "../engine/tasks.js";
import type { SolverMatrix } from "../operator/source.js";
import type { Task } from "../pending.js";
import type { Iteration } from "../program/iteration.js";
import { Program } from "../program/program.js";
import type { Precondition, Vec } from "../program/recorder.js";
import type { Runner } from "../program/runner.js";
import type { Choice } from "./choice.js";
import { solvesLeastSquares } from "./methods/method.js";
import type { Findings, Setup } from "./preconditioners/preconditioner.js";
import { withRowWeights } from "./row-weights.js";

function* preconditionFor(
  { method, preconditioner }: Choice,
  { stored }: SolverMatrix,
  setup: Setup,
  program: Program,
): Task<Precondition> {
  const precondition = yield* setup.attach(program);
  const hasWrongSign =
    method.needsPositivePreconditioner && preconditioner.takesSignOfMatrix && stored?.diagonalSign === -1;
  return hasWrongSign ? (r, z) => program.steps.scale(z, -1, precondition(r, z)) : precondition;
}

/** A Krylov method and its preconditioner, recorded as a program that solves A·x = b from x = 0. */
export class Krylov {
  private isPacked = false;

  private constructor(
    readonly findings: Findings,
    readonly program: Program,
    readonly iteration: Iteration,
    readonly b: Vec,
    readonly x: Vec,
    private readonly renumbering: Renumbering | undefined,
  ) {}

  static *record(choice: Choice, matrix: SolverMatrix, setup: Setup): Task<Krylov> {
    const { method, placement, restart } = choice;
    const program = new Program(matrix.runtime, placement);
    try {
      const { steps } = program;
      const A = yield* matrix.map(placement);
      const At = solvesLeastSquares(method) ? yield* matrix.map(placement, true) : A;
      const precondition = yield* preconditionFor(choice, matrix, setup, program);
      const product = (x: Vec, out: Vec): Vec => steps.apply(A, x, out);
      const parts = withRowWeights(steps, choice, matrix, { multiply: product, precondition });
      const [b, x] = [steps.vector(matrix.rows), steps.vector(matrix.cols)];
      const epsilon = placement.precision === "f32" ? 2 ** -24 : 2 ** -53;
      const iteration = method.record({ steps, At, b, x, restart, epsilon, ...parts });
      return new Krylov(setup.findings, program, iteration, b, x, matrix.stored?.renumbering);
    } catch (error) {
      program.dispose();
      throw error;
    }
  }

  *pack(checkpoint: Checkpoint): Task {
    if (!this.isPacked) yield* this.program.pack(checkpoint);
    this.isPacked = true;
  }

  /** Gives an instance its b. It may overwrite `spare`, as may `readX`. */
  *writeB(runner: Runner, instance: number, b: F64Vector, spare: F64Vector): Task {
    if (this.renumbering) yield* this.permute(this.renumbering, b, spare, false);
    yield* runner.write(instance, this.b, this.renumbering ? spare : b);
  }

  *readX(runner: Runner, instance: number, x: F64Vector, spare: F64Vector): Task {
    yield* runner.read(instance, this.x, this.renumbering ? spare : x);
    if (this.renumbering) yield* this.permute(this.renumbering, spare, x, true);
  }

  private permute(renumbering: Renumbering, source: F64Vector, target: F64Vector, isBack: boolean): Task {
    const { runtime } = this.program;
    return enqueue(runtime, () => {
      renumbering.describeCopy(runtime.passes, "f64", source.address, target.address, isBack);
      return runtime.runPasses(runtime.passes, source.length);
    });
  }
}
