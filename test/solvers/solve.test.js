import fc from "fast-check";
import { createEngine, createSolver, solve, transpose } from "segsum";
import { afterAll, describe, expect, test } from "vitest";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { checkClose } from "../support/check.js";
import { plainProduct, ramp, random, repeat, toDense } from "../support/matrices.js";
import { runScript } from "../support/process.js";
import {
  dense,
  grid,
  norm,
  residualOf,
  residualVector,
  solveDense,
  tridiagonal,
} from "../support/systems.js";

const [cpu, gpu] = await Promise.all([
  createEngine({ backend: "cpu", threads: 2 }),
  createEngine({ backend: "gpu", threads: 2 }),
]);
afterAll(() => Promise.all([cpu.dispose(), gpu.dispose()]));

const SMALL_TILE = { tile: { T: 4, W: 3, S: 2, B: 2 } };
const freeOf = (matrix) => ({
  rows: matrix.rows,
  cols: matrix.cols,
  apply: (x, out) => out.set(plainProduct(matrix, x)),
});

test("the first example solves, and the process exits by itself without a word", async () => {
  const outcome = await runScript(`
    import { fromTriplets, solve } from "segsum";
    const A = fromTriplets({ rows: 2, cols: 2, rowIdx: [0, 0, 1, 1], colIdx: [0, 1, 0, 1], values: [4, 1, 1, 3] });
    const { x, converged } = await solve(A, [1, 2]);
    console.log(converged, (11 * x[0]).toFixed(6), (11 * x[1]).toFixed(6));`);
  expect(outcome).toEqual({ status: 0, stdout: "true 1.000000 7.000000\n", stderr: "" });
});

describe("auto", () => {
  test.each([
    ["definite", tridiagonal(60, -1, 2.1, -1), "cg"],
    ["negative definite", tridiagonal(60, 1, -2.1, 1), "cg"],
    ["indefinite by its diagonal", tridiagonal(60, -1, (i) => (i % 2 ? 3 : -3), -1), "minres"],
    ["indefinite behind a positive diagonal", tridiagonal(60, -1, 0.7, -1), "minres"],
    ["unsymmetric", tridiagonal(60, -1.4, 2.1, -0.6), "bicgstab"],
  ])("solves a matrix that is %s, stored or not", async (_, matrix, method) => {
    const b = ramp(60);
    for (const [a, options, expected] of [
      [matrix, {}, "direct"],
      [matrix, { preconditioner: "none" }, method],
      [freeOf(matrix), {}, method],
    ]) {
      const result = await solve(a, b, options);
      expect(result).toMatchObject({ converged: true, method: expected });
      checkClose(result.x, solveDense(toDense(matrix), b), 1e-5);
    }
  });

  test("never claims what a plain loop does not confirm, on random matrices of any kind", async () => {
    const system = fc.integer({ min: 1, max: 7 }).chain((n) =>
      fc.record({
        rows: fc.array(fc.array(fc.integer({ min: -2, max: 2 }), { minLength: n, maxLength: n }), {
          minLength: n,
          maxLength: n,
        }),
        b: fc.array(fc.integer({ min: -3, max: 3 }), { minLength: n, maxLength: n }),
        symmetric: fc.boolean(),
        method: fc.constantFrom("auto", "auto", "direct", "cg", "minres", "bicgstab", "gmres"),
        preconditioner: fc.constantFrom("auto", "none", "jacobi", "ilu0", "amg"),
        innerPrecision: fc.constantFrom("f32", "f64"),
      }),
    );
    await fc.assert(
      fc.asyncProperty(system, async ({ rows, b, symmetric, ...options }) => {
        const entries = symmetric ? rows.map((row, i) => row.map((value, j) => value + rows[j][i])) : rows;
        const matrix = dense(entries);
        if (options.method === "direct") options.preconditioner = "auto";
        const { x, converged, residual, iterations } = await solve(matrix, b, options);
        expect(x.every(Number.isFinite)).toBe(true);
        expect(iterations).toBeLessThanOrEqual(10 * b.length);
        expect(converged).toBe(residual <= 1e-8);
        if (converged) expect(residualOf(matrix, x, b) || 0).toBeLessThan(1.1e-8);
        const regular = b.every(
          (_, k) =>
            norm(
              solveDense(
                entries,
                b.map((_, i) => Number(i === k)),
              ),
            ) < 1e3,
        );
        if (
          regular &&
          options.method === "auto" &&
          options.preconditioner === "auto" &&
          options.innerPrecision === "f64"
        )
          expect(converged).toBe(true);
      }),
      { seed: 4, numRuns: 1500 },
    );
  });
});

