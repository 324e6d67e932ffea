// A small program with a known answer, which a device must get right before it is given a solver's steps.

import { HISTORY_START } from "../../assembly/protocol.js";
import type { Runtime } from "../engine/runtime.js";
import { kernelFault } from "../gpu/faults.js";
import type { Gpu } from "../gpu/gpu.js";
import { runPending } from "../pending.js";
import { GpuRunner } from "./gpu-runner.js";
import { Recorder } from "./recorder.js";

/** Enough for partial sums from more workgroups than add them up. */
const LENGTH = 70_001;

async function runTest(runtime: Runtime, gpu: Gpu): Promise<void> {
  const steps = new Recorder();
  const { vector, combine, multiplyEach, dot, add, sub, mul, div, sqrt, hypot, less, note, set, require } =
    steps;
  const data = new Float64Array(LENGTH).map((_, index) => (index % 5) - 1);
  const [x, y] = [vector(LENGTH, data), vector(LENGTH)];
  const sum = (term: (value: number) => number): number =>
    data.reduce((total, value) => total + term(value), 0);
  const expected = [
    sum((value) => value * (2 * value - value * value)),
    sum((value) => value * value),
    11,
    1,
    0,
  ];
  const block = steps.block(() => {
    combine(y, 2, x, -1, multiplyEach(y, x, x));
    const results = [dot(x, y), dot(x, x), add(sub(mul(hypot(3, 4), 2), div(4, 2)), sqrt(9)), less(1, 2)];
    results.forEach((result, index) => note(result, set(steps.scalar(), index)));
    require(0, 1, 1);
    note(7, set(steps.scalar(), results.length));
  });
  const runner = new GpuRunner(runtime, gpu, steps);
  try {
    await runner.ready;
    await runPending(runner.run([block]));
    const state = await runPending(runner.scalars(0, HISTORY_START + expected.length));
    // A root or a quotient may be off in its last bits.
    if (!expected.every((value, index) => Math.abs(state[HISTORY_START + index] - value) < 1e-3))
      throw kernelFault("a test of the solver's steps came out wrong");
  } finally {
    runner.dispose();
  }
}

export function checkSolverSteps(runtime: Runtime, gpu: Gpu): Promise<void> {
  return gpu.once("solver steps", () => runTest(runtime, gpu));
}
