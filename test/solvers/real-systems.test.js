import { createEngine, identity, readMatrix, solve, transpose } from "segsum";
import { describe, expect, test } from "vitest";
import { DATA, expectedIn } from "../support/data.js";
import { plainProduct, repeat, toDense } from "../support/matrices.js";
import { norm, residualOf, solveDense } from "../support/systems.js";

const SYSTEMS = expectedIn("matrices").filter(({ iterations }) => iterations);

/** SciPy stops before the small rows of this one are solved, which are 3e10 times smaller than the large. */
const UNEVEN = { "bcsstk18.mtx.gz": 1.45 };

async function systemOf(name) {
  const matrix = await readMatrix(`${DATA}/matrices/${name}`);
  return [matrix, plainProduct(matrix, repeat(matrix.cols, 1))];
}

async function expectSolved(matrix, b, options, subject = matrix) {
  const result = await solve(subject, b, options);
  expect(result.reason, JSON.stringify([options?.method, options?.preconditioner, result.notes])).toBe(
    "converged",
  );
  expect(residualOf(matrix, result.x, b)).toBeLessThanOrEqual(1.001e-8);
  return result;
}

const iterationsWithJacobi = async (matrix, b, method) =>
  (await expectSolved(matrix, b, { method, preconditioner: "jacobi" })).iterations;

describe.skipIf(!DATA)("real systems", () => {
  test.each(SYSTEMS)(
    "$name takes about as many iterations as in SciPy, and needs no options",
    async ({ name, iterations }) => {
      const [matrix, b] = await systemOf(name);
      for (const [method, count] of Object.entries(iterations)) {
        if (method === "bicgstab") continue;
        expect((await iterationsWithJacobi(matrix, b, method)) / count, method).toBeLessThanOrEqual(
          UNEVEN[name] ?? (method === "cg" ? 1.15 : 1.3),
        );
      }
      await expectSolved(matrix, b);
      for (const preconditioner of iterations.cg ? ["ic0", "amg"] : ["ilu0"])
        await expectSolved(matrix, b, { preconditioner });
    },
  );

  // BiCGSTAB's count on any one system swings with rounding.
  test("BiCGSTAB takes under 1.5 times SciPy's iterations in the median", async () => {
    const ratios = [];
    for (const { name, iterations } of SYSTEMS.filter(({ iterations }) => iterations.bicgstab))
      ratios.push((await iterationsWithJacobi(...(await systemOf(name)), "bicgstab")) / iterations.bicgstab);
    expect(ratios).toHaveLength(8);
    expect(ratios.sort((a, b) => a - b)[4]).toBeLessThan(1.5);
  });

  test.each(["lsqr", "direct"])(
    "%s on illc1850 agrees with elimination on the normal equations",
    async (name) => {
      const [matrix] = await systemOf("illc1850.mtx.gz");
      const b = Array.from({ length: matrix.rows }, (_, row) => Math.sin(row));
      const flipped = transpose(matrix);
      const normal = toDense(flipped).map((column) => plainProduct(flipped, column));
      const expected = solveDense(normal, plainProduct(flipped, b));
      const { x, converged, reason, method } = await solve(matrix, b, { method: name });
      expect({ converged, reason, method }).toEqual({
        converged: true,
        reason: "least-squares",
        method: name,
      });
      expect(norm(x.map((value, index) => value - expected[index])) / norm(expected)).toBeLessThan(1e-6);
    },
  );

  test.each([
    // A software adapter runs a narrow workgroup much faster.
    ["Dubcova1.mtx.gz", { T: 4, W: 32, S: 8, B: 1 }],
    ["add32.mtx.gz", undefined],
  ])("%s reaches 1e-8 with its iterations on the device, and few read-backs", async (name, tile) => {
    const engine = await createEngine({ backend: "gpu" });
    const [matrix, b] = await systemOf(name);
    // The engine meets its device and tests its kernels once.
    await solve(await engine.load(identity(1), { precision: "f32", tile }), [1]);
    const { counts } = engine.runtime.gpu;
    const before = counts.readBacks;
    const result = await expectSolved(
      matrix,
      b,
      { engine, preconditioner: "jacobi" },
      tile ? await engine.load(matrix, { tile }) : matrix,
    );
    expect(result).toMatchObject({
      backend: "gpu",
      innerPrecision: "f32",
      preconditioner: "jacobi",
      notes: [],
    });
    expect(counts.readBacks - before).toBeLessThanOrEqual(result.iterations / 10);
    await engine.dispose();
  });
});
