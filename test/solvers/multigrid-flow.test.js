// Multigrid on unsymmetric matrices.

import { createEngine, createSolver, solve } from "segsum";
import { expect, test } from "vitest";
import { checkClose, checkEqual } from "../support/check.js";
import { elasticBlock } from "../support/elasticity.js";
import { scaled } from "../support/factorable.js";
import { whirl } from "../support/flows.js";
import { plainProduct, ramp, random } from "../support/matrices.js";
import { mapEntries, quadrilaterals } from "../support/patterns.js";

async function solved(matrix, options) {
  const x = ramp(matrix.rows);
  const result = await solve(matrix, plainProduct(matrix, x), { preconditioner: "amg", ...options });
  expect(result.tried).toEqual(["bicgstab with amg: converged"]);
  checkClose(result.x, x, 1e-4);
  return result;
}

test.each([
  [[100, 200], 2, 1, 20],
  [[100, 200], 2, 0.3, 30],
  [[20, 36], 3, 0.3, 20],
  [[100], 2, 0.05, 60],
])(
  "a whirl on sides of %j in %iD, with upwinding %f, takes under %i iterations",
  async (sides, dimensions, upwinding, most) => {
    for (const side of sides)
      expect((await solved(whirl(side, dimensions, 1e4, upwinding))).iterations).toBeLessThan(most);
  },
);

test("rows of the identity, whose columns stay, cost no iterations", async () => {
  const isFixed = (cell) => cell % 100 === 0 || cell % 997 === 0;
  const matrix = mapEntries(whirl(100, 2, 1e3, 0.3), (row, column, value) =>
    isFixed(row) ? Number(row === column) : 1e6 * value,
  );
  expect((await solved(matrix)).iterations).toBeLessThan(12);
});

test("its blocks give the same bits on any number of threads", async () => {
  const matrix = whirl(200, 2, 1e3, 0.3);
  const answers = [];
  for (const options of [{ workers: false }, { threads: 2 }, { threads: 5 }]) {
    const engine = await createEngine({ backend: "cpu", ...options });
    answers.push((await solved(matrix, { engine })).x);
    await engine.dispose();
  }
  for (const x of answers.slice(1)) checkEqual(x, answers[0]);
});

test("it runs in f32, and for several right-hand sides together", async () => {
  const matrix = whirl(100, 2, 1e3, 0.3);
  expect(await solved(matrix, { innerPrecision: "f32" })).toMatchObject({ innerPrecision: "f32" });
  const xs = [ramp(1e4), ramp(1e4).reverse()];
  const results = await solve(
    matrix,
    xs.map((x) => plainProduct(matrix, x)),
    { preconditioner: "amg" },
  );
  results.forEach(({ x }, index) => checkClose(x, xs[index], 1e-4));
});

test("the gpu backend keeps a cycle of products on the device", async () => {
  const engine = await createEngine({ backend: "gpu" });
  const matrix = whirl(40, 2, 100, 1);
  await solved(matrix, { engine });
  const { counts } = engine.runtime.gpu;
  const before = counts.readBacks;
  expect(await solved(matrix, { engine })).toMatchObject({ backend: "gpu" });
  expect(counts.readBacks - before).toBeLessThan(12);
  await engine.dispose();
});

test("a nearly symmetric matrix keeps the polynomial smoother, and needs no memory for factors", async () => {
  const { matrix } = elasticBlock(20, 7, 7);
  const bytes = [];
  for (const factor of [1.001, 1.5]) {
    const engine = await createEngine({ backend: "cpu", workers: false });
    const skewed = mapEntries(matrix, (row, column, value) => (column === row + 3 ? factor * value : value));
    const solver = await createSolver(skewed, { engine, preconditioner: "amg" });
    bytes.push(engine.memory.wasmUsedBytes);
    solver.dispose();
    await engine.dispose();
  }
  expect(bytes[0]).toBeLessThan(bytes[1] - 8 * matrix.values.length);
});

test("where the smoother's factors fail, a polynomial takes their place", async () => {
  // The first two rows make a singular block.
  const matrix = mapEntries(quadrilaterals(20), (row, column, value) =>
    row < 2 ? Number(column < 2) + Number(row === 1 && column === 2) : value,
  );
  const { notes, x } = await solve(matrix, plainProduct(matrix, ramp(400)), { preconditioner: "amg" });
  expect(notes).toContainEqual(expect.stringMatching(/ILU smoother met a failed pivot/));
  checkClose(x, ramp(400), 1e-5);
});

test.each([
  ["rows", 1, 0],
  ["columns", 0, 1],
  ["rows and columns", 1, 1],
])("it is as quick where the %s are scaled over six decades", async (_, ...powers) => {
  const next = random(2);
  const factors = ramp(14_400).map(() => 1e6 ** next());
  const [left, right] = powers.map((power) => factors.map((factor) => factor ** power));
  const matrix = scaled(whirl(120, 2, 300, 1), left, right);
  const b = plainProduct(
    matrix,
    ramp(14_400).map((value, row) => value / right[row]),
  );
  const { x, iterations } = await solve(matrix, b, { preconditioner: "amg", method: "bicgstab" });
  checkClose(
    x.map((value, row) => value * right[row]),
    ramp(14_400),
    1e-4,
  );
  expect(iterations).toBeLessThan(15);
});
