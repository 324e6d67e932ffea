import type { Layout } from "../matrix/csr.js";
import { disposedError, SegsumError } from "../errors.js";
import { vectorObstacle, type GpuMatrix } from "../gpu/gpu-matrix.js";

import { bytesOf, copyFloats, isList, type Floats, type Numbers, type Precision } from "../matrix/floats.js";
import type { Tile } from "../matrix/tile.js";
import { allFinished, andThen, type Pending } from "../pending.js";
import type { Run } from "../schedule/policy.js";
import { checkRequest, isGpuBuffer, type Request } from "./operands.js";
import { LoadedMatrix } from "./loaded-matrix.js";
import { checkNewValues, type NewValues } from "../matrix/new-values.js";
import { runOnPresentValues } from "./queue.js";
import type { Runtime } from "./runtime.js";
import { checkRequests, multiplySeveral } from "./several.js";
import type { MultiplyOptions, Operator } from "./types.js";
import { ResidentVector } from "./vector.js";

type Result = Floats | ResidentVector | GPUBuffer;

/** A product that has ended its turn in the queue while the GPU works on it. Later ones line up behind it on the device. */
class Submitted {
  constructor(readonly done: Promise<Result>) {}
}

/** What must be freed with an operator. */
interface Holdings {
  loaded: LoadedMatrix;
  /** Room for the caller's arrays and for A·x before it is scaled, made when first needed. */
  staging: Partial<Record<"x" | "out" | "product", ResidentVector>>;
}

function free(holdings: Holdings): void {
  void holdings.loaded.runtime.queue.run(() => {
    holdings.loaded.release();
    for (const vector of Object.values(holdings.staging)) vector.free();
  });
}

/** Brings a caller's operands to a product, and its result back. */
export class LoadedOperator implements Operator {
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly precision: Precision;
  readonly layout: Layout;
  readonly runtime: Runtime;

  private readonly holdings: Holdings;
  private disposed = false;

  constructor(loaded: LoadedMatrix) {
    this.holdings = { loaded, staging: {} };
    ({ rows: this.rows, cols: this.cols, entries: this.entries, precision: this.precision } = loaded.cpu);
    this.layout = loaded.options.layout;
    this.runtime = loaded.runtime;
  }

  get loaded(): LoadedMatrix {
    return this.holdings.loaded;
  }

  get lastRun(): Run | undefined {
    return this.loaded.lastRun;
  }

  get tile(): Tile | null {
    return this.loaded.gpu ? { ...this.loaded.gpu.tile } : null;
  }

