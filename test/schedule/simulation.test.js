import { adaptivePolicy, dynamicPolicy } from "segsum";
import { PLATFORMS, simulate } from "segsum/lab";
import { describe, expect, test } from "vitest";

const SEEDS = Array.from({ length: 12 }, (_, seed) => seed + 1);
const total = (runs, key) => runs.reduce((sum, run) => sum + run[key], 0);
/** The cost of the decisions, probes included, relative to that of the best fixed share. */
const loss = (runs) => total(runs, "expectedMs") / total(runs, "bestMs");

test("the model gives what its figures say", () => {
  const platform = { cpu: { latencyMs: 0, speed: 1 }, gpu: { latencyMs: 2, speed: 4 }, noise: 0 };
  const workload = { rows: 0, cols: 0, entries: 1e6 };
  const run = (schedule, changes) =>
    simulate({ ...platform, ...changes }, schedule, { workload, products: 2 })[1];
  expect(run(0.5)).toMatchObject({ cpuMs: 4, gpuMs: 3, ms: 4 });
  expect(run(0.5).bestMs).toBeCloseTo(3.2);
  expect(run(0.5, { sharedSpeed: 2.5 })).toMatchObject({ cpuMs: 5, gpuMs: 4 });
  expect(run(dynamicPolicy(4))).toMatchObject({ gpuShare: 0.5, cpuMs: 4, gpuMs: 5 });
});

describe.each(Object.keys(PLATFORMS))('"adaptive" on the model of %s', (name) => {
  test("is within 5% of the best fixed share after 10 products", () => {
    for (const seed of SEEDS)
      expect(loss(simulate(PLATFORMS[name], "adaptive", { products: 60, seed }).slice(10))).toBeLessThan(
        1.05,
      );
  });

  test.each(["cpu", "gpu"])("and again 20 products after the %s halves its speed", (device) => {
    for (const seed of SEEDS) {
      const speeds = (product) => (product >= 70 ? { [device]: 0.5 } : {});
      expect(
        loss(simulate(PLATFORMS[name], "adaptive", { products: 140, seed, speeds }).slice(90)),
      ).toBeLessThan(1.05);
    }
  });
});

test("probes of a hopeless GPU cost little, and still find it when it recovers", () => {
  const platform = { cpu: { latencyMs: 0.01, speed: 20 }, gpu: { latencyMs: 0.3, speed: 20 }, noise: 0.03 };
  const runs = simulate(platform, adaptivePolicy(), {
    products: 4000,
    speeds: (product) => ({ gpu: product < 2000 ? 1 / 300 : 1 }),
  });
  expect(loss(runs.slice(10, 2000))).toBeLessThan(1.02);
  expect(loss(runs.slice(3500))).toBeLessThan(1.05);
});
