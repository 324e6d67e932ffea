import fc from "fast-check";
import {
  createEngine,
  createSolver,
  createSolverSync,
  fromTriplets,
  solve,
  solveSync,
  transpose,
} from "segsum";
import { afterAll, describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { factorable, scaled } from "../support/factorable.js";
import { fromRows, plainProduct, ramp, random, repeat, toDense } from "../support/matrices.js";
import { dense, grid, laplacianOf, norm, residualOf, solveDense, tridiagonal } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
afterAll(() => engine.dispose());
const direct = { engine, method: "direct" };
const floating = (sizes) => grid(sizes, (cell, neighbour) => Number(cell !== neighbour));

describe("the result", () => {
  test.each([
    ["cholesky", tridiagonal(9, -1, 2, -1), { positive: 9, negative: 0, zero: 0 }],
    ["cholesky", tridiagonal(9, 1, -2, 1), { positive: 0, negative: 9, zero: 0 }],
    // Its eigenvalues are 0.5 - 2·cos(kπ/10), and Cholesky fails at the second pivot.
    ["ldlt", tridiagonal(9, -1, 0.5, -1), { positive: 5, negative: 4, zero: 0 }],
    ["lu", tridiagonal(9, -1, 3, -2), undefined],
  ])("names the kind %s, and the inertia", async (kind, matrix, inertia) => {
    const result = await solve(matrix, ramp(9), direct);
    expect(result).toMatchObject({
      converged: true,
      method: "direct",
      preconditioner: "none",
      innerPrecision: "f64",
      notes: [],
    });
    expect(result.factorization).toEqual({ kind, inertia, entries: expect.any(Number), zeroPivots: [] });
    expect([result.history.length, result.errorEstimate < 1e-13]).toEqual([result.iterations + 1, true]);
    checkClose(result.x, solveDense(toDense(matrix), ramp(9)), 1e-12);
  });

  test("warns of an ill-conditioned matrix, whose residual is small all the same", async () => {
    const hilbert = dense(
      Array.from({ length: 11 }, (_, i) => Array.from({ length: 11 }, (_, j) => 1 / (i + j + 1))),
    );
    const { x, residual, errorEstimate, notes } = await solve(
      hilbert,
      plainProduct(hilbert, repeat(11, 1)),
      direct,
    );
    const error = Math.max(...x.map((value) => Math.abs(value - 1)));
    expect([residual < 1e-14, error > 1e-4, Math.abs(Math.log10(errorEstimate / error)) < 2]).toEqual([
      true,
      true,
      true,
    ]);
    expect(notes).toEqual([expect.stringMatching(/ill-conditioned/)]);
  });

  test('is "rounding" where f64 cannot meet the tolerance, which counts as converged only for the default one', async () => {
    const n = 100_000;
    const bar = tridiagonal(n, -1 / 3, 2 / 3, -1 / 3);
    const exact = Float64Array.from({ length: n }, (_, i) => 1.5 * (i + 1) * (n - i));
    const result = await solve(bar, repeat(n, 1), direct);
    expect(result).toMatchObject({ converged: true, reason: "rounding" });
    checkClose(result.x, exact, 1e-6 * exact[n / 2]);
    expect(await solve(bar, repeat(n, 1), { ...direct, rtol: 1e-8 })).toMatchObject({
      converged: false,
      reason: "rounding",
    });
    expect(await solve(bar, repeat(n, 1), { ...direct, atol: 1 })).toMatchObject({
      converged: true,
      reason: "converged",
    });
  });

  test("does not depend on the scale of rows, columns or b", async () => {
    const recipes = fc.record({
      kind: fc.constantFrom("cholesky", "ldlt", "lu"),
      seed: fc.nat(),
      size: fc.integer({ min: 1, max: 60 }),
      keepsSymmetry: fc.boolean(),
    });
    const property = fc.asyncProperty(
      recipes,
      fc.constantFrom(1, 1e-250, 1e250),
      fc.constantFrom("direct", "auto"),
      async (recipe, size, method) => {
        const { matrix } = factorable({
          ...recipe,
          rowLength: 4,
          parts: 1,
          denseRows: 0,
          pairShare: 0.5,
          nullity: 0,
        });
        const next = random(recipe.seed);
        const [left, other] = [0, 1].map(() => repeat(matrix.rows, 0).map(() => 10 ** (30 * next() - 15)));
        const right = recipe.keepsSymmetry ? left : other;
        const b = plainProduct(matrix, ramp(matrix.rows)).map((value, row) => value * left[row] * size);
        const { x, converged } = await solve(scaled(matrix, left, right), b, { engine, method });
        expect(converged).toBe(true);
        checkClose(
          x.map((value, column) => (value * right[column]) / size),
          ramp(matrix.rows),
          1e-9,
        );
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 400 });
  });

  test("of an f32 or a packed operator is right in f64", async () => {
    const matrix = grid([40, 30], (cell, neighbour) => (neighbour < cell ? 1.5 : 1));
    for (const options of [{ precision: "f32" }, { layout: "packed" }]) {
      const operator = await engine.load(matrix, options);
      checkClose((await solve(operator, plainProduct(matrix, ramp(1200)), direct)).x, ramp(1200), 1e-12);
      operator.dispose();
    }
  });

  test("of an empty system is empty", async () => {
    expect(await solve(fromRows([]), [], direct)).toMatchObject({ converged: true, x: new Float64Array(0) });
    (await createSolver(fromRows([]), direct)).dispose();
  });
});

describe("a singular matrix", () => {
  test("has its zero pivot found, though rounding leaves more of it than a regular matrix may have", async () => {
    const next = random(2);
    const weights = Array.from({ length: 2 * 300 * 300 }, () => 0.5 + next());
    const matrix = grid([300, 300], (cell, neighbour, axis) =>
      cell === neighbour ? 0 : weights[2 * Math.min(cell, neighbour) + axis],
    );
    const [consistent, not] = await solve(
      matrix,
      [plainProduct(matrix, ramp(90_000)), repeat(90_000, 1)],
      direct,
    );
    const [loose] = consistent.factorization.zeroPivots;
    expect(consistent.factorization.inertia).toEqual({ positive: 89_999, negative: 0, zero: 1 });
    checkClose(
      consistent.x,
      ramp(90_000).map((value) => value - (1 + (loose % 4))),
      1e-8,
    );
    expect(not).toMatchObject({ converged: false, reason: "singular", residual: 1 });

    // A spring of 1e-13 beside a stiffness of 1 holds it.
    const held = tridiagonal(5, -1, (i) => (i % 4 ? 2 : 1) + (i ? 0 : 2 ** -43), -1);
    const { x, factorization } = await solve(held, [2 ** -43, 0, 0, 0, 0], direct);
    expect(factorization.zeroPivots).toEqual([]);
    checkClose(x, repeat(5, 1), 1e-2);
  });

  test("shows the loose part of a structure", async () => {
    const { rowIdx, colIdx, values } = laplacianOf([
      [0, 1],
      [1, 2],
      [3, 4],
      [4, 5],
    ]);
    const matrix = fromTriplets({
      rows: 7,
      cols: 7,
      rowIdx: [...rowIdx, 0],
      colIdx: [...colIdx, 0],
      values: [...values, 1],
    });
    const { factorization, notes, converged } = await solve(matrix, [0, 0, 1, 0, 0, 0, 0], direct);
    expect([converged, factorization.zeroPivots]).toEqual([true, [expect.toBeOneOf([3, 4, 5]), 6]]);
    expect(notes).toEqual([
      expect.stringMatching(/singular: 2 unknowns \(\d, 6\) are undetermined, and set to 0/),
    ]);
  });

  test('is reported by "auto", which returns the solution nearest to x0, as CG does', async () => {
    const matrix = floating([6, 6]);
    const b = plainProduct(matrix, ramp(36));
    const [result, cg] = await Promise.all(
      ["auto", "cg"].map((method) => solve(matrix, b, { method, x0: repeat(36, 5) })),
    );
    expect(result).toMatchObject({ converged: true, tried: ["direct: converged"] });
    for (const { x } of [result, cg])
      checkClose(
        x,
        ramp(36).map((value) => value + 2.5),
        1e-12,
      );
    expect(result.factorization.zeroPivots).toHaveLength(1);
  });

  test.each(["direct", "auto"])("stops neither createSolver nor updateValues (%s)", async (method) => {
    const [singular, regular] = [floating([6, 6]), grid([6, 6])];
    const solver = await createSolver(singular, { engine, method });
    for (const matrix of [regular, singular, regular]) {
      await solver.updateValues(matrix.values);
      const { converged, factorization, method } = await solver.solve(repeat(36, 1));
      expect([converged, factorization.zeroPivots.length]).toEqual(
        matrix === regular ? [true, 0] : [false, 1],
      );
      if (converged) expect(method).toBe("direct");
    }
    solver.dispose();
  });
});

describe("least squares", () => {
  const next = random(3);
  const lines = Array.from({ length: 300 }, (_, row) =>
    row === 7 ? [...Array(40).keys()] : [row % 40, Math.floor(40 * next())],
  );
  const tall = fromRows(
    lines.map((line) => line.map((column) => [column, next() + 0.5])),
    40,
  );
  const wide = transpose(tall);
  const normal = toDense(wide).map((column) => plainProduct(wide, column));

  test("agrees with the normal equations, whatever the scale of the columns", async () => {
    const scales = Array.from({ length: 40 }, () => 10 ** (40 * next() - 20));
    const result = await solve(scaled(tall, repeat(300, 1), scales), ramp(300));
    expect(result).toMatchObject({ converged: true, reason: "least-squares", method: "direct" });
    checkClose(
      result.x.map((value, column) => value * scales[column]),
      solveDense(normal, plainProduct(wide, ramp(300))),
      1e-11,
    );
    expect(await solve(tall, plainProduct(tall, ramp(40)))).toMatchObject({
      reason: "converged",
      method: "direct",
    });
  });

  test.each([86_400, 1])("fits a line over timestamps %i s apart", async (step) => {
    const { x, converged } = await solve(
      dense([0, 1, 2, 3].map((k) => [1, 1.7e9 + step * k])),
      [1.1, 1.9, 2.9, 4.1],
    );
    expect(converged).toBe(true);
    checkClose([x[0] / (1 - 1.7e9 / step), x[1] * step], [1, 1], 1e-5);
  });

  test("gives a wide system its shortest solution", async () => {
    checkClose(
      (await solve(wide, ramp(40), direct)).x,
      plainProduct(tall, solveDense(normal, ramp(40))),
      1e-12,
    );
  });

  test('gives dependent columns the shortest x under "auto", and sets one to 0 under "direct"', async () => {
    const twins = dense([
      [1, 1],
      [2, 2],
      [2, 2],
    ]);
    const [auto, basic] = await Promise.all([{}, direct].map((options) => solve(twins, [9, 0, 0], options)));
    expect([auto.method, auto.converged, basic.converged, basic.factorization.zeroPivots.length]).toEqual([
      "direct",
      true,
      true,
      1,
    ]);
    checkClose([...auto.x, ...basic.x.toSorted()], [0.5, 0.5, 0, 1], 1e-9);
  });
});

describe("a solver", () => {
  test.each([
    ["fronts", grid([30, 30])],
    ["sparse rows", tridiagonal(900, -1, 4, -2)],
  ])("factors once on %s, allocates nothing in a later solve, and frees all", async (_, matrix) => {
    const idle = engine.memory.wasmUsedBytes;
    const shares = [];
    const solver = await createSolver(matrix, {
      engine,
      onProgress: ({ factored }) => factored !== undefined && shares.push(factored),
    });
    const xs = [1, 2, 3, 4, 5, 6].map((power) => ramp(900).map((value) => value ** power));
    const bs = xs.map((x) => plainProduct(matrix, x));
    const together = await solver.solve(bs);
    const { allocations } = engine.runtime.heap;
    for (const [index, x] of xs.entries()) {
      checkClose(together[index].x, x, 1e-12 * norm(x));
      expect(await solver.solve(bs[index])).toEqual(together[index]);
    }
    expect([engine.runtime.heap.allocations, shares.filter((share) => share === 1)]).toEqual([
      allocations,
      [1],
    ]);
    await solver.updateValues(matrix.values);
    expect(shares.filter((share) => share === 1)).toEqual([1, 1]);
    solver.dispose();
    expect(engine.memory.wasmUsedBytes).toBe(idle);
  });

  test("takes new pivots where the old ones have become unsafe", () => {
    const chain = (diagonal) => tridiagonal(50, 1, diagonal, -1.01);
    const solver = createSolverSync(chain(4), { method: "direct" });
    for (const diagonal of [3, 1e-17, 0, 1e9]) {
      solver.updateValues(chain(diagonal).values);
      const { x, factorization } = solver.solve(plainProduct(chain(diagonal), ramp(50)));
      expect(factorization.kind).toBe("lu");
      checkClose(x, ramp(50), 1e-11);
    }
    solver.dispose();
  });

  test("gives the same bits without waiting", async () => {
    const matrix = grid([90, 90], undefined, -0.7);
    expect(solveSync(matrix, ramp(8100))).toEqual(await solve(matrix, ramp(8100)));
  });
});

describe("a long factorization", () => {
  const cube = grid([30, 30, 30]);
  const b = plainProduct(cube, ramp(27_000));

  test.each([true, false])("reports its progress while timers fire (workers: %s)", async (workers) => {
    const own = await createEngine({ backend: "cpu", workers });
    const seen = [];
    let ticks = 0;
    const timer = setInterval(() => ticks++);
    const { x } = await solve(cube, b, {
      engine: own,
      method: "direct",
      onProgress: (progress) => seen.push({ ...progress, ticks }),
    });
    clearInterval(timer);
    checkClose(x, ramp(27_000), 1e-11);
    const factoring = seen.filter(({ factored }) => factored !== undefined);
    const shares = factoring.map(({ factored }) => factored);
    expect([shares[0], shares.at(-1), shares.length > 8]).toEqual([0, 1, true]);
    expect(shares).toEqual(shares.toSorted((a, b) => a - b));
    expect(factoring.every(({ iterations }) => iterations === 0)).toBe(true);
    expect(new Set(factoring.map(({ ticks }) => ticks)).size).toBeGreaterThan(2);
    await own.dispose();
  });

  test.each([0, 0.3])(
    "ends at once if the signal fires at %f of it, and the solver stays good",
    async (share) => {
      const idle = engine.memory.wasmUsedBytes;
      const controller = new AbortController();
      let afterwards = 0;
      const onProgress = ({ factored }) =>
        controller.signal.aborted ? afterwards++ : factored >= share && controller.abort();
      const solver = await createSolver(cube, { ...direct, signal: controller.signal, onProgress });
      expect([await solver.solve(b, { signal: controller.signal }), afterwards]).toMatchObject([
        { reason: "aborted", iterations: 0, residual: 1 },
        0,
      ]);
      checkClose((await solver.solve(b, { signal: new AbortController().signal })).x, ramp(27_000), 1e-11);
      solver.dispose();
      expect(engine.memory.wasmUsedBytes).toBe(idle);
    },
  );
});

describe("where the factors do not fit", () => {
  const crowded = () => createEngine({ backend: "cpu", workers: false, maxBytes: 24 * 2 ** 20 });

  test('"direct" is refused with their size, and the engine goes on', async () => {
    const own = await crowded();
    const idle = own.memory.wasmUsedBytes;
    await expect(
      solve(grid([30, 30, 30]), ramp(27_000), { engine: own, method: "direct" }),
    ).rejects.toMatchObject({
      code: "out-of-memory",
      message: expect.stringMatching(/no room for the \d\d MiB of the factorization/),
    });
    expect(own.memory.wasmUsedBytes).toBe(idle);
    expect((await solve(grid([9, 9]), ramp(81), { engine: own, method: "direct" })).converged).toBe(true);
  });

  test('"auto" takes ILU(0), also with a zero on the diagonal', async () => {
    const matrix = grid(
      [24, 24, 24],
      (cell, neighbour) => 10 ** (3 * Math.sin(cell + neighbour)) * (neighbour < cell ? 1.001 : 1),
    );
    matrix.values[0] = 0;
    const b = plainProduct(matrix, ramp(matrix.rows));
    const result = await solve(matrix, b, { engine: await crowded() });
    expect(result).toMatchObject({
      converged: true,
      preconditioner: "ilu0",
      tried: expect.arrayContaining(["direct: too large"]),
    });
    expect(result.notes.join()).toMatch(/was not factored: there is no room for the \d+ MiB/);
    expect(residualOf(matrix, result.x, b)).toBeLessThan(1e-8);
  });
});

describe('"auto"', () => {
  test("stays with Jacobi where that is fast, and with multigrid on a large Poisson problem", async () => {
    expect(await solve(grid([200, 200], undefined, 2), ramp(40_000))).toMatchObject({
      tried: ["cg with jacobi: converged"],
    });
    const large = await solve(grid([600, 600]), repeat(360_000, 1));
    expect(large.tried).toEqual(["cg with amg: converged"]);
    expect(large.factorization).toBeUndefined();
  });

  test("factors as soon as the iterations fall behind", async () => {
    const helmholtz = grid([560, 560], undefined, -0.05);
    const { x, method, iterations } = await solve(helmholtz, plainProduct(helmholtz, ramp(helmholtz.rows)));
    expect([method, iterations < 300]).toEqual(["direct", true]);
    checkClose(x, ramp(helmholtz.rows), 1e-8);
  });

  test("factors more readily for createSolver", async () => {
    const cube = grid([34, 34, 34]);
    expect((await solve(cube, ramp(cube.rows))).method).toBe("cg");
    const solver = await createSolver(cube);
    expect((await solver.solve(ramp(cube.rows))).method).toBe("direct");
    solver.dispose();
  });

  test("iterates first with a named preconditioner, and factors if that fails", async () => {
    expect((await solve(grid([9, 9]), ramp(81), { preconditioner: "none" })).method).toBe("cg");
    const shift = fromRows(Array.from({ length: 600 }, (_, row) => [[(row + 1) % 600, 1]]));
    const { x, tried } = await solve(shift, repeat(600, 0).with(0, 1), { preconditioner: "none" });
    expect([tried.length, tried.at(-1), x[1]]).toEqual([3, "direct: converged", 1]);
  });
});

test.each([
  [grid([2, 2]), { preconditioner: "amg" }, /preconditioner is "amg".*"direct"/],
  [{ rows: 4, cols: 4, apply() {} }, {}, /"direct" needs the entries/],
])("bad call %# names its cause", async (a, options, message) => {
  await expect(solve(a, ramp(4), { method: "direct", ...options })).rejects.toThrow(message);
});
