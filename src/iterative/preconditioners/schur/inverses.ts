// Approximate inverses of the block A of a saddle point, and of its Schur complement S = C − B₂·A⁻¹·B₁.
//
// Where A is like a mass matrix, as in Darcy flow, a polynomial inverts it, and S is like Ŝ = C − B₂·D⁻¹·B₁. Where A is like
// a Laplacian, as in Stokes flow, it needs multigrid, and S⁻¹ is like diag(Ŝ)⁻¹ on short waves. On long ones, which a long
// channel or a short time step has, A acts as λ·D, with λ the least eigenvalue of D⁻¹·A. So S⁻¹ ≈ a·diag(Ŝ)⁻¹ + b·λ·Ŝ⁻¹
// (after Cahouet and Chabard).

import { invertDiagonal } from "../../../cpu/aggregation.js";
import { symmetricPart } from "../../../cpu/symmetric-part.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import type { Task } from "../../../pending.js";
import { F64_ON_CPU, Program } from "../../../program/program.js";
import { seededRandom } from "../../../statistics.js";
import type { Algebra } from "../amg/algebra.js";
import { chebyshev } from "../amg/smoothers.js";
import { spectrumOf } from "../amg/spectrum.js";
import type { Setup, SetupContext } from "../preconditioner.js";

/** Lanczos's few steps find a least eigenvalue of about 2% of the largest in any Laplacian, and 7% or more in a mass matrix. */
const WELL_CONDITIONED = 0.04;
/** The a and b above. Within a factor of three, they hardly matter. */
const WEIGHTS = { short: 1, long: 2 };
const INVERSE_ITERATIONS = 3;

/** Undefined unless D⁻¹·A is well-conditioned, and near enough to symmetric. */
export function* polynomialInverse(
  { arena }: SetupContext,
  algebra: Algebra,
  A: StoredMatrix,
): Task<Setup | undefined> {
  const { executor } = algebra;
  const [inverses, scales] = [algebra.vector(A.rows), algebra.vector(A.rows)];
  const own = { matrix: A.inF64(algebra.arena), inverses };
  const bound = yield* invertDiagonal(executor, own, scales.address, true);
  const { matrix, skew } = (yield* A.isSymmetric())
    ? { ...own, skew: 0 }
    : yield* symmetricPart(executor, algebra.arena, own);
  const { low, high } = yield* spectrumOf(algebra, matrix, inverses.view, bound);
  if (!(low > WELL_CONDITIONED * high && skew < low)) return undefined;
  const smoother = chebyshev(arena.own(algebra.arena.handOver(inverses)), low, high);
  return {
    findings: { notes: [] },
    *attach(program) {
      const { vector, apply, combine } = program.steps;
      const map = yield* A.map(program.placement);
      const { fromZero } = smoother(program, (b, x, out) => combine(out, 1, b, -1, apply(map, x, out)));
      const spare = vector(A.rows);
      return (r, z) => fromZero(r, z, spare);
    },
  };
}

/** λ, from above, by inverse iteration with an approximate inverse. */
function* leastEigenvalue(A: StoredMatrix, inverse: Setup): Task<number> {
  const { rows, diagonal } = A;
  const program = new Program(A.runtime, F64_ON_CPU);
  try {
    const { vector, block, apply, scale, multiplyEach, dot, div, sqrt, abs, scalar, set } = program.steps;
    const random = seededRandom(rows);
    const [precondition, map] = [yield* inverse.attach(program), yield* A.map(F64_ON_CPU)];
    const [start, D] = [diagonal.map((value) => random() / Math.sqrt(Math.abs(value))), diagonal].map(
      (data) => vector(rows, data),
    );
    const [v, w, quotient] = [vector(rows), vector(rows), scalar()];
    const begin = block(() => multiplyEach(w, D, start));
    const step = block(() => {
      const u = precondition(w, v);
      scale(v, div(1, sqrt(abs(dot(u, multiplyEach(w, D, u))))), u);
      set(quotient, abs(dot(v, apply(map, v, w))));
      multiplyEach(w, D, v);
    });
    const runner = yield* program.runner(1);
    yield* runner.run([begin, ...new Array(INVERSE_ITERATIONS).fill(step)]);
    return Math.min((yield* runner.scalars(0, quotient.slot + 1))[quotient.slot] || 0, 1);
  } finally {
    program.dispose();
  }
}

/** The weights of diag(Ŝ)⁻¹ and of Ŝ⁻¹. `multigrid` is that of A, if it has one. */
export function* weightsFor(A: StoredMatrix, multigrid: Setup | undefined): Task<typeof WEIGHTS> {
  if (!multigrid) return { short: 0, long: 1 };
  return { short: WEIGHTS.short, long: WEIGHTS.long * (yield* leastEigenvalue(A, multigrid)) };
}

/**
 * short·diag(Ŝ)⁻¹ + long·multigrid. A multiplier of other multipliers, such as one that holds the mean pressure, has no
 * diagonal in Ŝ either, and multigrid leaves it at 0. It gets the pivot that it would have after all the others.
 */
export function schurInverse(S: StoredMatrix, multigrid: Setup, { short, long }: typeof WEIGHTS): Setup {
  const { rows, diagonal } = S;
  const weights = S.withCsr(({ rowPtr, colIdx, values }) =>
    diagonal.map((value, row) => {
      if (value !== 0) return short / value;
      let pivot = 0;
      for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
        if (diagonal[colIdx[entry]] !== 0) pivot += values[entry] ** 2 / diagonal[colIdx[entry]];
      return pivot && 1 / pivot;
    }),
  );
  return {
    findings: multigrid.findings,
    *attach(program) {
      const { vector, combine, multiplyEach } = program.steps;
      const cycle = yield* multigrid.attach(program);
      const [W, spare] = [vector(rows, weights), vector(rows)];
      return (r, z) => combine(z, long, cycle(r, z), 1, multiplyEach(spare, W, r));
    },
  };
}
