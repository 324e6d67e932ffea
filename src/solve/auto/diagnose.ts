// What kind of matrix this is. Symmetry and the diagonal are known for all rows, and the rest comes from a sample.

import { isConstraint, primalSign } from "../../iterative/preconditioners/schur/constraints.js";
import type { Csr } from "../../matrix/csr.js";
import type { SolverMatrix } from "../../operator/source.js";
import type { Task } from "../../pending.js";
import { spreadOut } from "../../statistics.js";

/** Enough for an octile within a few per cent. */
const SAMPLED_ROWS = 400;
/** This share of the rows must be symmetric to within this. The others may lie beside rows of the identity. */
const MIRRORED = { share: 0.75, within: 1e-6 };

export interface Traits {
  isSymmetric: boolean;
  /** Whether the diagonal has one sign, and whether it has no zero. A matrix-free operator is given the benefit of the doubt. */
  hasOneSign: boolean;
  hasFullDiagonal: boolean;
  /**
   * Σⱼ aᵢⱼ / aᵢᵢ, which is what D⁻¹·A makes of a constant, in a row where it is lower than in most. It stands for the least
   * eigenvalue of D⁻¹·A: about 0 for diffusion or elasticity, and 1 or more for a mass matrix or a short time step.
   */
  dominance: number;
  /** The mean of Σⱼ |aᵢⱼ / aᵢᵢ| off the diagonal. It is 1 for an M-matrix, and each entry of the wrong sign adds to it. */
  coupling: number;
  /** Set if some rows are constraints, but no more than half. It says whether the rest is symmetric, whatever their sign. */
  saddlePoint?: "symmetric" | "unsymmetric";
}

function sampleRows(
  { rows, rowPtr, colIdx, values }: Csr,
  diagonal: Float64Array,
): Pick<Traits, "dominance" | "coupling"> {
  const sums = new Float64Array(Math.min(rows, SAMPLED_ROWS));
  let coupling = 0;
  for (const [sample, row] of spreadOut(rows, sums.length).entries()) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      sums[sample] += values[entry] / diagonal[row];
      if (colIdx[entry] !== row) coupling += Math.abs(values[entry] / diagonal[row]);
    }
  }
  return { dominance: sums.sort()[sums.length >> 3], coupling: coupling / sums.length };
}

/** Whether a row's largest tie to a row with a diagonal has an equal mirror image. */
function isMirrored({ rowPtr, colIdx, values }: Csr, diagonal: Float64Array, row: number): boolean {
  let [other, tie] = [row, 0];
  for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
    if (colIdx[entry] !== row && diagonal[colIdx[entry]] !== 0 && Math.abs(values[entry]) > tie)
      [other, tie] = [colIdx[entry], Math.abs(values[entry])];
  }
  const mirror = colIdx.subarray(0, rowPtr[other + 1]).indexOf(row, rowPtr[other]);
  return Math.abs(Math.abs(values[mirror] ?? 0) - tie) <= MIRRORED.within * tie || tie === 0;
}

function sampleConstraints(matrix: Csr, diagonal: Float64Array, hasOneSign: boolean): Traits["saddlePoint"] {
  const sample = spreadOut(matrix.rows, SAMPLED_ROWS);
  const sign = primalSign(diagonal);
  const primal = sample.filter((row) => !isConstraint(matrix, diagonal, sign, row));
  if (2 * primal.length < sample.length || (hasOneSign && primal.length === sample.length)) return undefined;
  const mirrored = primal.filter((row) => isMirrored(matrix, diagonal, row));
  return mirrored.length >= MIRRORED.share * primal.length ? "symmetric" : "unsymmetric";
}

export function* diagnose(matrix: SolverMatrix): Task<Traits> {
  const { rows, cols, stored } = matrix;
  const isSymmetric = rows === cols && (yield* matrix.isSymmetric());
  const hasOneSign = stored?.diagonalSign !== 0;
  const hasFullDiagonal = rows === cols && (hasOneSign || !stored?.diagonal.includes(0));
  const traits = { isSymmetric, hasOneSign, hasFullDiagonal, dominance: 0, coupling: 1 };
  if (!stored || rows !== cols) return traits;
  return stored.withCsr((csr) => ({
    ...traits,
    ...(hasFullDiagonal && sampleRows(csr, stored.diagonal)),
    saddlePoint: sampleConstraints(csr, stored.diagonal, hasOneSign),
  }));
}