describe("least squares", () => {
  const next = random(3);
  const tall = dense(
    Array.from({ length: 30 }, () => Array.from({ length: 8 }, (_, column) => (next() - 0.5) * (column + 1))),
  );
  const wide = transpose(tall);

  test.each([
    {},
    { method: "lsqr" },
    { preconditioner: "jacobi" },
    { innerPrecision: "f32" },
    { x0: ramp(8) },
  ])("meets the normal equations with %j", async (options) => {
    const { x, converged, reason } = await solve(tall, ramp(30), options);
    expect({ converged, reason }).toEqual({ converged: true, reason: "least-squares" });
    expect(norm(plainProduct(wide, residualVector(tall, x, ramp(30))))).toBeLessThan(
      1e-8 * norm(plainProduct(wide, ramp(30))),
    );
  });

  test("gives the shortest solution of an underdetermined system", async () => {
    const gram = toDense(wide).map((row) => plainProduct(wide, row));
    checkClose((await solve(wide, ramp(8))).x, plainProduct(tall, solveDense(gram, ramp(8))), 1e-7);
  });

  test("takes applyTranspose, and names it when it is missing", async () => {
    await expect(solve(freeOf(tall), ramp(30))).rejects.toThrow(/applyTranspose/);
    const { x } = await solve({ ...freeOf(tall), applyTranspose: freeOf(wide).apply }, ramp(30));
    checkClose(x, (await solve(tall, ramp(30))).x, 1e-7);
  });
});

describe("on the GPU", () => {
  const matrix = grid([9, 8]);

  test.each(["cg", "bicgstab", "gmres"])("%s does not depend on the size of a batch", async (method) => {
    const tuning = { ...DEFAULT_TUNING };
    const engine = await startEngine({ backend: "gpu", threads: 1 }, tuning);
    const operator = await engine.load(matrix, SMALL_TILE);
    const results = [];
    for (tuning.batch of [1, 7, 100]) results.push(await solve(operator, ramp(72), { method, restart: 6 }));
    expect(results[0]).toMatchObject({ converged: true, backend: "gpu" });
    expect(results.slice(1)).toEqual([results[0], results[0]]);
    await engine.dispose();
  });

  test.each([
    [
      "too ill-conditioned for f32",
      dense([
        [1, 1],
        [1, 1 + 1e-9],
      ]),
      /f64 on the CPU/,
    ],
    [
      "beyond the range of f32",
      dense([
        [1e60, 1e59],
        [1e59, 3e60],
      ]),
      /beyond f32/,
    ],
  ])("a matrix %s is finished in f64, and the result says so", async (_, hard, note) => {
    const result = await solve(await gpu.load(hard, SMALL_TILE), [1, 2], { rtol: 1e-6 });
    expect(result).toMatchObject({ converged: true, innerPrecision: "f64", backend: "cpu" });
    expect(result.notes.join()).toMatch(note);
    expect(residualOf(hard, result.x, [1, 2])).toBeLessThan(1e-6);
  });

  test("innerPrecision f64 keeps the products on the device", async () => {
    const operator = await gpu.load(matrix, SMALL_TILE);
    const result = await solve(operator, ramp(72), { innerPrecision: "f64" });
    expect(result).toMatchObject({ converged: true, backend: "gpu", innerPrecision: "f64" });
    expect(operator.lastRun.gpuShare).toBe(1);
  });

  test("a hybrid engine splits each product", async () => {
    const engine = await createEngine({ backend: "hybrid" });
    const shares = [];
    const operator = await engine.load(matrix, {
      ...SMALL_TILE,
      schedule: { decide: () => 0.5, observe: (run) => shares.push(run.gpuShare) },
    });
    const { iterations, converged } = await solve(operator, ramp(72), { method: "cg" });
    expect([converged, shares.length]).toEqual([true, iterations]);
    expect(shares.every((share) => Math.abs(share - 0.5) < 0.05)).toBe(true);
    await engine.dispose();
  });
});

