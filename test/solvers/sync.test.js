import fc from "fast-check";
import { createEngine, createSolverSync, loadSync, solve, solveSync } from "segsum";
import { describe, expect, test } from "vitest";
import { checkEqual } from "../support/check.js";
import { plainProduct, ramp, repeat } from "../support/matrices.js";
import { runScript } from "../support/process.js";
import { dense, grid, residualOf } from "../support/systems.js";

const matrix = grid([160, 160]);
const b = ramp(matrix.rows);

test("the synchronous calls give the same bits as the others", async () => {
  expect(solveSync(matrix, b)).toEqual(await solve(matrix, b));
  const operator = loadSync(matrix, { layout: "packed" });
  checkEqual(operator.multiply(b), plainProduct(matrix, b));
  checkEqual(
    operator.multiply([b, repeat(b.length, 1)], { alpha: 2 })[1],
    plainProduct(matrix, repeat(b.length, 2)),
  );

  const solver = createSolverSync(operator, { preconditioner: "ic0" });
  const doubled = { ...matrix, values: matrix.values.map((value) => 2 * value) };
  solver.updateValues(doubled.values);
  expect(residualOf(doubled, solver.solve(b).x, b)).toBeLessThan(1e-8);
  solver.dispose();
  operator.dispose();
  expect(() => solver.solve(b)).toThrow(/disposed/);
  expect(() => operator.multiply(b)).toThrow(/disposed/);
});

test("what would have to wait is refused", async () => {
  expect(() => solveSync(matrix, b, { preconditioner: async () => {} })).toThrow(/cannot wait for a promise/);
  const operator = await (await createEngine({ backend: "cpu", workers: false })).load(matrix);
  expect(() => solveSync(operator, b)).toThrow(/loadSync/);
  expect(solveSync({ rows: 1, cols: 1, apply: (x, out) => (out[0] = 4 * x[0]) }, [2]).x).toEqual(
    Float64Array.of(0.5),
  );
});

describe("a tiny system", () => {
  test("gets the result that a solver gives, whatever is special about it", () => {
    const entry = fc.constantFrom(0, 0, 1, -1, 2, 3.7, 1e-9, 1e20);
    const line = (length) => fc.array(entry, { minLength: length, maxLength: length });
    const system = fc.integer({ min: 1, max: 5 }).chain((n) =>
      fc.record({
        rows: fc.array(line(n), { minLength: n, maxLength: n }),
        side: line(n),
        isSymmetric: fc.boolean(),
        options: fc.constantFrom(
          {},
          {},
          { method: "direct" },
          { rtol: 0 },
          { atol: 2 },
          { rtol: 1 },
          { tol: 1 },
        ),
      }),
    );
    const property = fc.property(system, ({ rows, side, isSymmetric, options }) => {
      const tiny = dense(
        isSymmetric ? rows.map((row, i) => row.map((value, j) => value + rows[j][i])) : rows,
      );
      expect(solveSync(tiny, side, options)).toEqual(solveSync(tiny, [side], options)[0]);
    });
    fc.assert(property, { seed: 24, numRuns: 3000 });
  });

  test.each(["[[4, 1], [1, 3]]", "[[4, 1], [2, 3]]"])("%s runs under 200 functions", async (rows) => {
    const { stdout } = await runScript(`
      import { Session } from "node:inspector/promises";
      const session = new Session();
      session.connect();
      await session.post("Profiler.enable");
      await session.post("Profiler.startPreciseCoverage", { callCount: true });
      const { fromDense, solveSync } = await import("segsum");
      const matrix = fromDense(${rows});
      solveSync(matrix, [1, 2]);
      await session.post("Profiler.takePreciseCoverage");
      solveSync(matrix, [1, 2]);
      const { result } = await session.post("Profiler.takePreciseCoverage");
      const functions = result.filter(({ url }) => url.includes("/dist/")).flatMap((script) => script.functions);
      console.log(functions.filter(({ ranges }) => ranges[0].count > 0).length);`);
    expect(Number(stdout)).toSatisfy((count) => count > 0 && count < 200);
  });
});