  multiply<Out>(x: unknown, options?: MultiplyOptions<unknown>): Promise<Out> {
    try {
      return Promise.resolve(this.startProduct(x, options) as Pending<Out>);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  startProduct(x: unknown, options?: MultiplyOptions<unknown>): Pending<unknown> {
    this.checkAlive();
    if (isList(x)) {
      const requests = checkRequests(this.loaded, x, options);
      return this.runtime.queue.run(() => multiplySeveral(this.loaded, requests));
    }
    const request = checkRequest(this.loaded, x, options);
    return andThen(
      this.runtime.queue.run(() => this.execute(request)),
      (outcome) => (outcome instanceof Submitted ? outcome.done : outcome),
    );
  }

  async updateValues(values: NewValues): Promise<void> {
    return this.startUpdate(values);
  }

  startUpdate(given: NewValues): Pending<void> {
    this.checkAlive();
    return runOnPresentValues(this.runtime.queue, checkNewValues(given, this.loaded.cpu), (values) =>
      this.loaded.holders > 1 ? this.replace(values) : this.loaded.setValues(values),
    );
  }

  /** For one that the application owns. */
  freedIfDropped(): this {
    this.runtime.reclaimer.watch(this, free.bind(undefined, this.holdings));
    return this;
  }

  dispose(): void {
    if (this.disposed) return;
    this.disposed = true;
    this.runtime.reclaimer.forget(this);
    free(this.holdings);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  checkAlive(): void {
    this.runtime.checkAlive();
    if (this.disposed) throw disposedError("operator");
  }

  /** A running solve keeps the values that it began with. Waiting for it instead could deadlock its callbacks. */
  private replace(values: Floats): Pending<void> {
    const old = this.loaded;
    const matrix = { ...old.cpu.toCsr(), values };
    const loaded = new LoadedMatrix(this.runtime, matrix, old.options, old.policy);
    return andThen(loaded.ready, () => {
      this.holdings.loaded = loaded;
      old.release();
    });
  }

  private stage(name: "x" | "out" | "product", values?: Numbers): ResidentVector {
    const vector = (this.holdings.staging[name] ??= new ResidentVector(
      this.runtime,
      this.precision,
      name === "x" ? this.cols : this.rows,
    ));
    if (values) {
      const { heap } = this.runtime;
      copyFloats(
        this.precision === "f32" ? heap.f32 : heap.f64,
        values,
        name,
        vector.address / bytesOf(this.precision),
      );
      vector.current = "host";
    }
    return vector;
  }

  private execute(request: Request): Pending<Result | Submitted> {
    const { out, beta } = request;
    const x =
      request.x instanceof ResidentVector || isGpuBuffer(request.x) ? request.x : this.stage("x", request.x);
    const y =
      out instanceof ResidentVector || isGpuBuffer(out)
        ? out
        : this.stage("out", beta === 0 ? undefined : out);
    const onHost =
      x instanceof ResidentVector &&
      y instanceof ResidentVector &&
      !(y === out && this.keepsResultsOnDevice());
    const running: Pending<Submitted | undefined> = onHost
      ? (this.runOnHost(x, y, request) as Pending<undefined>)
      : this.runOnDevice(x, y, request);
    if (y === out || !(y instanceof ResidentVector)) return andThen(running, (submitted) => submitted ?? y);
    return andThen(
      andThen(running, (submitted) => (submitted ? allFinished([submitted.done, y.toHost()]) : y.toHost())),
      () => {
        if (!out) return y.copy();
        (out as Floats).set(y.view);
        return out;
      },
    );
  }

  /** Only "gpu" does: the other backends must still have every vector after the device is lost. */
  private keepsResultsOnDevice(): boolean {
    const { backend, gpu } = this.runtime;
    return backend === "gpu" && gpu !== undefined && !vectorObstacle(gpu, this.rows, this.precision);
  }

  private runOnHost(x: ResidentVector, y: ResidentVector, request: Request): Pending<void> {
    const { alpha, beta, trace } = request;
    const away = x.current === "device" ? x : y.current === "device" && beta !== 0 ? y : undefined;
    if (away) return andThen(away.toHost(), () => this.runOnHost(x, y, request));
    y.current = "host";
    if (alpha === 1 && beta === 0 && x !== y) return this.loaded.run(x.address, y.address, trace);

    // The compact store passes through other rows' slots, so beta·y cannot be applied during stage one.
    const { address } = this.stage("product");
    return andThen(this.loaded.run(x.address, address, trace), () =>
      this.runtime.combine(this.precision, this.rows, y.address, alpha, address, beta, y.address),
    );
  }

  private async runOnDevice(
    x: ResidentVector | GPUBuffer,
    y: ResidentVector | GPUBuffer,
    request: Request,
  ): Promise<Submitted> {
    if (!this.loaded.gpu) await this.loaded.insistOnGpu();
    const matrix = this.deviceMatrix();
    const start = performance.now();
    // With the application's own buffers nothing is awaited, so the work is submitted before `multiply` returns.
    const source = x instanceof ResidentVector ? await x.toDevice(matrix.gpu) : x;
    const target = y instanceof ResidentVector ? await y.toDevice(matrix.gpu, request.beta !== 0) : y;
    const accepted = matrix.runOnDevice(source, target, request.alpha, request.beta);
    if (y instanceof ResidentVector) {
      // The application's buffer may be refused, and y must then stay as it was.
      if (source === x) await accepted;
      y.current = "device";
    }

    const run: Run = { gpuShare: 1, ...matrix.tileCounts, chunks: 0, threads: 0, ms: 0, cpuMs: 0, gpuMs: 0 };
    this.loaded.lastRun = run;
    const { unfinished } = this.runtime;
    // By the time of the verdict, the products that were called with this one have been submitted too.
    const done = accepted
      .then(() => matrix.gpu.finish())
      .then(() => {
        run.ms = run.gpuMs = performance.now() - start;
        if (request.trace)
          run.trace = [{ name: "both stages, with waiting", track: "gpu", start: 0, end: run.ms }];
        return y;
      })
      .finally(() => unfinished.delete(done));
    unfinished.add(done);
    return new Submitted(done);
  }

  private deviceMatrix(): GpuMatrix {
    this.runtime.gpu?.checkAlive();
    const matrix = this.loaded.gpu;
    if (!matrix) {
      const advice = 'create the engine with the buffers\' device and the backend "gpu" or "hybrid"';
      throw new SegsumError(
        "invalid-argument",
        `a GPUBuffer was given, but this operator is not on the GPU; ${advice}`,
      );
    }
    const obstacle = vectorObstacle(matrix.gpu, this.rows, this.precision);
    if (obstacle) throw new SegsumError("limit-exceeded", `${obstacle}; use a typed array as out`);
    return matrix;
  }
}
