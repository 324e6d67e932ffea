import type { Csr } from "../../../matrix/csr.js";
import type { Workshop } from "../preconditioner.js";
import type { LinearMap } from "../../../program/recorder.js";
import { mapOf } from "../../matrix/stored.js";
import { yieldToEventLoop } from "../../../engine/tasks.js";
import type { Task } from "../../../pending.js";
import { coarsen, type Grid } from "./coarsen.js";
import { generalisedInverse } from "./coarsest.js";
import { finestModes } from "./modes.js";
import { Algebra, type Sparse } from "./algebra.js";
import { spectralRadius } from "./spectrum.js";

/** A dense inverse of this size costs less than one more level. */
const DIRECT_ROWS = 160;
/** Multiplications in one sparse product, for each entry of the finest matrix and each mode. */
const BUDGET = 14;

export interface Level {
  rows: number;
  entries: number;
  A: LinearMap;
  inverseDiagonal: Float64Array;
  /** Of D⁻¹·A. */
  radius: number;
  /** To the next level and back, unless this is the last. */
  transfer?: { restrict: LinearMap; prolong: LinearMap };
}

export interface Hierarchy {
  /** The levels that are smoothed. */
  levels: Level[];
  /** The solve below them. There is none if coarsening stopped early. */
  direct?: { rows: number; entries: number; inverse: LinearMap };
}

/** The finest matrix in place if it is plain f64 CSR that nobody else may change, and otherwise a copy. */
function finestMatrix({ system }: Workshop, algebra: Algebra): Sparse {
  const { cpu } = system.source;
  if (cpu.precision === "f64" && !cpu.packed)
    return cpu.withArrays((arrays) => algebra.matrix(cpu.rows, cpu.cols, cpu.entries, arrays));
  return system.withCsr((matrix) => algebra.copyOf(matrix));
}

function* descend(workshop: Workshop, algebra: Algebra): Task<Hierarchy> {
  const { system, placement, products, multigrid } = workshop;
  const { runtime, rows } = system;
  const { arena } = algebra;
  // A hybrid engine splits only the finest products. The others are too small to repay a read-back.
  const coarsePlacement = { ...placement, withGpu: placement.withGpu && runtime.backend === "gpu" };
  function* load(matrix: Csr): Task<LinearMap> {
    yield* yieldToEventLoop(runtime);
    return mapOf(yield* products.load(matrix, coarsePlacement, "csr"), coarsePlacement);
  }

  const modes = finestModes(rows, multigrid.blockSize, multigrid.nearNullSpace);
  let grid: Grid = {
    depth: 0,
    matrix: finestMatrix(workshop, algebra),
    scales: arena.allocate(8 * rows),
    modes,
  };
  const budget = BUDGET * grid.matrix.entries * (modes?.vectors.length ?? 1) + 1e6;
  const levels: Level[] = [];
  for (;;) {
    const { matrix, scales, depth } = grid;
    const inverses = arena.allocate(8 * matrix.rows);
    const bound = arena.heap.kernels.invertDiagonal(
      matrix.record,
      matrix.rows,
      scales,
      depth === 0,
      inverses,
    );
    const size = { rows: matrix.rows, entries: matrix.entries };
    if (matrix.rows <= DIRECT_ROWS) {
      return {
        levels,
        direct: {
          ...size,
          inverse: yield* load(
            generalisedInverse(algebra.views(matrix), algebra.doubles(scales, matrix.rows)),
          ),
        },
      };
    }

    const inverseDiagonal = new Float64Array(algebra.doubles(inverses, matrix.rows));
    // Where the finest matrix is diagonally dominant, the bound is usually sharp, and the estimate is dearest there.
    const radius =
      (depth === 0 && bound < 2.001) || !system.symmetric
        ? bound
        : spectralRadius(algebra, matrix, inverseDiagonal, bound);
    const level: Level = {
      ...size,
      A: yield* depth === 0 ? system.map(placement) : load(algebra.views(matrix)),
      inverseDiagonal,
      radius,
    };
    levels.push(level);
    const next = yield* coarsen(algebra, grid, { inverses, radius }, multigrid.aggregates, budget);
    if (!next) return { levels };
    algebra.free(matrix);
    level.transfer = {
      restrict: yield* load(algebra.views(next.restriction)),
      prolong: yield* load(algebra.views(next.prolongation)),
    };
    algebra.free(next.restriction, next.prolongation);
    grid = next.coarse;
  }
}

export function* buildHierarchy(workshop: Workshop): Task<Hierarchy> {
  const algebra = new Algebra(workshop.system.runtime);
  try {
    return yield* descend(workshop, algebra);
  } finally {
    algebra.dispose();
  }
}
