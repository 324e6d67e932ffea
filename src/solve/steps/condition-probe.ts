// LSQR stops where Aᵀ·r is small. That is also so where r lies along a direction that A nearly annihilates, though a long step
// there would lower it: a line fitted against Unix time comes out flat. No test of r can see such a direction. But LSQR
// cannot recover it in a known solution either (Avron, Druinsky and Toledo, 2019).

import { addTo, lengthOf } from "../../matrix/floats.js";
import { plainProduct } from "../../matrix/plain-product.js";
import { columnLengths } from "../../matrix/properties.js";
import type { Task } from "../../pending.js";
import { seededRandom } from "../../statistics.js";
import type { StoredMatrix } from "../../operator/stored.js";

// All lengths are with the columns scaled to 1. The known solution then has elements of ±1 or less.

/** Each round cuts the residual by this factor. LSQR's own test vouches for its residual down to such a singular value. */
const VISIBLE = 1e-5;
/** Three rounds reach rounding level. */
const ROUNDS = 3;
/** One in a hundred directions has a smaller share of the known solution. */
const RECOVERED = 0.007;
/** A direction that A shrinks so much is a null vector, which LSQR rightly leaves out. */
const NULL = 2e-14;

export const NOTE_ON_PROBE = "the matrix is too ill-conditioned for LSQR to be sure of its x";

/** Undefined where it has not converged. */
export type Lsqr = (b: Float64Array, rtol: number) => Task<Float64Array | undefined>;

/** Whether each singular value of the matrix is either 0 or large enough for LSQR. */
export function* probeCondition(matrix: StoredMatrix, lsqr: Lsqr): Task<boolean> {
  const random = seededRandom(1);
  const lengths = matrix.withCsr(columnLengths);
  const error = lengths.map((length) => length && (2 * random() - 1) / length);
  for (let round = 0; lengthOf(error, lengths) > RECOVERED; round++) {
    const image = matrix.withCsr((csr) => plainProduct(csr, error));
    if (lengthOf(image) <= NULL * lengthOf(error, lengths)) return true;
    const step = round < ROUNDS ? yield* lsqr(image, VISIBLE) : undefined;
    if (!step) return false;
    const recovered = lengthOf(step, lengths);
    if (recovered > RECOVERED && lengthOf(image) < VISIBLE * recovered) return false;
    addTo(error, step, -1);
  }
  return true;
}