describe("memory", () => {
  const matrix = grid([20, 15]);

  // Each on a new engine, where nothing that another test has dropped can be reclaimed meanwhile.
  test.each(["cpu", "gpu"])(
    "a repeated solve on %s allocates nothing, and dispose frees all",
    async (backend) => {
      const engine = await createEngine({ backend, threads: 2 });
      const idle = engine.memory;
      const operator = await engine.load(matrix, SMALL_TILE);
      const solver = await createSolver(operator, { preconditioner: "amg" });
      await solver.solve(ramp(300));
      const allocations = () => [engine.runtime.heap.allocations, engine.runtime.gpu?.counts.buffers];
      const before = allocations();
      const { x } = await solver.solve(repeat(300, 2), { x0: ramp(300) });
      expect(residualOf(matrix, x, repeat(300, 2))).toBeLessThan(1e-8);
      expect(allocations()).toEqual(before);
      solver.dispose();
      operator.dispose();
      await expect(solve(matrix, ramp(3), { engine })).rejects.toThrow(/b has length 3/);
      expect({ ...engine.memory, wasmBytes: 0 }).toEqual({ ...idle, wasmBytes: 0 });
      await engine.dispose();
    },
  );

  // The vectors that docs/solvers.md gives for each method, beside the five of every solve.
  test.each([
    ["cg", 4],
    ["minres", 9],
    ["bicgstab", 7],
    ["gmres", 30 + 5],
    ["lsqr", 7],
  ])("%s stores %i vectors", async (method, vectors) => {
    const n = 100_000;
    const engine = await createEngine({ backend: "cpu", workers: false });
    const before = engine.memory.wasmUsedBytes;
    const twice = (x, out) => out.set(x.map((value) => 2 * value));
    const solver = await createSolver(
      { rows: n, cols: n, apply: twice, applyTranspose: twice },
      { engine, method },
    );
    await solver.solve(repeat(n, 1));
    expect(Math.floor((engine.memory.wasmUsedBytes - before) / (8 * n))).toBe(vectors + 5);
    await engine.dispose();
  });
});

