import { existsSync } from "node:fs";
import {
  createEngine,
  eigs,
  eigsSync,
  fromDiagonal,
  fromTriplets,
  identity,
  loadSync,
  readMatrix,
} from "segsum";
import { afterAll, describe, expect, test } from "vitest";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { checkEqual, checkFails } from "../support/check.js";
import { DATA, expectedIn } from "../support/data.js";
import { repeat } from "../support/matrices.js";
import { checkModes, gridSpectrum, matrixFree, ofBar } from "../support/modes.js";
import { dense, grid, laplacianOf, tridiagonal, withPenalty } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
const neverFactors = await startEngine({ backend: "cpu", threads: 2 }, { ...DEFAULT_TUNING, eigenCost: -1 });
const triesFirst = await startEngine({ backend: "cpu", threads: 2 }, { ...DEFAULT_TUNING, eigenCost: 0 });
afterAll(() => Promise.all([engine, neverFactors, triesFirst].map((each) => each.dispose())));
const METHODS = [
  ["lanczos", engine],
  ["lobpcg", neverFactors],
];

/** Linear elements on a string of n inner nodes, with their consistent mass. */
function string(n) {
  const values = repeat(n, 0).map((_, k) => (6 * ofBar(n, k + 1)) / (6 - ofBar(n, k + 1)));
  return { K: tridiagonal(n, -1, 2, -1), M: tridiagonal(n, 1 / 6, 4 / 6, 1 / 6), values };
}

describe.skipIf(!DATA)("the ten lowest modes agree with SciPy's", () => {
  const problems = expectedIn("clients").filter(({ smallest }) => smallest || !DATA);
  const solve = async (path, smallest, options) => {
    const K = await readMatrix(`${path}.mtx.gz`);
    const mass = existsSync(`${path}_M.mtx.gz`) ? await readMatrix(`${path}_M.mtx.gz`) : undefined;
    const result = await eigs(K, { mass, count: 10, which: "smallest", ...options });
    checkModes(result, K, mass, smallest, 1e-9, 1e-6);
    return result;
  };

  test.each(problems)("on $name", async ({ path, smallest }) => {
    expect(await solve(path, smallest)).toMatchObject({ method: "lanczos", notes: [] });
  });

  test.each(problems.filter(({ name }) => /frame-small|neighbour|files/.test(name)))(
    "on $name without a factorization",
    async ({ path, smallest }) => {
      expect((await solve(path, smallest, { engine: neverFactors })).method).toBe("lobpcg");
    },
  );
});

