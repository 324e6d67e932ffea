// Algebraic multigrid by smoothed aggregation, applied as a V-cycle.

import { HeapMatrix } from "../../../cpu/heap-matrix.js";
import { findBlockSize } from "../../../matrix/block-size.js";
import { wait, type Task } from "../../../pending.js";
import type { Preconditioner, Setup, SetupContext } from "../preconditioner.js";
import { recordCycle } from "./cycle.js";
import { buildHierarchy, DIRECT_ROWS, type Coarsening } from "./hierarchy.js";
import { finestModes } from "./modes.js";
import { findSmoothVector } from "./smooth-vector.js";

/** Beyond this, a cycle costs more than it is likely to save. */
const MAX_COMPLEXITY = 4;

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
      notes: [
        ...hierarchy.notes,
        ...(onlySmooths ? ["multigrid found no coarse level, so only its smoother was used"] : []),
      ],
      multigrid: { levels: all.length, complexity },
    },
    objection:
      all.length < 2 || complexity > MAX_COMPLEXITY
        ? "multigrid could not coarsen this matrix, so it was not used"
        : undefined,
    attach: (program) => recordCycle(program, hierarchy),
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
