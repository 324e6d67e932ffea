import type { Task } from "../../../pending.js";
import type { Program } from "../../../program/program.js";
import type { Precondition } from "../../../program/recorder.js";
import type { Hierarchy } from "./hierarchy.js";
import type { Residual } from "./smoothers.js";

/** Records a V-cycle from one level down. */
export function* recordCycle(program: Program, hierarchy: Hierarchy, depth = 0): Task<Precondition> {
  const { steps, placement, runtime } = program;
  const { vector, apply, combine, addTo } = steps;
  const { levels, coarsest } = hierarchy;
  // A hybrid engine splits only the finest products. The others are too small to repay a read-back.
  const coarsePlacement = { ...placement, withGpu: placement.withGpu && runtime.backend === "gpu" };
  if (coarsest && depth === levels.length) {
    const inverse = yield* coarsest.solver(program, coarsePlacement);
    return (b, x) => apply(inverse, b, x);
  }

  const { rows, smoother, transfer } = levels[depth];
  const A = yield* levels[depth].A.map(depth === 0 ? placement : coarsePlacement);
  const residual: Residual = (b, x, out) => combine(out, 1, b, -1, apply(A, x, out));
  const { fromZero, improve } = smoother(program, residual);
  const spare = vector(rows);
  const coarseRows = (levels[depth + 1] ?? coarsest)?.rows ?? 0;
  const below = transfer && {
    restrict: yield* transfer.restriction.map(coarsePlacement),
    prolong: yield* transfer.prolongation.map(coarsePlacement),
    b: vector(coarseRows),
    x: vector(coarseRows),
    cycle: yield* recordCycle(program, hierarchy, depth + 1),
  };

  return (b, x) => {
    fromZero(b, x, spare);
    if (below) {
      apply(below.restrict, residual(b, x, spare), below.b);
      addTo(x, 1, apply(below.prolong, below.cycle(below.b, below.x), spare));
    }
    return improve(b, x, spare);
  };
}
