import { createEngine, readMatrix } from "segsum";
import { afterAll, expect, test } from "vitest";
import { checksumOf, checksumVector, DATA, expectedIn } from "../support/data.js";

const engines = {};
afterAll(() => Promise.all(Object.values(engines).map((engine) => engine.dispose())));

const SETTINGS = [
  ["cpu", { precision: "f64" }],
  ["cpu", { precision: "f32" }],
  ["cpu", { precision: "f64", layout: "packed" }],
  ["cpu", { precision: "f32", layout: "packed" }],
  ["gpu", { precision: "f32" }],
  ["hybrid", { precision: "f32", schedule: 0.4 }],
  ["hybrid", { precision: "f64", schedule: 0.2, layout: "packed" }],
];

test.skipIf(!DATA).each(expectedIn("matrices"))(
  "$name has SciPy's checksum on every backend",
  async ({ name, path, rows, cols, checksum, scale }) => {
    const matrix = await readMatrix(path);
    expect(matrix).toMatchObject({ rows, cols });
    for (const [backend, options] of SETTINGS) {
      const engine = (engines[backend] ??= await createEngine({ backend }));
      const operator = await engine.load(matrix, options);
      const error = Math.abs(checksumOf(await operator.multiply(checksumVector(cols))) - checksum);
      expect(error, `${backend} ${JSON.stringify(options)}`).toBeLessThanOrEqual(
        (options.precision === "f64" ? 1e-12 : 1e-5) * scale,
      );
      expect(operator.lastRun.tiles > 0).toBe(backend !== "cpu");
      if (backend !== "cpu" && name.startsWith("p2p-Gnutella31"))
        expect(operator.lastRun.dirtyTiles).toBeGreaterThan(0);
      operator.dispose();
    }
  },
);
