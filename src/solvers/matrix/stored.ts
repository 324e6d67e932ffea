// The matrix of a solve, in each form that an attempt may need.

import type { CpuMatrix } from "../../cpu/cpu-matrix.js";
import { LoadedMatrix } from "../../engine/loaded-matrix.js";
import type { Runtime } from "../../engine/runtime.js";
import { SegsumError } from "../../errors.js";
import { transposeUnchecked } from "../../matrix/assemble.js";
import type { Csr, CsrInput } from "../../matrix/csr.js";
import { checkFinite, type Precision } from "../../matrix/floats.js";
import { commonSign, diagonalOf, isNearlySymmetric } from "../../matrix/properties.js";
import { seededRandom } from "../../statistics.js";
import { CallbackBuffers } from "../../program/callback.js";
import type { LinearMap } from "../../program/recorder.js";
import { enqueue } from "../../engine/tasks.js";
import { wait, type Task } from "../../pending.js";
import type { MatrixFree } from "../types.js";

/** Where and in which precision a program runs. */
export interface Placement {
  precision: Precision;
  /** Whether its products use the engine's GPU, as far as the backend does. */
  withGpu: boolean;
}

/** For the true residual. */
export const EXACT: Placement = { precision: "f64", withGpu: false };

/** Packing costs 3 to 15 products and saves about a third of each. A smaller matrix is solved in no time anyway. */
const LEAST_ENTRIES_TO_PACK = 20_000;
const PACKING_WORKSPACE = 2 ** 23;

export type System = MatrixSystem | FreeSystem;

export function mapOf(product: LoadedMatrix, { withGpu }: Placement): LinearMap {
  return { kind: "matrix", matrix: product.cpu, product: withGpu && product.gpu ? product : undefined };
}

/** Products that live as long as one owner. */
export class Products {
  readonly all: LoadedMatrix[] = [];

  constructor(private readonly like: LoadedMatrix) {}

  /** Copies the matrix at once. The result is good when the task has ended. */
  load(
    matrix: CsrInput,
    { precision, withGpu }: Placement,
    layout = this.like.options.layout,
  ): Task<LoadedMatrix> {
    const product = new LoadedMatrix(this.like.runtime, matrix, {
      ...this.like.options,
      precision,
      layout,
      cpuOnly: !withGpu,
    });
    return this.adopt(product);
  }

  dispose(): void {
    for (const product of this.all.splice(0)) product.release();
  }

  private *adopt(product: LoadedMatrix): Task<LoadedMatrix> {
    yield* wait(product.ready);
    this.all.push(product);
    return product;
  }
}

/** One version of a stored matrix. */
export class MatrixSystem {
  readonly rows: number;
  readonly cols: number;
  readonly runtime: Runtime;
  readonly version: number;

  private readonly twins: Products;
  private readonly forms = new Map<string, LoadedMatrix>();
  private readonly known: { diagonal?: Float64Array; symmetric?: boolean } = {};

  /** `owned` says that the source is the solver's own copy, which it may pack. */
  constructor(
    readonly source: LoadedMatrix,
    private readonly owned: boolean,
  ) {
    ({ rows: this.rows, cols: this.cols } = source.cpu);
    this.runtime = source.runtime;
    this.version = source.version;
    this.twins = new Products(source);
    if (!source.cpu.isFinite()) this.withCsr(({ values }) => checkFinite("values", values));
  }

  get diagonal(): Float64Array {
    return (this.known.diagonal ??= this.withCsr(diagonalOf));
  }

  get diagonalSign(): number {
    return commonSign(this.diagonal);
  }

  get symmetric(): boolean {
    const tolerance = this.source.cpu.precision === "f32" ? 1e-6 : 1e-11;
    const { heap } = this.runtime;
    // Wasm memory is used again, where a fresh array would first have to be faulted in.
    return (this.known.symmetric ??= this.withCsr((matrix) =>
      heap.borrow([24 * this.rows], (table) =>
        isNearlySymmetric(matrix, tolerance, heap.floats("f64", table, 3 * this.rows) as Float64Array),
      ),
    ));
  }

