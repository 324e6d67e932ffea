import { invertDiagonal } from "../../../cpu/aggregation.js";
import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import type { F64Vector } from "../../../cpu/heap-vector.js";
import { IncompleteFactors } from "../../../cpu/incomplete-factors.js";
import { symmetricPart } from "../../../cpu/symmetric-part.js";
import { EngineExecutor } from "../../../engine/executor.js";
import type { Task } from "../../../pending.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import type { SetupContext } from "../preconditioner.js";
import { Algebra } from "./algebra.js";
import { coarsen, type Grid, type KeptAggregates, type Ties } from "./coarsen.js";
import { byFactors, byInverse, generalisedInverse, type CoarseSolver } from "./coarsest.js";
import type { Modes } from "./modes.js";
import { chebyshev, incomplete, type Smoother } from "./smoothers.js";
import { spectrumOf } from "./spectrum.js";

/** A dense inverse of this size costs less than one more level. */
export const DIRECT_ROWS = 160;
/**
 * The last levels, of few and large aggregates, approximate worst. So a level is factored once the cube of its rows is at most
 * so many times the entries of the finest matrix. Even dense factors then cost less than the rest of the set-up.
 */
const FACTORED = 2000;
/** Multiplications in one sparse product, for each entry of the finest matrix and each mode. */
const BUDGET = 14;
/** Chebyshev's smoother damps the eigenvalues of D⁻¹·A from this share of the largest on. */
const SMOOTHED_FROM = 0.2;
/** Up to this size of the skew part beside the diagonal, the spectrum is real enough for it. */
const MILD_SKEW = 0.05;
/**
 * Without compensation, the substitutions blow up where convection is strong and the upwinding weak. Each further
 * block costs iterations, and 16 keep eight threads busy.
 */
const SMOOTHING_FACTORS = {
  shift: 0,
  sign: 0,
  compensates: true,
  mostBlocks: 16,
  isSymmetric: false,
};

export interface Level {
  rows: number;
  entries: number;
  A: StoredMatrix;
  smoother: Smoother;
  /** To the next level and back, unless this is the last. */
  transfer?: { restriction: StoredMatrix; prolongation: StoredMatrix };
}

export interface Hierarchy {
  /** The levels that are smoothed. */
  levels: Level[];
  /** The solve below them. There is none if coarsening stopped early. */
  coarsest?: { rows: number; entries: number; solver: CoarseSolver };
  notes: Set<string>;
}

/** What is kept from one set of values to the next. */
export interface Coarsening {
  modes: Modes | undefined;
  /** For each level. Strength needs values, so the first set-up finds them. */
  aggregates: KeptAggregates[];
}

/**
 * An unsymmetric matrix gives its symmetric part. With P from that and R = Pᵀ, a definite symmetric part stays so on all
 * levels. `bound` is Gershgorin's on the radius of D⁻¹·A.
 */
function* tiesOf(
  algebra: Algebra,
  grid: Grid,
  inverses: F64Vector,
  bound: number,
  isSymmetric: boolean,
): Task<Ties> {
  const { executor, arena } = algebra;
  const own = { matrix: grid.matrix, inverses };
  const { matrix, skew } = isSymmetric ? { ...own, skew: 0 } : yield* symmetricPart(executor, arena, own);
  if (!isSymmetric) bound = yield* invertDiagonal(executor, { matrix, inverses }, grid.scales.address, false);
  // Where the finest matrix is diagonally dominant, the bound is usually sharp, and the estimate is dearest there.
  const boundWillDo = grid.depth === 0 && bound < 2.001;
  const radius = boundWillDo ? bound : (yield* spectrumOf(algebra, matrix, inverses.view, bound)).high;
  return { matrix, inverses, radius, isFlow: skew > MILD_SKEW };
}

/** Undefined where the cycle must be made of products, or a pivot fails. */
function* smootherForFlow(
  { matrix: { runtime }, arena }: SetupContext,
  { executor }: Algebra,
  matrix: HeapMatrix,
  notes: Set<string>,
): Task<Smoother | undefined> {
  if (runtime.backend === "gpu") return undefined;
  const factors = yield* IncompleteFactors.of(executor, arena, matrix, SMOOTHING_FACTORS);
  if (!factors) notes.add("multigrid's ILU smoother met a failed pivot, so a polynomial took its place");
  return factors && incomplete(factors);
}

function* descend(
  context: SetupContext,
  { modes, aggregates }: Coarsening,
  algebra: Algebra,
): Task<Hierarchy> {
  const { matrix: finest, arena, checkpoint } = context;
  const isSymmetric = yield* finest.isSymmetric();
  const notes = new Set<string>();
  function* keep(matrix: HeapMatrix): Task<StoredMatrix> {
    yield* checkpoint();
    return arena.own(finest.companion(algebra.arena.handOver(matrix)));
  }

  let grid: Grid = {
    depth: 0,
    matrix: finest.inF64(algebra.arena),
    scales: algebra.vector(finest.rows),
    modes,
    isMesh: true,
  };
  const budget = BUDGET * grid.matrix.entries * (modes?.vectors.length ?? 1) + 1e6;
  const levels: Level[] = [];
  let mayFactor = finest.runtime.backend !== "gpu";
  for (;;) {
    const { matrix, scales, depth } = grid;
    const inverses = algebra.vector(matrix.rows);
    const bound = yield* invertDiagonal(algebra.executor, { matrix, inverses }, scales.address, depth === 0);
    const size = { rows: matrix.rows, entries: matrix.entries };
    if (matrix.rows <= DIRECT_ROWS) {
      const inverse = yield* keep(algebra.copyOf(generalisedInverse(matrix.csr, scales.view)));
      return { levels, notes, coarsest: { ...size, solver: byInverse(inverse) } };
    }
    const A = depth === 0 ? finest : yield* keep(matrix);
    if (mayFactor && depth > 0 && matrix.rows ** 3 <= FACTORED * finest.entries) {
      const solver = yield* byFactors(algebra, arena, A, scales);
      if (solver) return { levels, notes, coarsest: { ...size, solver } };
      mayFactor = false;
    }

    const inverseDiagonal = arena.own(algebra.arena.handOver(inverses));
    const ties = yield* tiesOf(algebra, grid, inverses, bound, isSymmetric);
    const next = yield* coarsen(algebra, grid, ties, aggregates, budget);
    // The smoother's factors can take the memory of the symmetric part.
    if (!isSymmetric) algebra.arena.drop(ties.matrix);
    const radius = ties.isFlow ? bound : ties.radius;
    const smoother =
      (ties.isFlow && (yield* smootherForFlow(context, algebra, matrix, notes))) ||
      chebyshev(inverseDiagonal, SMOOTHED_FROM * radius, radius);
    algebra.arena.drop(matrix, scales);
    const transfer = next && {
      restriction: yield* keep(next.restriction),
      prolongation: yield* keep(next.prolongation),
    };
    levels.push({ ...size, A, smoother, transfer });
    if (!next) return { levels, notes };
    grid = next.coarse;
  }
}

export function* buildHierarchy(context: SetupContext, coarsening: Coarsening): Task<Hierarchy> {
  const algebra = new Algebra(new EngineExecutor(context.matrix.runtime, context.checkpoint));
  try {
    return yield* descend(context, coarsening, algebra);
  } finally {
    algebra.arena.dispose();
  }
}
