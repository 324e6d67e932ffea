import { createEngine, dynamicPolicy } from "segsum";
import { toChromeTrace, tune } from "segsum/lab";
import { afterAll, expect, test } from "vitest";
import { checkEqual } from "../support/check.js";
import { plainProduct, ramp, repeat, withLengths } from "../support/matrices.js";

const engine = await createEngine({ backend: "hybrid", threads: 2 });
afterAll(() => engine.dispose());
const tile = { T: 16, W: 2, S: 2, B: 1 };

test("a trace shows both devices in stage one at once, and stage two in a worker", async () => {
  const operator = await engine.load(withLengths([0, ...repeat(100_000, 30)]), { tile, schedule: 0.03 });
  const overlaps = [];
  for (let product = 0; product < 6; product++) {
    await operator.multiply(ramp(11), { trace: true });
    const stageOne = operator.lastRun.trace.filter(({ name }) => name.startsWith("stage one"));
    const gpu = stageOne.find(({ track }) => track === "gpu");
    overlaps.push(
      stageOne.some(
        ({ track, start, end }) => track.startsWith("worker") && start < gpu.end && end > gpu.start,
      ),
    );
  }
  expect(overlaps).toContain(true);
  expect([...operator.lastRun.dirtyRows]).toEqual([0, 2]);

  const { traceEvents } = JSON.parse(JSON.stringify(toChromeTrace([operator.lastRun, operator.lastRun])));
  const trackOf = ({ tid }) => traceEvents.find((event) => event.ph === "M" && event.tid === tid).args.name;
  const spans = traceEvents.filter(({ ph }) => ph === "X");
  expect(spans.every(({ ts, dur }) => ts >= 0 && dur >= 0)).toBe(true);
  expect(spans.map((span) => `${trackOf(span)}: ${span.name}`)).toEqual(
    expect.arrayContaining([
      "host: upload",
      "host: read-back",
      "worker 0: scatter",
      "worker 0: synchronization",
    ]),
  );
  await operator.multiply(ramp(11));
  expect(() => toChromeTrace(operator.lastRun)).toThrow(/trace: true/);
});

test("the dynamic policy gives both devices work", async () => {
  const matrix = withLengths(repeat(5000, 7));
  const operator = await engine.load(matrix, { tile, schedule: dynamicPolicy(8) });
  checkEqual(await operator.multiply(ramp(11)), plainProduct(matrix, ramp(11)));
  expect([operator.lastRun.tiles > 0, operator.lastRun.chunks > 0]).toEqual([true, true]);
});

test("tune gives plain data that load takes, and passes over what the device cannot do", async () => {
  const matrix = withLengths(repeat(500, 7));
  const profile = await tune(await engine.load(matrix, { tile }), {
    candidates: { W: [1, 3], T: [8, 4096], S: [], B: [2] },
    repeat: 2,
  });
  expect(profile.version).toBe(1);
  expect(profile.trials).toHaveLength(5);
  expect(profile.trials.map((trial) => trial.tile)).toContainEqual(profile.tile);
  const tuned = await engine.load(matrix, JSON.parse(JSON.stringify(profile)));
  expect(tuned.tile).toEqual(profile.tile);
  checkEqual(await tuned.multiply(ramp(11)), plainProduct(matrix, ramp(11)));
  await expect(tune(matrix)).rejects.toThrow(/on a GPU/);
});
