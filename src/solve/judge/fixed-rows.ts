// Most finite-element codes fix an unknown by replacing its row, and leave its column. That spoils the symmetry, or the sign of
// the diagonal. With F for the fixed unknowns and f for the free ones, the system is
//
//   A_ff·x_f + A_fF·x_F = b_f,   D·x_F = b_F.
//
// Once x_F meets its rows, a correction is 0 there, and its other part needs only A_ff.

import { HeapMatrix } from "../../cpu/heap-matrix.js";
import type { F64Vector } from "../../cpu/heap-vector.js";
import type { Factorization } from "../../factor/types.js";
import type { Csr } from "../../matrix/csr.js";
import { commonSign } from "../../matrix/properties.js";
import type { StoredMatrix } from "../../operator/stored.js";
import type { Task } from "../../pending.js";

/** The entries that a penalty dwarfs. They still decide the last digits of x_F, and with those the residual of its rows. */
interface Coupling {
  row: number;
  column: number;
  value: number;
}

export class FixedRows {
  /** A_ff beside ±D, which has the sign of the rest. It keeps the size and the pattern, so that all analyses serve both. */
  readonly reduced: StoredMatrix;
  private readonly rows: number[] = [];
  private readonly couplings: Coupling[] = [];
  private readonly diagonal: Float64Array;

  private constructor(
    matrix: StoredMatrix,
    isFixed: Uint8Array,
    private readonly sign: number,
  ) {
    this.diagonal = matrix.diagonal;
    const copy = matrix.withCsr((csr) => HeapMatrix.copyOf(matrix.runtime.heap, csr, matrix.precision));
    this.decouple(copy.csr, isFixed);
    this.reduced = matrix.companion(copy);
  }

  /** Undefined unless taking them out makes the matrix symmetric, or gives a symmetric one a diagonal of one sign. */
  static *of(matrix: StoredMatrix): Task<FixedRows | undefined> {
    if (matrix.rows !== matrix.cols) return undefined;
    const isSymmetric = yield* matrix.isSymmetric();
    const isFixed =
      isSymmetric && matrix.diagonalSign !== 0 ? undefined : yield* matrix.fixedRowsOfSymmetric();
    if (!isFixed) return undefined;
    const sign = commonSign(matrix.diagonal, isFixed);
    return isSymmetric && sign === 0 ? undefined : new FixedRows(matrix, isFixed, sign);
  }

  /** Sets x_F so that its rows are met. */
  meet({ view: x }: F64Vector, { view: b }: F64Vector): void {
    const { rows, couplings, diagonal } = this;
    for (const row of rows) x[row] = b[row] / diagonal[row];
    for (const { row, column, value } of couplings) x[row] -= (value / diagonal[row]) * x[column];
  }

  /** Once the rows are met, their residual is rounding, which the reduced system must not see. */
  clear({ view: r }: F64Vector): void {
    for (const row of this.rows) r[row] = 0;
  }

  /** The eigenvalues of A are those of A_ff and of D, so each sign that was turned moves one across 0. */
  restoreInertia({ inertia }: Factorization): void {
    if (!inertia) return;
    const turned = this.sign * this.rows.filter((row) => this.sign * this.diagonal[row] < 0).length;
    inertia.positive -= turned;
    inertia.negative += turned;
  }

  private decouple({ rows, rowPtr, colIdx, values }: Csr, isFixed: Uint8Array): void {
    for (let row = 0; row < rows; row++) {
      const end = rowPtr[row + 1];
      if (!isFixed[row]) {
        for (let entry = rowPtr[row]; entry < end; entry++) if (isFixed[colIdx[entry]]) values[entry] = 0;
        continue;
      }
      this.rows.push(row);
      const turn = this.sign * this.diagonal[row] < 0 ? -1 : 1;
      for (let entry = rowPtr[row]; entry < end; entry++) {
        const [column, value] = [colIdx[entry], values[entry]];
        if (column !== row && value !== 0) this.couplings.push({ row, column, value });
        values[entry] = column === row ? turn * value : 0;
      }
    }
  }
}