  withCsr<T>(use: (matrix: Csr) => T): T {
    return this.source.cpu.withCsr(use);
  }

  *map(placement: Placement, transposed = false): Task<LinearMap> {
    return mapOf(yield* this.form(placement, transposed), placement);
  }

  *matrix(placement: Placement): Task<CpuMatrix> {
    return (yield* this.form(placement, false)).cpu;
  }

  /** Packs the matrices that a program's CPU products use, as far as they are ours and large enough to repay it. */
  *packFor(maps: Iterable<LinearMap>): Task {
    for (const map of maps) {
      if (map.kind !== "matrix" || map.matrix.entries < LEAST_ENTRIES_TO_PACK) continue;
      if ((map.matrix === this.source.cpu && !this.owned) || (map.product && this.runtime.backend === "gpu"))
        continue;
      yield* enqueue(this.runtime, () => {
        // Packing cannot stop half-way, and is only a saving. So it starts only if there is room for the worst case.
        if (!map.matrix.packed && this.runtime.heap.hasRoomFor(8 * map.matrix.work + PACKING_WORKSPACE))
          map.matrix.pack();
      });
    }
  }

  /** Lets the caller's operator tell of products that ran on a copy of it. */
  reportLastRun(): void {
    for (const twin of this.twins.all) if (twin.gpu && twin.lastRun) this.source.lastRun = twin.lastRun;
  }

  dispose(): void {
    this.twins.dispose();
  }

  private *form(placement: Placement, transposed: boolean): Task<LoadedMatrix> {
    const { source } = this;
    const { precision, withGpu } = placement;
    if (!transposed && precision === source.cpu.precision && !(withGpu && source.options.cpuOnly))
      return source;
    const key = `${precision} ${withGpu} ${transposed}`;
    const product =
      this.forms.get(key) ??
      (yield* this.withCsr((matrix) =>
        this.twins.load(transposed ? transposeUnchecked(matrix) : matrix, placement, "csr"),
      ));
    this.forms.set(key, product);
    return product;
  }
}

/** A matrix that the application multiplies by itself. */
export class FreeSystem {
  readonly rows: number;
  readonly cols: number;
  symmetric = false;

  constructor(
    readonly runtime: Runtime,
    readonly operator: MatrixFree,
  ) {
    ({ rows: this.rows, cols: this.cols } = operator);
  }

  /** Compares u·(A·v) with v·(A·u). */
  *probeSymmetry(): Task {
    const random = seededRandom(1);
    const [u, v, Au, Av] = [0, 1, 2, 3].map(() =>
      Float64Array.from({ length: this.rows }, () => random() - 0.5),
    );
    const buffers = new CallbackBuffers();
    yield* buffers.call(
      this.callback(false),
      () => u,
      () => Au,
    );
    yield* buffers.call(
      this.callback(false),
      () => v,
      () => Av,
    );
    const difference = u.reduce((sum, value, index) => sum + value * Av[index] - v[index] * Au[index], 0);
    const size = Math.sqrt(
      u.reduce((sum, value, index) => sum + (value * Av[index]) ** 2 + (v[index] * Au[index]) ** 2, 0),
    );
    this.symmetric = Math.abs(difference) <= 1e-6 * size;
  }

  map(_placement: Placement, transposed = false): Task<LinearMap> {
    return wait(this.callback(transposed));
  }

  private callback(transposed: boolean): LinearMap & { kind: "callback" } {
    const name = transposed ? "applyTranspose" : "apply";
    const call = this.operator[name]?.bind(this.operator);
    if (!call)
      throw new SegsumError(
        "invalid-argument",
        "LSQR needs products with the transpose, but the operator has no applyTranspose",
      );
    return { kind: "callback", name, call };
  }
}
