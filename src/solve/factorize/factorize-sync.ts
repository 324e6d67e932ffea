// Factors on the calling thread. Nothing here may reach an engine: a bundle of it has no workers, GPU or iterations.

import { invalid } from "../../arguments.js";
import type { Heap } from "../../cpu/heap.js";
import { runTaskNow } from "../../engine/tasks.js";
import { disposedError } from "../../errors.js";
import { SerialExecutor } from "../../factor/serial-executor.js";
import type { Factorization, LogDeterminant } from "../../factor/types.js";
import type { CsrInput } from "../../matrix/csr.js";
import { asFloats, isList, type Numbers } from "../../matrix/floats.js";
import type { NewValues } from "../../matrix/new-values.js";
import { wait, type Task } from "../../pending.js";
import { Reclaimer } from "../../reclaim.js";
import { ownCallbackError } from "../../calls/turns.js";
import { FactorProgress } from "../factor-reports.js";
import { letGoLater, syncHeap } from "../../calls/sync-heap.js";
import { checkFactorize, checkOut, checkSolveOptions, stopIfAborted, takeSides } from "./arguments.js";
import { facadeOf, type Handle } from "./facade.js";
import { FactoredMatrix, type Call } from "./factored-matrix.js";
import type { FactorizeOptions, FactorSolveOptions, SyncFactors } from "./types.js";

const NO_OPTIONS: FactorSolveOptions<unknown> = {};

let reclaimer: Reclaimer | undefined;

class SyncHandle implements Handle {
  private isBusy = false;
  private isDisposed = false;

  constructor(
    private readonly heap: Heap,
    private readonly factored: FactoredMatrix,
    private readonly onProgress: FactorizeOptions["onProgress"],
  ) {
    (reclaimer ??= new Reclaimer()).watch(this, factored.dispose.bind(factored));
  }

  get factorization(): Factorization {
    return this.factored.factorization;
  }

  /** A Newton step does not pay for the solve that these take. */
  get notes(): string[] {
    if (!this.isBusy && !this.isDisposed) this.run(({ executor }) => this.factored.examine(executor));
    return this.factored.notes;
  }

  factor(signal?: AbortSignal): void {
    this.run((call) => this.factored.factor(call), signal);
  }

  solve(b: unknown, options = NO_OPTIONS): Float64Array | Float64Array[] {
    const { factored } = this;
    const { size } = factored;
    this.checkFree();
    if (!isList(b) && (b as Numbers | undefined)?.length === size) {
      checkSolveOptions(options);
      const side = asFloats(b as Numbers, "b", "f64") as Float64Array;
      const x = options.out === undefined ? new Float64Array(size) : checkOut("out", options.out, size);
      if (factored.solveAtOnce(side, x, options.transpose === true, options.refine !== false)) return x;
    }
    return this.solveInSteps(b, options);
  }

  updateValues(given: NewValues): void {
    const { factored } = this;
    this.checkFree();
    factored.setValues(factored.checkValues(given));
    if (this.onProgress || !factored.factorAtOnce()) this.factor();
  }

  logDeterminant(): LogDeterminant {
    return this.run((call) => this.factored.logDeterminant(call));
  }

  conditionEstimate(): number {
    return this.run((call) => this.factored.conditionEstimate(call));
  }

  dispose(): void {
    reclaimer?.forget(this);
    this.isDisposed = true;
    if (!this.isBusy) this.factored.dispose();
  }

  /** It stands apart because a function that makes a closure allocates in every call. */
  private solveInSteps(b: unknown, options: FactorSolveOptions<unknown>): Float64Array | Float64Array[] {
    const sides = takeSides(b, options, this.factored.size);
    return this.run((call) => this.factored.solve(call, sides));
  }

  private checkFree(): void {
    if (this.isDisposed) throw disposedError("factorization");
    if (this.isBusy) throw ownCallbackError();
  }

  private run<T>(task: (call: Call) => Task<T>, signal?: AbortSignal): T {
    this.checkFree();
    const progress = new FactorProgress(this.onProgress, () => wait(stopIfAborted(signal)));
    this.isBusy = true;
    try {
      return runTaskNow(task({ executor: new SerialExecutor(this.heap), progress }));
    } finally {
      this.isBusy = false;
      if (this.isDisposed) this.factored.dispose();
      letGoLater(this.heap);
    }
  }
}

/** Factors a square matrix on the calling thread. A singular one is no error: see `zeroPivots`. */
export function factorizeSync(matrix: CsrInput, options: Omit<FactorizeOptions, "engine"> = {}): SyncFactors {
  const { engine, signal, onProgress, notes } = checkFactorize(matrix, options);
  if (engine !== undefined) throw invalid("engine", engine, "left out in a synchronous call");
  stopIfAborted(signal);
  const heap = syncHeap();
  const handle = new SyncHandle(heap, new FactoredMatrix(heap, matrix, notes), onProgress);
  try {
    handle.factor(signal);
  } catch (error) {
    handle.dispose();
    throw error;
  }
  return facadeOf(handle);
}