describe.each(METHODS)("%s", (method, engine) => {
  test("finds both ends of a string with a consistent mass", async () => {
    const { K, M, values } = string(120);
    const lowest = await eigs(K, { engine, mass: M });
    checkModes(lowest, K, M, values.slice(0, 6));
    expect(lowest.method).toBe(method);
    checkModes(await eigs(K, { engine, mass: M, which: "largest" }), K, M, values.slice(-6).reverse());
  });

  test("takes massless unknowns", async () => {
    // Two springs in a row are one of half the stiffness.
    const [K, M] = [tridiagonal(201, -1, 2, -1), fromDiagonal(repeat(201, 0).map((_, row) => row % 2))];
    checkModes(
      await eigs(K, { engine, mass: M }),
      K,
      M,
      [1, 2, 3, 4, 5, 6].map((k) => ofBar(100, k) / 2),
    );
  });

  test("finds the rigid motion of each free part", async () => {
    const edges = repeat(280, 0).map((_, node) => [node, node % 40 === 39 ? node : node + 1]);
    const [K, M] = [fromTriplets(laplacianOf(edges)), fromDiagonal(repeat(280, 4))];
    const expected = [...repeat(7, 0), ...repeat(3, Math.sin(Math.PI / 80) ** 2)];
    checkModes(await eigs(K, { engine, mass: M, count: 10 }), K, M, expected);
  });

  test("finds the sixfold eigenvalues of a cube, in more than one batch", async () => {
    const K = grid([9, 9, 9]);
    const result = await eigs(K, { engine, which: "smallest", count: 70 });
    checkModes(result, K, undefined, gridSpectrum([9, 9, 9]).slice(0, 70));
  });

  test.each([1e12, 1e30, 1e200])("is not disturbed by ends that are held by %d", async (penalty) => {
    const { M, values } = string(150);
    const K = withPenalty(tridiagonal(152, -1, 2, -1), (row) => row % 151 === 0, penalty);
    const mass = tridiagonal(152, M.values[1], M.values[0], M.values[1]);
    checkModes(await eigs(K, { engine, mass, count: 3 }), K, mass, values.slice(0, 3));
  });

  test("gives what it has at its limit", async () => {
    const result = await eigs(grid([30, 30]), { engine, which: "smallest", maxIterations: 1 });
    expect(result).toMatchObject({ converged: false, iterations: 1, method });
    result.values.forEach((value, k) => expect(value).toBeGreaterThan(0.999 * gridSpectrum([30, 30])[k]));
  });

  test("hears a signal, and frees all its memory", async () => {
    const [controller, { heap }] = [new AbortController(), engine.runtime];
    const used = heap.used;
    setTimeout(() => controller.abort(), 30);
    const result = await eigs(grid([200, 200]), {
      engine,
      which: "smallest",
      count: 30,
      signal: controller.signal,
    });
    expect([result.converged, result.values.length, result.vectors[29].length]).toEqual([false, 30, 40_000]);
    await eigs(string(50).K, { engine, mass: string(50).M });
    await engine.runtime.queue.run(() => undefined);
    expect(heap.used).toBe(used);
  });
});

test("300 pairs, with a singular mass", async () => {
  const [K, M] = [tridiagonal(1401, -1, 2, -1), fromDiagonal(repeat(1401, 0).map((_, row) => row % 2))];
  checkModes(
    await eigs(K, { mass: M, count: 300 }),
    K,
    M,
    repeat(300, 0).map((_, k) => ofBar(700, k + 1) / 2),
  );
  await checkFails(() => eigs(K, { count: 301 }), "invalid-argument", /count is 301.*300/);
});

test("a shift that is a thirtyfold eigenvalue gives all of it, and its neighbours in order", async () => {
  const K = grid([30, 30]);
  const expected = gridSpectrum([30, 30]).slice(450 - 17, 450 + 17);
  checkModes(await eigs(K, { shift: 4, count: 34 }), K, undefined, expected);
});

test("an expensive factorization comes after LOBPCG has had its chance", async () => {
  const K = grid([25, 25]);
  const result = await eigs(K, { engine: triesFirst, which: "smallest" });
  checkModes(result, K, undefined, gridSpectrum([25, 25]).slice(0, 6));
  expect(result.method).toBe("lanczos");
});

test("operators of every kind serve as K and as M, and threads do not change a bit", async () => {
  const { K, M, values } = string(3000);
  const first = eigsSync(K, { mass: M });
  checkModes(first, K, M, values.slice(0, 6));
  const packed = { layout: "packed" };
  for (const other of [
    await eigs(K, { engine, mass: M }),
    await eigs(K, { engine, mass: await neverFactors.load(M) }),
    eigsSync(loadSync(K), { mass: loadSync(M) }),
  ]) {
    checkEqual(other.values, first.values);
    checkEqual(other.vectors[5], first.vectors[5]);
  }
  checkModes(
    await eigs(await engine.load(K, packed), { mass: await engine.load(M, packed) }),
    K,
    M,
    values.slice(0, 6),
  );
  const small = string(40);
  for (const [a, mass] of [
    [matrixFree(small.K), small.M],
    [small.K, matrixFree(small.M)],
  ])
    checkModes(eigsSync(a, { mass }), small.K, small.M, small.values.slice(0, 6));
});

