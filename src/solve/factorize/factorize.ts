import { checkObject, checkSignal } from "../../arguments.js";
import { EngineExecutor } from "../../engine/executor.js";
import { runOnPresentValues } from "../../engine/queue.js";
import type { Runtime } from "../../engine/runtime.js";
import { yieldToEventLoop } from "../../engine/tasks.js";
import { disposedError } from "../../errors.js";
import type { Factorization, LogDeterminant } from "../../factor/types.js";
import type { CsrInput } from "../../matrix/csr.js";
import type { NewValues } from "../../matrix/new-values.js";
import { andThen, runPending, type Pending, type Task } from "../../pending.js";
import { Turns } from "../../calls/turns.js";
import { leaseEngine } from "../../calls/engine-choice.js";
import { FactorProgress } from "../factor-reports.js";
import { checkFactorize, stopIfAborted, takeSides } from "./arguments.js";
import { facadeOf, type Handle } from "./facade.js";
import { FactoredMatrix, type Call } from "./factored-matrix.js";
import type { FactorizeOptions, Factors, FactorSolveOptions } from "./types.js";

function freeAfterCalls(factored: FactoredMatrix, turns: Turns, releaseEngine: () => void): void {
  void turns.run(() => {
    factored.dispose();
    releaseEngine();
  });
}

class AsyncHandle implements Handle {
  private readonly turns = new Turns();
  private readonly onProgress: FactorizeOptions["onProgress"];
  private readonly free: () => void;
  private isDisposed = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly factored: FactoredMatrix,
    onProgress: FactorizeOptions["onProgress"],
    releaseEngine: () => void,
  ) {
    this.onProgress = this.turns.watchProgress(onProgress);
    this.free = freeAfterCalls.bind(undefined, factored, this.turns, releaseEngine);
    runtime.reclaimer.watch(this, this.free);
  }

  get factorization(): Factorization {
    return this.factored.factorization;
  }

  get notes(): string[] {
    return this.factored.notes;
  }

  factor(signal: AbortSignal | undefined): Promise<void> {
    return this.inTurn((call) => this.factorAfresh(call), signal);
  }

  async solve(b: unknown, options: FactorSolveOptions<unknown> = {}): Promise<Float64Array | Float64Array[]> {
    const sides = takeSides(b, options, this.factored.size);
    return this.inTurn((call) => this.factored.solve(call, sides));
  }

  async updateValues(given: NewValues, options: Pick<FactorizeOptions, "signal"> = {}): Promise<void> {
    const { factored } = this;
    const signal = checkSignal(checkObject("options", options).signal);
    this.checkAlive(signal);
    return runOnPresentValues(this.turns, factored.checkValues(given), (values) => {
      this.checkAlive(signal);
      factored.setValues(values);
      return this.start((call) => this.factorAfresh(call), signal);
    });
  }

  logDeterminant(): Promise<LogDeterminant> {
    return this.inTurn((call) => this.factored.logDeterminant(call));
  }

  conditionEstimate(): Promise<number> {
    return this.inTurn((call) => this.factored.conditionEstimate(call));
  }

  dispose(): void {
    if (this.isDisposed) return;
    // A running call sees this at its next checkpoint.
    this.isDisposed = true;
    this.runtime.reclaimer.forget(this);
    this.free();
  }

  private *factorAfresh(call: Call): Task {
    yield* this.factored.factor(call);
  }

  private async inTurn<T>(task: (call: Call) => Task<T>, signal?: AbortSignal): Promise<T> {
    return this.turns.run(() => this.start(task, signal));
  }

  private start<T>(task: (call: Call) => Task<T>, signal: AbortSignal | undefined): Pending<T> {
    this.checkAlive(signal);
    const checkpoint = (): Task => this.pause(signal);
    const executor = new EngineExecutor(this.runtime, checkpoint);
    const progress = new FactorProgress(this.onProgress, checkpoint);
    return this.turns.withSignal(signal, () => runPending(task({ executor, progress })));
  }

  private *pause(signal: AbortSignal | undefined): Task {
    yield* yieldToEventLoop(this.runtime);
    this.checkAlive(signal);
  }

  private checkAlive(signal: AbortSignal | undefined): void {
    this.runtime.checkAlive();
    if (this.isDisposed) throw disposedError("factorization");
    stopIfAborted(signal);
  }
}

/** Factors a square matrix, on an engine's workers. A singular one is no error: see `zeroPivots`. */
export async function factorize(a: CsrInput, options: FactorizeOptions = {}): Promise<Factors> {
  const { engine, signal, onProgress, notes } = checkFactorize(a, options);
  stopIfAborted(signal);
  const { runtime, matrix, release } = leaseEngine(a, { engine, innerPrecision: "f64" });
  let handle: AsyncHandle | undefined;
  try {
    await andThen(runtime, (started) => {
      started.checkAlive();
      handle = new AsyncHandle(started, new FactoredMatrix(started.heap, matrix, notes), onProgress, release);
      return handle.factor(signal);
    });
    return facadeOf(handle as AsyncHandle);
  } catch (error) {
    if (handle) handle.dispose();
    else release();
    throw error;
  }
}
