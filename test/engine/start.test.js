// The engine of a call without one takes work while its workers start.

import { factorize } from "segsum";
import { expect, onTestFinished, test } from "vitest";
import { beginEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { checkClose } from "../support/check.js";
import { plainProduct, ramp } from "../support/matrices.js";
import { grid } from "../support/systems.js";

test("a factorization that is planned before the workers are there has room for all of them", async () => {
  const engine = beginEngine({ backend: "cpu", threads: 3 }, { ...DEFAULT_TUNING, frontWork: 1e4 });
  onTestFinished(() => engine.dispose());
  expect(engine.runtime.pool.members).toHaveLength(0);
  expect(engine.runtime.pool.size).toBe(3);
  const matrix = grid([70, 70]);
  const factors = await factorize(matrix, { engine });
  checkClose(await factors.solve(plainProduct(matrix, ramp(4900)), { refine: false }), ramp(4900), 1e-10);
});
