// Opens the matrices, and chooses between Lanczos on a factorization and LOBPCG.

import { costOfAnalysis, costOfFactors } from "../cost/forecast.js";
import { COST, costOfProduct } from "../cost/table.js";
import { HeapMatrix } from "../cpu/heap-matrix.js";
import { Arena } from "../cpu/heap.js";
import { EngineExecutor } from "../engine/executor.js";
import type { Runtime } from "../engine/runtime.js";
import { unlessStopped, type Checkpoint } from "../engine/tasks.js";
import { isOutOfMemory, SegsumError } from "../errors.js";
import type { Cost } from "../factor/symbolic/analysis.js";
import { add } from "../matrix/algebra.js";
import { transposeUnchecked } from "../matrix/assemble.js";
import { wait, type Task } from "../pending.js";
import { openSource, type SolverMatrix } from "../operator/source.js";
import type { StoredMatrix } from "../operator/stored.js";
import type { LinearOperator } from "../operator/types.js";
import { iterate } from "./lobpcg/iterate.js";
import { blockSizeFor } from "./lobpcg/lobpcg.js";
import { Mass } from "./mass.js";
import { Pencil } from "./lanczos/pencil.js";
import { ShiftInvert } from "./lanczos/shift-invert.js";
import { firstShift } from "./lanczos/shifts.js";
import { Problem } from "./problem.js";
import { resultOf, type Request } from "./request.js";
import type { EigsResult, Findings } from "./types.js";

/** Above this, the two triangles differ by enough to keep a residual from reaching rounding level. */
const EXACTLY_SYMMETRIC = 1e-13;

