// From what the caller passes as a matrix to what a solver works with.

import { lostMatrixError } from "../cpu/cpu-matrix.js";
import { LoadedMatrix, checkLoadOptions } from "../engine/loaded-matrix.js";
import { checkNewValues, type NewValues } from "../matrix/new-values.js";
import { LoadedOperator } from "../engine/operator.js";
import type { Runtime } from "../engine/runtime.js";
import { enqueue } from "../engine/tasks.js";
import { SegsumError } from "../errors.js";
import { checkHeader, type CsrInput } from "../matrix/csr.js";
import { checkFinite, precisionOf, type Floats, type Precision } from "../matrix/floats.js";
import { wait, type Task } from "../pending.js";
import type { LinearOperator, MatrixFree } from "./types.js";
import { checkMatrixFree, MatrixFreeOperator } from "./matrix-free.js";
import { StoredMatrix } from "./stored.js";

/** A matrix with one set of values. `stored` tells the two kinds apart. */
export type SolverMatrix = StoredMatrix | MatrixFreeOperator;

/** The caller's matrix, whose values may change. */
export interface MatrixSource {
  readonly rows: number;
  readonly cols: number;
  /** Lends the matrix with its present values. It is the same object for as long as those stay. */
  withMatrix<T>(use: (matrix: SolverMatrix) => Task<T>): Task<T>;
  /** The result may be the caller's own array. */
  checkValues(given: NewValues): Floats;
  updateValues(values: Floats): Task;
  dispose(): void;
}

export function isMatrixFree(a: LinearOperator): a is MatrixFree {
  return "apply" in a;
}

/** The checks that take no time, after which `rows` and `cols` can be trusted. */
export function checkOperator(a: LinearOperator): void {
  if (isMatrixFree(a)) checkMatrixFree(a);
  else if (!(a instanceof LoadedOperator)) checkHeader(a as CsrInput);
}

/** A plain matrix is copied into the engine. It goes to the GPU only if it has the precision of the iteration. */
export function* openSource(
  runtime: Runtime,
  a: LinearOperator,
  innerPrecision?: Precision,
): Task<MatrixSource> {
  if (a instanceof LoadedOperator) return new OperatorSource(a, false);
  if (isMatrixFree(a)) return matrixFreeSource(new MatrixFreeOperator(runtime, a));
  runtime.checkAlive();
  const matrix = a as CsrInput;
  const options = checkLoadOptions(matrix, {});
  const precision = innerPrecision ?? (runtime.insistsOnGpu ? "f32" : precisionOf(matrix.values));
  const loaded = new LoadedMatrix(runtime, matrix, { ...options, cpuOnly: options.precision !== precision });
  yield* wait(loaded.ready);
  return new OperatorSource(new LoadedOperator(loaded), true);
}

/** Holds an operator's present values for a task. Calls that come later can neither change nor free them. */
export function* holding<T>(operator: LoadedOperator, use: (loaded: LoadedMatrix) => Task<T>): Task<T> {
  operator.checkAlive();
  const loaded = yield* enqueue(operator.runtime, () => {
    operator.loaded.holders++;
    return operator.loaded;
  });
  try {
    return yield* use(loaded);
  } finally {
    void operator.runtime.queue.run(() => loaded.release());
  }
}

function refuseValues(): never {
  throw new SegsumError("invalid-argument", "a matrix-free operator has no values to update");
}

function matrixFreeSource(matrix: MatrixFreeOperator): MatrixSource {
  return {
    rows: matrix.rows,
    cols: matrix.cols,
    withMatrix: (use) => use(matrix),
    checkValues: refuseValues,
    updateValues: refuseValues,
    dispose() {},
  };
}

class OperatorSource implements MatrixSource {
  readonly rows: number;
  readonly cols: number;
  private present: { matrix: StoredMatrix; version: number } | undefined;

  /** `owned` says that the operator is our own copy of a plain matrix. */
  constructor(
    private readonly operator: LoadedOperator,
    private readonly owned: boolean,
  ) {
    ({ rows: this.rows, cols: this.cols } = operator);
  }

  withMatrix<T>(use: (matrix: SolverMatrix) => Task<T>): Task<T> {
    return holding(this.operator, (loaded) => use(this.matrixOf(loaded)));
  }

  checkValues(given: NewValues): Floats {
    this.operator.checkAlive();
    const values = checkNewValues(given, this.operator.loaded.cpu);
    checkFinite("values", values);
    return values;
  }

  *updateValues(values: Floats): Task {
    yield* wait(this.operator.startUpdate(values));
  }

  dispose(): void {
    const { present, operator } = this;
    this.present = undefined;
    void operator.runtime.queue.run(() => present?.matrix.dispose());
    if (this.owned) operator.dispose();
  }

  private matrixOf(loaded: LoadedMatrix): StoredMatrix {
    const { present } = this;
    const { cpu, version } = loaded;
    if (cpu.isHalfPacked) throw lostMatrixError();
    if (present?.matrix.source === loaded && present.version === version) return present.matrix;
    if (!cpu.isFinite()) cpu.withCsr(({ values }) => checkFinite("values", values));
    present?.matrix.dispose();
    this.present = { matrix: new StoredMatrix(loaded, this.owned), version };
    return this.present.matrix;
  }
}
