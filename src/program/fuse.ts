import type { ApplyStep, Block, ScalarStep, Vec, VectorStep } from "./recorder.js";

/** Steps that a backend runs as one. */
export type Fused =
  ApplyStep | { kind: "vector"; steps: VectorStep[] } | { kind: "scalar"; steps: ScalarStep[] };

export function vectorsOf(steps: readonly VectorStep[]): Vec[] {
  return [...new Set(steps.flatMap(({ out, x, y }) => (out ? [x, y, out] : [x, y])))];
}

/** Joins neighbouring steps. `fits` says whether the backend can take that many vector steps at once. */
export function fuse(block: Block, fits: (steps: VectorStep[]) => boolean): Fused[] {
  const fused: Fused[] = [];
  for (const step of block) {
    const last = fused.at(-1);
    if (step.kind === "apply") {
      fused.push(step);
    } else if (step.kind === "scalar") {
      if (last?.kind === "scalar") last.steps.push(step);
      else fused.push({ kind: "scalar", steps: [step] });
    } else if (last?.kind === "vector" && mayFollow(last.steps, step) && fits([...last.steps, step])) {
      last.steps.push(step);
    } else {
      fused.push({ kind: "vector", steps: [step] });
    }
  }
  return fused;
}

/** A dot product is known only when all its group has run. */
function mayFollow(steps: VectorStep[], step: VectorStep): boolean {
  return (
    step.x.length === steps[0].x.length && !steps.some(({ out, a }) => !out && (a === step.a || a === step.b))
  );
}