describe("while a solve runs", () => {
  const matrix = grid([200, 200]);
  const b = repeat(matrix.rows, 1);
  const slow = { method: "cg", preconditioner: "none" };

  test.each([true, false])(
    "timers fire, and a signal returns the iterate so far (workers: %s)",
    async (workers) => {
      const engine = await createEngine({ backend: "cpu", workers });
      const controller = new AbortController();
      const seen = [];
      const onProgress = ({ iterations }) => {
        seen.push(iterations);
        setTimeout(() => controller.abort());
      };
      const long = tridiagonal(100_000, -1, 2, -1);
      const ones = repeat(long.rows, 1);
      const result = await solve(long, ones, { ...slow, engine, onProgress, signal: controller.signal });
      expect(result).toMatchObject({ converged: false, reason: "aborted", iterations: seen.at(-1) });
      expect(result.iterations).toBeLessThan(5000);
      expect(result.residual / residualOf(long, result.x, ones)).toBeCloseTo(1, 6);
      expect(norm(result.x)).toBeGreaterThan(0);
      await engine.dispose();
    },
  );

  test("a signal also ends a set-up, and the solver stays good", async () => {
    const large = grid([700, 700]);
    const ones = repeat(large.rows, 1);
    const solver = await createSolver(large, { engine: cpu, preconditioner: "amg" });
    await solver.updateValues(large.values);
    const controller = new AbortController();
    setTimeout(() => controller.abort());
    const aborted = await solver.solve(ones, { signal: controller.signal });
    expect([aborted.reason, aborted.iterations, aborted.multigrid]).toEqual(["aborted", 0, undefined]);
    expect(residualOf(large, (await solver.solve(ones)).x, ones)).toBeLessThan(1e-8);
    solver.dispose();
  });

  test("the result has the same bits on any number of threads", async () => {
    const alone = await createEngine({ backend: "cpu", workers: false });
    for (const options of [slow, { preconditioner: "amg" }]) {
      expect(await solve(matrix, b, { ...options, engine: cpu })).toEqual(
        await solve(matrix, b, { ...options, engine: alone }),
      );
    }
  });

  test("updateValues and dispose of its operator come after it", async () => {
    const operator = await cpu.load(matrix);
    const doubled = { ...matrix, values: matrix.values.map((value) => 2 * value) };
    const calls = [solve(operator, b, slow), operator.updateValues(doubled.values), solve(operator, b, slow)];
    operator.dispose();
    const [first, , second] = await Promise.all(calls);
    expect([residualOf(matrix, first.x, b) < 1e-8, residualOf(doubled, second.x, b) < 1e-8]).toEqual([
      true,
      true,
    ]);
  });

  test("its callbacks may use the same engine, and may wait", async () => {
    const small = grid([10, 10]);
    const operator = await cpu.load(small);
    const free = { rows: 100, cols: 100, apply: (x, out) => operator.multiply(x, { out }) };
    const preconditioner = async (r, out) => out.set((await solve(operator, r, { rtol: 1e-12 })).x);
    const { x, iterations } = await solve(free, ramp(100), { engine: cpu, preconditioner });
    expect([iterations, residualOf(small, x, ramp(100)) < 1e-8]).toEqual([1, true]);
  });

  test("disposing of the solver or the engine rejects it", async () => {
    const engine = await createEngine({ backend: "cpu" });
    const solver = await createSolver(matrix, { ...slow, engine });
    await expect(solver.solve(b, { onProgress: () => solver.dispose() })).rejects.toMatchObject({
      code: "disposed",
    });
    await expect(
      solve(matrix, b, { ...slow, engine, onProgress: () => engine.dispose() }),
    ).rejects.toMatchObject({ code: "disposed" });
  });
});

const square = tridiagonal(4, -1, 3, -2);
const fails = () => {
  throw new RangeError("no");
};

test.each([
  [square, { method: "qr" }, "invalid-argument", /method is "qr"/],
  [square, { rtol: -1 }, "invalid-argument", /rtol is -1/],
  [square, { maxIterations: 1.5 }, "invalid-argument", /maxIterations is 1.5/],
  [square, { x0: [1] }, "dimension-mismatch", /x0 has length 1/],
  [square, { preconditioner: "ic0" }, "invalid-argument", /symmetric.*ilu0/],
  [square, { engine: Promise.resolve() }, "invalid-argument", /awaited result of createEngine/],
  [square, { blockSize: 3 }, "invalid-argument", /divisor/],
  [square, { preconditioner: fails }, "callback-failed", /the preconditioner failed: no/],
  [square, { onProgress: fails }, "callback-failed", /onProgress failed: no/],
  [{ ...square, cols: 5 }, { method: "cg" }, "dimension-mismatch", /square.*lsqr/],
  [freeOf(square), { preconditioner: "jacobi" }, "invalid-argument", /entries of a matrix/],
  [{ rows: 4, cols: 4, apply: (x) => plainProduct(square, x) }, {}, "invalid-argument", /returned an array/],
  [[[1]], {}, "invalid-argument", /the matrix is an array of rows/],
])("bad call %# names its cause", async (a, options, code, message) => {
  await expect(solve(a, ramp(4), options)).rejects.toMatchObject({
    name: "SegsumError",
    code,
    message: expect.stringMatching(message),
  });
  expect((await solve(square, ramp(4))).converged).toBe(true);
});
