import { checkInteger, checkOptionalFunction } from "../arguments.js";
import type { Runtime } from "../engine/runtime.js";
import { SegsumError } from "../errors.js";
import { MAX_DIMENSION } from "../matrix/csr.js";
import { wait, type Task } from "../pending.js";
import { CallbackBuffers } from "../program/callback.js";
import type { Placement } from "../program/program.js";
import type { CallbackMap } from "../program/recorder.js";
import { seededRandom } from "../statistics.js";
import type { MatrixFree } from "./types.js";

export function checkMatrixFree(a: MatrixFree): void {
  checkInteger("rows", a.rows, 0, MAX_DIMENSION);
  checkInteger("cols", a.cols, 0, MAX_DIMENSION);
  checkOptionalFunction("apply", a.apply ?? null);
  checkOptionalFunction("applyTranspose", a.applyTranspose);
}

/** A matrix that the application multiplies by itself. */
export class MatrixFreeOperator {
  readonly rows: number;
  readonly cols: number;
  readonly stored = undefined;
  private symmetric: boolean | undefined;

  constructor(
    readonly runtime: Runtime,
    private readonly operator: MatrixFree,
  ) {
    ({ rows: this.rows, cols: this.cols } = operator);
  }

  get hasTranspose(): boolean {
    return this.operator.applyTranspose !== undefined || this.symmetric === true;
  }

  *isSymmetric(): Task<boolean> {
    return (this.symmetric ??= yield* this.probeSymmetry());
  }

  map(_placement: Placement, transposed = false): Task<CallbackMap> {
    return wait(this.callback(transposed));
  }

  /** Compares u·(A·v) with v·(A·u). */
  private *probeSymmetry(): Task<boolean> {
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
    return Math.abs(difference) <= 1e-6 * size;
  }

  private callback(transposed: boolean): CallbackMap {
    const name = transposed && (this.operator.applyTranspose || !this.symmetric) ? "applyTranspose" : "apply";
    const call = this.operator[name]?.bind(this.operator);
    if (!call)
      throw new SegsumError(
        "invalid-argument",
        "LSQR needs products with the transpose, but the operator has no applyTranspose",
      );
    return { kind: "callback", name, call };
  }
}