test("the mass is taken when the call is made", async () => {
  const { K, M, values } = string(30);
  const [copy, operator] = [{ ...M, values: M.values.slice() }, await engine.load(M)];
  const calls = [eigs(K, { mass: copy }), eigs(K, { engine, mass: operator })];
  await operator.updateValues(copy.values.fill(1));
  for (const result of await Promise.all(calls)) checkModes(result, K, M, values.slice(0, 6));
});

test("triangles that differ by the rounding of f32 are averaged, with a note", async () => {
  const K = tridiagonal(50, -1, 2, -1 - 2 ** -22);
  const result = await eigs({ ...K, values: Float32Array.from(K.values) }, { which: "smallest", count: 1 });
  const mean = tridiagonal(50, -1 - 2 ** -23, 2, -1 - 2 ** -23);
  checkModes(result, mean, undefined, [2 - (2 + 2 ** -22) * Math.cos(Math.PI / 51)]);
  expect(result.notes.join()).toMatch(/triangles of the matrix differ/);
});

describe("a bad request names its cause", () => {
  const K = tridiagonal(40, -1, 2, -1);
  const lumped = (value) => fromDiagonal(repeat(40, 0).map((_, row) => value(row)));
  const loose = fromTriplets(
    laplacianOf([
      [0, 1],
      [2, 3],
    ]),
  );

  test.each([
    [{ mass: identity(39) }, "dimension-mismatch", /40 × 40, but mass is 39 × 39/],
    [{ mass: [[1]] }, "invalid-argument", /^mass: .*fromDense/],
    [{ mass: { ...identity(40), colIdx: repeat(40, 40) } }, "invalid-matrix", /^mass: colIdx\[0\] is 40/],
    [{ mass: lumped(() => NaN) }, "not-finite", /^mass: values\[0\] is NaN/],
    [{ mass: tridiagonal(40, 0.1, 1, 0.2) }, "invalid-argument", /symmetric mass/],
    [{ mass: tridiagonal(40, 0.1, 1, 0) }, "invalid-argument", /both triangles/],
    [{ mass: lumped((row) => 6 - row) }, "invalid-argument", /semidefinite.*-1 in row 7/],
    [{ mass: tridiagonal(40, 2, 1, 2) }, "invalid-argument", /semidefinite.*\(0, 1\)/],
    [{ mass: tridiagonal(40, 0.51, 1, 0.51) }, "invalid-argument", /semidefinite.*negative eigenvalue/],
    [{ mass: matrixFree(lumped((row) => 6 - row)) }, "invalid-argument", /semidefinite/],
    [{ mass: lumped((row) => Number(row < 5)) }, "invalid-argument", /count is 6.*at most 5/],
    [{ mass: matrixFree(lumped((row) => Number(row < 5))) }, "invalid-argument", /count is 6.*at most 5/],
    [{ mass: lumped((row) => row), which: "largest" }, "invalid-argument", /singular.*infinite/],
    [{ shift: 1, which: "smallest" }, "invalid-argument", /leave which out/],
    [{ shift: NaN }, "invalid-argument", /shift is NaN/],
    [{ shift: 1, mass: matrixFree(identity(40)) }, "invalid-argument", /shift needs the entries/],
  ])("%#", async (options, code, pattern) => {
    await checkFails(() => eigs(K, { engine, ...options }), code, pattern);
    await checkFails(() => eigsSync(K, options), code, pattern);
  });

  test("as does a part with neither support nor mass, and the engine still works", async () => {
    const options = { engine, mass: fromDiagonal([1, 1, 0, 0]), count: 1 };
    await checkFails(() => eigs(loose, options), "invalid-argument", /share a null vector.*: [23]$/);
    await checkFails(() => eigs(loose, { ...options, shift: 1 }), "invalid-argument", /share a null vector/);
    checkModes(await eigs(dense([[6]]), { engine, mass: dense([[2]]) }), dense([[6]]), dense([[2]]), [3]);
  });
});
