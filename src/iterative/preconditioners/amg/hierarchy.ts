import { invertDiagonal } from "../../../cpu/aggregation.js";
import type { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { EngineExecutor } from "../../../engine/executor.js";
import type { Task } from "../../../pending.js";
import type { StoredMatrix } from "../../../operator/stored.js";
import type { SetupContext } from "../preconditioner.js";
import { Algebra } from "./algebra.js";
import { coarsen, type Grid, type KeptAggregates } from "./coarsen.js";
import { generalisedInverse } from "./coarsest.js";
import type { Modes } from "./modes.js";
import { chebyshev, type Smoother } from "./smoothers.js";
import { spectralRadius } from "./spectrum.js";

/** A dense inverse of this size costs less than one more level. */
export const DIRECT_ROWS = 160;
/** Multiplications in one sparse product, for each entry of the finest matrix and each mode. */
const BUDGET = 14;
/** Chebyshev's smoother damps the eigenvalues of D⁻¹·A from this share of the largest on. */
const SMOOTHED_FROM = 0.2;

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
  coarsest?: { rows: number; entries: number; inverse: StoredMatrix };
}

/** What is kept from one set of values to the next. */
export interface Coarsening {
  modes: Modes | undefined;
  /** For each level. Strength needs values, so the first set-up finds them. */
  aggregates: KeptAggregates[];
}

function* descend(
  { matrix: finest, arena, checkpoint }: SetupContext,
  { modes, aggregates }: Coarsening,
  algebra: Algebra,
): Task<Hierarchy> {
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
  for (;;) {
    const { matrix, scales, depth } = grid;
    const inverses = algebra.vector(matrix.rows);
    const bound = yield* invertDiagonal(algebra.executor, { matrix, inverses }, scales.address, depth === 0);
    const size = { rows: matrix.rows, entries: matrix.entries };
    if (matrix.rows <= DIRECT_ROWS) {
      const inverse = yield* keep(algebra.copyOf(generalisedInverse(matrix.csr, scales.view)));
      return { levels, coarsest: { ...size, inverse } };
    }

    const inverseDiagonal = arena.own(algebra.arena.handOver(inverses));
    // Where the finest matrix is diagonally dominant, the bound is usually sharp, and the estimate is dearest there.
    const boundWillDo = (depth === 0 && bound < 2.001) || !(yield* finest.isSymmetric());
    const radius = boundWillDo ? bound : yield* spectralRadius(algebra, matrix, inverses.view, bound);
    const smoother = chebyshev(inverseDiagonal, SMOOTHED_FROM * radius, radius);
    const level: Level = { ...size, A: depth === 0 ? finest : yield* keep(matrix), smoother };
    levels.push(level);
    const next = yield* coarsen(algebra, grid, { matrix, inverses, radius }, aggregates, budget);
    if (!next) return { levels };
    algebra.arena.drop(matrix, scales);
    level.transfer = {
      restriction: yield* keep(next.restriction),
      prolongation: yield* keep(next.prolongation),
    };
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
