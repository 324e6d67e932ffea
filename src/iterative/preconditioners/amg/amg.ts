// Algebraic multigrid by smoothed aggregation, applied as a V-cycle.

import { withArena } from "../../../cpu/executor.js";
import { HeapMatrix } from "../../../cpu/heap-matrix.js";
import type { Arena } from "../../../cpu/heap.js";
import { transpose } from "../../../cpu/sparse-product.js";
import { EngineExecutor } from "../../../engine/executor.js";
import { wait, type Task } from "../../../pending.js";
import type { Preconditioner, Setup, SetupContext } from "../preconditioner.js";
import { recordCycle } from "./cycle.js";
import { buildHierarchy, DIRECT_ROWS, type Coarsening } from "./hierarchy.js";
import { finestModes } from "./modes.js";
import { findSmoothVector } from "./smooth-vector.js";

/** Beyond this, a cycle costs more than it is likely to save. */
const MAX_COMPLEXITY = 4;

interface Scales {
  left: Float64Array;
  right: Float64Array;
}

/** The diagonals W and V for which W·A·V and its transpose nearly annihilate the constant. Undefined where A does. */
function* findScales({ matrix, checkpoint }: SetupContext, temporary: Arena): Task<Scales | undefined> {
  const isSymmetric = yield* matrix.isSymmetric();
  const { diagonal, runtime, rows } = matrix;
  const plain = matrix.inF64(temporary);
  const right = findSmoothVector(plain.csr, diagonal, isSymmetric);
  if (isSymmetric) return right && { left: right, right };
  const transposed = yield* transpose(new EngineExecutor(runtime, checkpoint), temporary, plain);
  const left = findSmoothVector(transposed.csr, diagonal, false);
  const ones = (): Float64Array => new Float64Array(rows).fill(1);
  return (left ?? right) && { left: left ?? ones(), right: right ?? ones() };
}

/** The set-up for W·A·V, applied as one for A: A⁻¹ = V·(W·A·V)⁻¹·W. */
function* setUpScaled(context: SetupContext, coarsening: Coarsening, { left, right }: Scales): Task<Setup> {
  const { matrix, arena } = context;
  const copy = matrix.withCsr((csr) => HeapMatrix.copyOf(arena.heap, csr, "f64"));
  const { rows, rowPtr, colIdx, values } = copy.csr;
  for (let row = 0; row < rows; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      values[entry] = values[entry] * left[row] * right[colIdx[entry]];
  const setup = yield* setUpPlain({ ...context, matrix: arena.own(matrix.companion(copy)) }, coarsening);
  return {
    ...setup,
    *attach(program) {
      const { vector, multiplyEach } = program.steps;
      const cycle = yield* setup.attach(program);
      const [V, scaled] = [vector(rows, right), vector(rows)];
      const W = left === right ? V : vector(rows, left);
      return (r, z) => multiplyEach(z, V, cycle(multiplyEach(scaled, W, r), z));
    },
  };
}

export function* setUpMultigrid(context: SetupContext, coarsening: Coarsening): Task<Setup> {
  const { matrix, arena } = context;
  const scales =
    coarsening.modes || matrix.rows <= DIRECT_ROWS
      ? undefined
      : yield* withArena(arena.heap, (temporary) => findScales(context, temporary));
  return yield* scales ? setUpScaled(context, coarsening, scales) : setUpPlain(context, coarsening);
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
    const coarsening = { modes: finestModes(matrix, config), aggregates: [] };
    return wait({ setUp: (context) => setUpMultigrid(context, coarsening) });
  },
};
