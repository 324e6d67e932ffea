import type { Precondition } from "../../../program/iteration.js";
import { buildHierarchy, type Hierarchy } from "./hierarchy.js";
import type { Recorder, Vec } from "../../../program/recorder.js";
import type { Task } from "../../../pending.js";
import type { Workshop } from "../preconditioner.js";

/** The smoother damps the eigenvalues of D⁻¹·A from this share of the largest on. The coarse levels see to the rest. */
const SMOOTHED_FROM = 0.2;

/** A Chebyshev polynomial of degree 2, as two Jacobi sweeps whose weights are its inverse roots. */
function sweepWeights(radius: number): number[] {
  return [-1, 1].map(
    (side) => 2 / (radius * (1 + SMOOTHED_FROM + side * (1 - SMOOTHED_FROM) * Math.SQRT1_2)),
  );
}

/** Records a V-cycle from one level down. It is symmetric, and made of products and vector steps alone. */
function cycleFrom(steps: Recorder, hierarchy: Hierarchy, depth: number): Precondition {
  const { vector, apply, combine, scale, addTo, multiplyEach } = steps;
  const { levels, direct } = hierarchy;
  if (direct && depth === levels.length) return (b, x) => apply(direct.inverse, b, x);

  const { rows, A, inverseDiagonal, radius, transfer } = levels[depth];
  const [first, second] = sweepWeights(radius);
  const [D, t] = [vector(rows, inverseDiagonal), vector(rows)];
  const coarseRows = (levels[depth + 1] ?? direct)?.rows ?? 0;
  const below = transfer && {
    ...transfer,
    b: vector(coarseRows),
    x: vector(coarseRows),
    cycle: cycleFrom(steps, hierarchy, depth + 1),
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

export function* multigrid(workshop: Workshop): Task<Precondition> {
  const hierarchy = yield* buildHierarchy(workshop);
  const { levels, direct } = hierarchy;
  const all = direct ? [...levels, direct] : levels;
  workshop.findings.multigrid = {
    levels: all.length,
    complexity: all.reduce((sum, { entries }) => sum + entries, 0) / (all[0].entries || 1),
  };
  if (!direct && levels.length === 1)
    workshop.findings.notes.push("multigrid found no coarse level, so only its smoother was used");
  return cycleFrom(workshop.steps, hierarchy, 0);
}