class PairSearch {
  private readonly arena: Arena;
  private pencil: Pencil | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly request: Request,
  ) {
    this.arena = new Arena(runtime.heap);
  }

  *withMatrices(given: SolverMatrix): Task<EigsResult> {
    const { runtime, request } = this;
    const matrix = yield* this.symmetric(given, "matrix");
    if (request.mass === undefined) return yield* this.find(matrix);
    const source = this.arena.own(yield* openSource(runtime, yield* wait(request.mass), "f64"));
    return yield* source.withMatrix((mass) => this.withMass(matrix, mass));
  }

  dispose(): void {
    this.arena.dispose();
  }

  private *withMass(matrix: SolverMatrix, given: SolverMatrix): Task<EigsResult> {
    const mass = this.arena.own(new Mass(yield* this.symmetric(given, "mass")));
    mass.checkServes(this.request);
    return yield* this.find(matrix, mass);
  }

  private *symmetric(matrix: SolverMatrix, name: string): Task<SolverMatrix> {
    const { stored } = matrix;
    if (stored ? stored.isSymmetricWithin(EXACTLY_SYMMETRIC) : yield* matrix.isSymmetric()) return matrix;
    if (!stored?.symmetric) {
      const fault = `eigs needs a symmetric ${name}, but this one is not`;
      throw new SegsumError("invalid-argument", [fault, ...(stored?.notesOnEmptySide ?? [])].join("; "));
    }
    this.request.notes.push(`the two triangles of the ${name} differ slightly, so their mean was taken`);
    const plain = stored.toCsr();
    const mean = add(plain, transposeUnchecked(plain), { alpha: 0.5, beta: 0.5 });
    return this.arena.own(stored.companion(HeapMatrix.copyOf(this.runtime.heap, mean, "f64")));
  }

  private *find(matrix: SolverMatrix, mass?: Mass): Task<EigsResult> {
    const { runtime, request } = this;
    const { stored } = matrix;
    const hasEntries = stored && (!mass || mass.matrix.stored);
    if (request.shift !== undefined) {
      if (hasEntries) return resultOf(request, "lanczos", yield* this.byLanczos(stored, mass, request.limit));
      throw new SegsumError(
        "invalid-argument",
        "shift needs the entries of the matrices, to factor them; a matrix-free operator takes which",
      );
    }
    const byLobpcg = (limit: number): Task<Findings> => iterate(runtime, matrix, mass, { ...request, limit });
    const trial = hasEntries ? yield* this.iterationsBeforeFactoring(stored, mass) : Infinity;
    const tried = trial > 0 ? yield* byLobpcg(Math.min(trial, request.limit)) : undefined;
    if (tried && (tried.converged || trial >= request.limit || this.isAborted()))
      return resultOf(request, "lobpcg", tried);

    let iterations = tried?.iterations ?? 0;
    const found = yield* this.ifRoom(
      this.byLanczos(stored as StoredMatrix, mass, request.limit - iterations),
    );
    iterations += found?.iterations ?? 0;
    // LOBPCG is the second chance for a plain matrix with huge rows. With all pairs in hand, it could add only a risk.
    if (found && (mass || iterations >= request.limit || hasAllPairs(found, request)))
      return resultOf(request, "lanczos", { ...found, iterations });
    this.freePencil();
    const last = yield* byLobpcg(request.limit - iterations);
    return resultOf(request, "lobpcg", { ...last, iterations: iterations + last.iterations });
  }

  /** As many as take the time of the factorizations. Infinite if those are out of the question. */
  private *iterationsBeforeFactoring(matrix: StoredMatrix, mass: Mass | undefined): Task<number> {
    const { runtime, request } = this;
    const isEasy = !mass && request.sign < 0;
    const affordable = runtime.tuning.eigenCost ?? COST.eigenFactors[isEasy ? "forLargest" : "usually"];
    if ((!mass && runtime.insistsOnGpu) || affordable < 0 || (isEasy && costOfAnalysis(matrix) > affordable))
      return Infinity;
    const factors = yield* this.ifRoom(
      this.untilAborted((checkpoint) => this.predict(matrix, mass, checkpoint)),
    );
    const cost = factors ? costOfFactors(factors, 1) : Infinity;
    if (cost <= affordable) return 0;
    this.freePencil();
    const size = blockSizeFor(request.count);
    const { products, element } = COST.lobpcg;
    // Lanczos factors twice at least: at its shift, and to count the eigenvalues below its last.
    return Math.ceil((2 * cost) / (size * (products * costOfProduct(matrix) + element * size * matrix.rows)));
  }

  private predict(matrix: StoredMatrix, mass: Mass | undefined, checkpoint: Checkpoint): Task<Cost> {
    const pencil = this.pencilOf(matrix, mass);
    const shift = firstShift(pencil.measures, this.request.sign);
    return pencil.predict(new EngineExecutor(this.runtime, checkpoint), shift);
  }

  private *byLanczos(matrix: StoredMatrix, mass: Mass | undefined, limit: number): Task<Findings> {
    const { runtime, request } = this;
    const arena = new Arena(runtime.heap);
    const findings: Findings = { pairs: [], converged: false, iterations: 0 };
    const pencil = this.pencilOf(matrix, mass);
    try {
      yield* this.untilAborted(function* (checkpoint) {
        const executor = new EngineExecutor(runtime, checkpoint);
        if (mass) yield* mass.findRank(executor);
        mass?.checkServes(request);
        const problem = new Problem(executor, arena, matrix, mass, request.tolerance);
        yield* problem.weighRows();
        yield* new ShiftInvert(problem, pencil, { ...request, limit }, findings, request.notes).run();
      });
      return findings;
    } finally {
      arena.dispose();
    }
  }

  private pencilOf(matrix: StoredMatrix, mass: Mass | undefined): Pencil {
    return (this.pencil ??= this.arena.own(new Pencil(matrix, mass)));
  }

  private freePencil(): void {
    if (this.pencil) this.arena.drop(this.pencil);
    this.pencil = undefined;
  }

  private *ifRoom<T>(task: Task<T>): Task<T | undefined> {
    try {
      return yield* task;
    } catch (error) {
      if (!isOutOfMemory(error)) throw error;
      this.request.notes.push(`the matrix was not factored: ${error.message.split(";")[0]}`);
      return undefined;
    }
  }

  private untilAborted<T>(work: (checkpoint: Checkpoint) => Task<T>): Task<T | undefined> {
    return unlessStopped(this.runtime, () => this.isAborted(), work);
  }

  private isAborted(): boolean {
    return this.request.signal?.aborted === true;
  }
}

function hasAllPairs({ pairs }: Findings, { count }: Request): boolean {
  return pairs.length === count && pairs.every(({ isConverged }) => isConverged);
}

export function* findPairs(runtime: Runtime, a: LinearOperator, request: Request): Task<EigsResult> {
  const source = yield* openSource(runtime, a, "f64");
  const search = new PairSearch(runtime, request);
  try {
    return yield* source.withMatrix((matrix) => search.withMatrices(matrix));
  } finally {
    search.dispose();
    source.dispose();
  }
}
