// Algebraic multigrid by smoothed aggregation, applied as a V-cycle.

import { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { findBlockSize } from "../../../matrix/block-size.js";
import { wait, type Task } from "../../../pending.js";
import type { Program } from "../../../program/program.js";
import type { Precondition, Vec } from "../../../program/recorder.js";
import type { Preconditioner, Setup, SetupContext } from "../preconditioner.js";
import { buildHierarchy, DIRECT_ROWS, type Coarsening, type Hierarchy } from "./hierarchy.js";
import { finestModes } from "./modes.js";
import { findSmoothVector } from "./smooth-vector.js";

/** Beyond this, a cycle costs more than it is likely to save. */
const MAX_COMPLEXITY = 4;
/** The smoother damps the eigenvalues of D⁻¹·A from this share of the largest on. The coarse levels see to the rest. */
const SMOOTHED_FROM = 0.2;

/** A Chebyshev polynomial of degree 2, as two Jacobi sweeps whose weights are its inverse roots. */
function sweepWeights(radius: number): number[] {
  return [-1, 1].map(
    (side) => 2 / (radius * (1 + SMOOTHED_FROM + side * (1 - SMOOTHED_FROM) * Math.SQRT1_2)),
  );
}

/** Records a V-cycle from one level down. It is symmetric, and made of products and vector steps alone. */
function* cycleFrom(program: Program, hierarchy: Hierarchy, depth: number): Task<Precondition> {
  const { steps, placement, runtime } = program;
  const { vector, apply, combine, scale, addTo, multiplyEach } = steps;
  const { levels, coarsest } = hierarchy;
  // A hybrid engine splits only the finest products. The others are too small to repay a read-back.
  const coarsePlacement = { ...placement, withGpu: placement.withGpu && runtime.backend === "gpu" };
  if (coarsest && depth === levels.length) {
    const inverse = yield* coarsest.inverse.map(coarsePlacement);
    return (b, x) => apply(inverse, b, x);
  }

  const { rows, inverseDiagonal, radius, transfer } = levels[depth];
  const A = yield* levels[depth].A.map(depth === 0 ? placement : coarsePlacement);
  const [first, second] = sweepWeights(radius);
  const [D, t] = [vector(rows, inverseDiagonal), vector(rows)];
  const coarseRows = (levels[depth + 1] ?? coarsest)?.rows ?? 0;
  const below = transfer && {
    restrict: yield* transfer.restriction.map(coarsePlacement),
    prolong: yield* transfer.prolongation.map(coarsePlacement),
    b: vector(coarseRows),
    x: vector(coarseRows),
    cycle: yield* cycleFrom(program, hierarchy, depth + 1),
  };

  return (b, x) => {
    const residual = (of: Vec, out: Vec): Vec => combine(out, 1, b, -1, apply(A, of, out));
    // Each sweep writes to the other vector, so that its steps can join its product.
    const sweep = (from: Vec, weight: number, to: Vec): Vec =>
      combine(to, 1, from, weight, multiplyEach(to, D, residual(from, to)));
    sweep(scale(t, first, multiplyEach(t, D, b)), second, x);
    if (below) {
      apply(below.restrict, residual(x, t), below.b);
      addTo(x, 1, apply(below.prolong, below.cycle(below.b, below.x), t));
    }
    return sweep(sweep(x, second, t), first, x);
  };
}

/** The set-up for V·A·V, where V is a diagonal that makes the constant smooth, applied as one for A. */
function* setUpScaled(context: SetupContext, coarsening: Coarsening, v: Float64Array): Task<Setup> {
  const { matrix, arena } = context;
  const copy = matrix.withCsr((csr) => HeapMatrix.copyOf(arena.heap, csr, "f64"));
  const { rowPtr, colIdx, values } = copy.csr;
  for (let row = 0; row < v.length; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      values[entry] = values[entry] * v[row] * v[colIdx[entry]];
  const setup = yield* setUpPlain({ ...context, matrix: arena.own(matrix.companion(copy)) }, coarsening);
  return {
    ...setup,
    *attach(program) {
      const { vector, multiplyEach } = program.steps;
      const cycle = yield* setup.attach(program);
      const [V, scaled] = [vector(v.length, v), vector(v.length)];
      return (r, z) => multiplyEach(z, V, cycle(multiplyEach(scaled, V, r), z));
    },
  };
}

function setUp(context: SetupContext, coarsening: Coarsening): Task<Setup> {
  const { matrix } = context;
  const { diagonal } = matrix;
  const v =
    coarsening.modes || matrix.rows <= DIRECT_ROWS
      ? undefined
      : matrix.withCsr((csr) => findSmoothVector(csr, diagonal));
  return v ? setUpScaled(context, coarsening, v) : setUpPlain(context, coarsening);
}

function* setUpPlain(context: SetupContext, coarsening: Coarsening): Task<Setup> {
  const hierarchy = yield* buildHierarchy(context, coarsening);
  const { levels, coarsest } = hierarchy;
  const all = coarsest ? [...levels, coarsest] : levels;
  const complexity = all.reduce((sum, { entries }) => sum + entries, 0) / (all[0].entries || 1);
  const onlySmooths = !coarsest && levels.length === 1;
  return {
    findings: {
      notes: onlySmooths ? ["multigrid found no coarse level, so only its smoother was used"] : [],
      multigrid: { levels: all.length, complexity },
    },
    objection:
      all.length < 2 || complexity > MAX_COMPLEXITY
        ? "multigrid could not coarsen this matrix, so it was not used"
        : undefined,
    attach: (program) => cycleFrom(program, hierarchy, 0),
  };
}

export const amg: Preconditioner = {
  name: "amg",
  takesSignOfMatrix: true,
  needsEntries: true,
  analyse({ matrix, config }) {
    const { nearNullSpace, blockSize = nearNullSpace ? 1 : matrix.withCsr(findBlockSize) } = config;
    const coarsening = {
      modes: finestModes(
        matrix.rows,
        blockSize,
        nearNullSpace?.map((mode) => matrix.renumbering?.arrange(mode) ?? mode),
      ),
      aggregates: [],
    };
    return wait({ setUp: (context) => setUp(context, coarsening) });
  },
};
