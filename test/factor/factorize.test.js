import {
  createEngine,
  createSolver,
  factorize,
  factorizeSync,
  fromCsc,
  fromTriplets,
  loadSync,
  solveSync,
} from "segsum";
import { afterAll, describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { transposeDense } from "../support/dense.js";
import { fromRows, plainProduct, ramp, random, repeat, toDense } from "../support/matrices.js";
import { dense, grid, laplacianOf, tridiagonal } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
afterAll(() => engine.dispose());
const refusal = (code, message) => ({ name: "SegsumError", code, message: expect.stringMatching(message) });
const fails = (call, code, message) =>
  expect((async () => call())()).rejects.toMatchObject(refusal(code, message));

describe.each([
  ["factorize", (matrix, options) => factorize(matrix, { engine, ...options })],
  ["factorizeSync", factorizeSync],
])("%s", (_, open) => {
  const upwind = tridiagonal(9, -1, 3, -2);
  const image = () => plainProduct(upwind, ramp(9));

  test("keeps its facts up to date, through every kind and back", async () => {
    const factors = await open(
      dense([
        [2, 1],
        [1, 2],
      ]),
    );
    for (const [values, kind, inertia, zeroPivots, sign, determinant] of [
      [[3, 1, 1, 2], "cholesky", [2, 0, 0], 0, 1, 5],
      [[3, 1, 1, -2], "ldlt", [1, 1, 0], 0, -1, 7],
      [[-3, 1, 1, -2], "cholesky", [0, 2, 0], 0, 1, 5],
      [[3, 1, 2, 2], "lu", undefined, 0, 1, 4],
      [[4, 2, 2, 1], "ldlt", [1, 0, 1], 1, 0, 0],
      [[0, 2, 2, 0], "ldlt", [1, 1, 0], 0, -1, 4],
      [[3, 2, 2, 3], "cholesky", [2, 0, 0], 0, 1, 5],
      [[4, 2, 6, 3], "lu", undefined, 1, 0, 0],
    ]) {
      await factors.updateValues(values);
      const { log, ...rest } = await factors.logDeterminant();
      expect([
        factors.kind,
        factors.inertia && Object.values(factors.inertia),
        factors.zeroPivots.length,
        rest,
      ]).toEqual([kind, inertia, zeroPivots, { sign }]);
      expect(Math.exp(log)).toBeCloseTo(determinant, 12);
      expect((await factors.conditionEstimate()) === Infinity).toBe(zeroPivots > 0);
      expect(factors.notes).toEqual(zeroPivots ? [expect.stringMatching(/singular/)] : []);
    }
    factors.dispose();
  });

  test("solves into the caller's arrays, which may be b, and takes lists of any length", async () => {
    const factors = await open(upwind);
    const b = image();
    expect(await factors.solve(b, { out: b })).toBe(b);
    checkClose(b, ramp(9), 1e-13);
    const sides = [1, 2, 3, 4, 5, 6].map((times) => image().map((value) => times * value));
    const xs = await factors.solve(sides, { out: sides.toReversed() });
    xs.forEach((x, index) => {
      expect(x).toBe(sides[5 - index]);
      checkClose(
        x,
        ramp(9).map((value) => (index + 1) * value),
        1e-12,
      );
    });
    expect(await factors.solve(repeat(9, 0))).toEqual(new Float64Array(9));
    factors.dispose();
  });

  test("solves a singular system that has solutions, and names the zero pivots of one that has none", async () => {
    const floating = fromTriplets(
      laplacianOf([
        [0, 1],
        [1, 2],
      ]),
    );
    const factors = await open(floating);
    const [loose] = factors.zeroPivots;
    checkClose(
      await factors.solve([1, 0, -1]),
      [2, 1, 0].map((value) => value - (2 - loose)),
      1e-14,
    );
    const out = [0, 1].map(() => Float64Array.of(7, 7, 7));
    await fails(
      () => factors.solve([1, 0, 0], { out: out[0] }),
      "unsolvable",
      `unknown ${loose} is undetermined`,
    );
    await fails(
      () =>
        factors.solve(
          [
            [1, 0, -1],
            [1, 0, 0],
          ],
          { out },
        ),
      "unsolvable",
      /for b\[1\]/,
    );
    expect(out.flatMap((x) => [...x])).toEqual(repeat(6, 7));
    expect((await factors.solve([1, 0, 0], { refine: false }))[loose]).toBe(0);
    factors.dispose();
  });

  test("knows of a zero pivot at once where sparse rows leave more of it than their own limit", async () => {
    // The columns sum to 0, and the null vector falls by a factor of 1.25 from each unknown to the next.
    const next = random(1);
    const lines = repeat(70, 0).map(() => []);
    for (let i = 1; i < 70; i++) {
      const rate = 0.5 + next();
      lines[i].push([i - 1, rate], [i, -1.25 * rate]);
      lines[i - 1].push([i - 1, -rate], [i, 1.25 * rate]);
    }
    for (const matrix of [
      toDense(fromRows(lines)),
      toDense(fromRows(lines))
        .map((row) => row.toReversed())
        .toReversed(),
    ]) {
      const factors = await open(dense(matrix));
      expect(factors.zeroPivots).toHaveLength(1);
      factors.dispose();
    }
  });

  test("warns of an ill-conditioned matrix, of unknown options, and of values by columns", async () => {
    const hilbert = await open(
      dense(repeat(11, 0).map((_, i) => repeat(11, 0).map((_, j) => 1 / (i + j + 1)))),
    );
    expect(hilbert.notes).toEqual([expect.stringMatching(/ill-conditioned/)]);
    const columns = { rows: 2, cols: 2, colPtr: [0, 2, 4], rowIdx: [0, 1, 0, 1], values: [2, 0, 1, 4] };
    const factors = await open(fromCsc(columns), { singal: 1 });
    await factors.updateValues(columns.values);
    expect(factors.notes).toEqual([
      expect.stringMatching(/fromCsc/),
      expect.stringMatching(/"singal".*"signal"/),
    ]);
    await factors.updateValues(columns);
    expect([factors.notes.length, ...(await factors.solve([4, 8]))]).toEqual([1, 1, 2]);
    for (const each of [hilbert, factors]) each.dispose();
  });

  test("solves with the true transpose of a matrix that is symmetric only to f32's rounding", async () => {
    const matrix = tridiagonal(30, -1, 2.01, -1.0000001);
    matrix.values = Float32Array.from(matrix.values);
    const factors = await open(matrix);
    expect(factors.kind).toBe("cholesky");
    const b = plainProduct(dense(transposeDense(toDense(matrix))), ramp(30));
    checkClose(await factors.solve(b, { transpose: true }), ramp(30), 1e-11);
    factors.dispose();
  });

  test("takes an empty matrix", async () => {
    const factors = await open(fromRows([]));
    await factors.updateValues([]);
    expect([
      await factors.solve([]),
      await factors.logDeterminant(),
      await factors.conditionEstimate(),
    ]).toEqual([new Float64Array(0), { sign: 1, log: 0 }, 1]);
    factors.dispose();
  });

  test("refuses bad calls, and goes on with what it had", async () => {
    await fails(() => open(dense([[1, 2]])), "dimension-mismatch", /square.*1 × 2/);
    await fails(() => open(dense([[NaN]])), "not-finite", /values\[0\] is NaN/);
    await fails(() => open(loadSync(upwind)), "invalid-argument", /plain matrix/);
    await fails(() => open([[1]]), "invalid-argument", /fromDense/);
    const factors = await open(upwind);
    for (const [call, code, message] of [
      [() => factors.solve(ramp(8)), "dimension-mismatch", /b has length 8/],
      [() => factors.solve(), "invalid-argument", /b is undefined/],
      [() => factors.solve(image().with(2, NaN)), "not-finite", /b\[2\] is NaN/],
      [() => factors.solve(image().with(2, Infinity), { refine: false }), "not-finite", /b\[2\] is Infinity/],
      [() => factors.solve(repeat(9, 1.7e308)), "unsolvable", /overflow/],
      [() => factors.solve(ramp(9).map((value) => [value])), "dimension-mismatch", /flat/],
      [() => factors.solve(image(), { transposed: true }), "invalid-argument", /"transposed".*"transpose"/],
      [() => factors.solve(image(), { transpose: "T" }), "invalid-argument", /transpose is "T"/],
      [() => factors.solve(image(), { out: new Float32Array(9) }), "invalid-argument", /Float64Array/],
      [() => factors.solve(image(), { out: new Float64Array(8) }), "dimension-mismatch", /out has length 8/],
      [() => factors.solve([image()], { out: [] }), "dimension-mismatch", /1 right-hand sides/],
      [() => factors.updateValues([1]), "dimension-mismatch", /25 entries/],
      [() => factors.updateValues(upwind.values.with(3, NaN)), "not-finite", /values\[3\] is NaN/],
    ]) {
      await fails(call, code, message);
      checkClose(await factors.solve(image()), ramp(9), 1e-13);
    }
    factors[Symbol.dispose]();
    factors.dispose();
    await fails(() => factors.solve(image()), "disposed", /disposed/);
    await fails(() => factors.updateValues(upwind.values), "disposed", /disposed/);
    expect(factors.kind).toBe("lu");
  });

  test("reports its progress, and ends where the signal fires", async () => {
    const cube = grid([22, 22, 22]);
    const idle = engine.memory.wasmUsedBytes;
    const shares = [];
    const controller = new AbortController();
    const factors = await open(cube, {
      signal: controller.signal,
      onProgress: ({ factored }) => shares.push(factored),
    });
    expect([shares[0], shares.at(-1), shares.length > 3]).toEqual([0, 1, true]);
    expect(shares).toEqual(shares.toSorted((a, b) => a - b));
    controller.abort();
    await factors.updateValues(cube.values);
    checkClose(await factors.solve(plainProduct(cube, ramp(cube.rows))), ramp(cube.rows), 1e-11);
    factors.dispose();

    await fails(() => open(cube, { signal: controller.signal }), "aborted", /aborted/);
    const later = new AbortController();
    const onProgress = ({ factored }) => factored > 0 && later.abort();
    await fails(() => open(cube, { signal: later.signal, onProgress }), "aborted", /aborted/);
    expect(engine.memory.wasmUsedBytes).toBe(idle);
  });

  test("makes up for a factorization that a callback has broken off", async () => {
    let isBroken = false;
    const factors = await open(tridiagonal(9, 1, 5, 3), { onProgress: () => isBroken && factors.missing() });
    isBroken = true;
    await fails(() => factors.updateValues(upwind.values), "callback-failed", /onProgress/);
    isBroken = false;
    checkClose(await factors.solve(image()), ramp(9), 1e-13);
    factors.dispose();
  });

  test("serves as the preconditioner of a nearby system", async () => {
    const factors = await open(grid([30, 30]));
    const matrix = grid([30, 30], undefined, 0.01);
    const solver = await createSolver(matrix, {
      engine,
      preconditioner: (r, out) => factors.solve(r, { out, refine: false }),
    });
    const { x, iterations } = await solver.solve(plainProduct(matrix, ramp(900)));
    checkClose(x, ramp(900), 1e-6);
    expect(iterations).toBeLessThan(10);
    for (const each of [solver, factors]) each.dispose();
  });
});

test("calls that overlap run in their order, on their arguments as they were", async () => {
  const matrix = grid([70, 70]);
  const factors = await factorize(matrix);
  const [values, b] = [matrix.values.slice(), plainProduct(matrix, ramp(4900))];
  const calls = [2, 4].flatMap(() => {
    values.forEach((value, entry) => (values[entry] = 2 * value));
    return [factors.updateValues(values), factors.solve(b)];
  });
  for (const array of [values, b]) array.fill(NaN);
  const [, half, , quarter] = await Promise.all(calls);
  checkClose(
    half.map((value) => 2 * value),
    ramp(4900),
    1e-10,
  );
  checkClose(
    quarter.map((value) => 4 * value),
    ramp(4900),
    1e-10,
  );
  factors.dispose();
});

test("factors have the bits of a solve's, with and without workers", async () => {
  const matrix = grid([16, 16, 16], (cell, neighbour) => (neighbour < cell ? 1.5 : 1));
  const [factors, plain] = [await factorize(matrix, { engine }), factorizeSync(matrix)];
  const { x } = solveSync(matrix, ramp(4096), { method: "direct", maxIterations: 1 });
  for (const each of [factors, plain]) {
    expect(await each.solve(ramp(4096), { refine: false })).toEqual(x);
    each.dispose();
  }
});
