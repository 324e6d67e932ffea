import { BaseSequencer } from "vitest/node";

/** The slowest first. One of these that started last would leave the other test process idle. */
const SLOW_FILES = [
  "conformance/node-gpu",
  "conformance/chromium-gpu",
  "gpu/hardware",
  "solvers/solve",
  "conformance/chromium-gpu-unisolated",
  "engine/real-matrices",
  "solvers/real-systems",
  "engine/lifetime",
  "engine/memory",
  "solvers/multigrid",
  "solvers/policy",
  "solvers/real-direct",
  "eigen/modes",
  "solvers/direct",
  "solvers/least-squares",
];

function rankOf({ moduleId }) {
  const rank = SLOW_FILES.findIndex((name) => moduleId.endsWith(`/test/${name}.test.js`));
  return rank < 0 ? SLOW_FILES.length : rank;
}

/** Vitest's own order goes by the last run's times, or in a fresh clone by the files' sizes. */
export class SlowFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((first, second) => rankOf(first) - rankOf(second));
  }
}
