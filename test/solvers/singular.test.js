import fc from "fast-check";
import { createSolverSync, factorizeSync, solve, solveSync } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { bordered, graded, largestOf, list, without } from "../support/constructed.js";
import { factorable, scaled } from "../support/factorable.js";
import { fromRows, plainProduct, ramp, random, repeat } from "../support/matrices.js";
import { dense, grid, norm, residualOf, tridiagonal, withPenalty } from "../support/systems.js";

const RUNS = Number(process.env.SEGSUM_RUNS ?? 150);
const settings = {
  seed: Number(process.env.SEGSUM_SEED ?? 23),
  numRuns: RUNS,
  unbiased: true,
  endOnFailure: true,
};
const ratios = fc.constantFrom(1, 1, 1.02, 1.5, 3, 0.97, 0.5, -2);
const recipes = fc.record({
  seed: fc.nat(),
  size: fc.oneof(fc.integer({ min: 2, max: 60 }), fc.integer({ min: 61, max: 3000 })),
  parts: fc.constantFrom(1, 1, 3),
  leftRatio: ratios,
  rightRatio: ratios,
  isShuffled: fc.boolean(),
});
const direct = { method: "direct" };
const floating = (sizes, weight = () => 1) =>
  grid(sizes, (cell, neighbour) => (cell === neighbour ? 0 : weight(cell, neighbour)));

describe("with graded null vectors", () => {
  test('"direct" and `factorize` solve what has solutions, with a modest x in a few substitutions', () => {
    const property = fc.property(recipes, fc.constantFrom(0, 0, 12), (recipe, spread) => {
      const { matrix: plain } = graded(recipe);
      const next = random(recipe.seed);
      const rowScales = list(plain.rows, () => 10 ** (spread * (next() - 0.5)));
      const matrix = scaled(plain, rowScales);
      const b = plainProduct(
        matrix,
        list(matrix.rows, () => 0.5 + next()),
      );
      const result = solveSync(matrix, b, direct);
      expect([result.converged, result.iterations <= 8]).toEqual([true, true]);
      const factors = factorizeSync(matrix);
      expect(factors.zeroPivots).toHaveLength(recipe.parts);
      const x = factors.solve(b);
      for (const solution of [result.x, x])
        expect(
          residualOf(
            plain,
            solution,
            b.map((value, row) => value / rowScales[row]),
          ),
        ).toBeLessThan(1e-8);
      expect(Math.max(largestOf(x), largestOf(result.x))).toBeLessThan(spread ? 1e6 : 200);
      expect(factors.zeroPivots.map((unknown) => Math.abs(x[unknown]))).toEqual(repeat(recipe.parts, 0));
      factors.dispose();
    });
    fc.assert(property, settings);
  });

  test('"auto" returns the x nearest to x0, of the least residual if there is no solution', () => {
    const property = fc.property(recipes, fc.constantFrom(0, 1), (recipe, misfit) => {
      const { matrix, left, right } = graded(recipe);
      const next = random(recipe.seed);
      const [known, x0] = [0, 1].map(() => list(matrix.rows, () => 0.5 + next()));
      const b = plainProduct(matrix, known).map((value, row) => value + misfit * left[0][row]);
      const result = solveSync(matrix, b, { x0 });
      expect([result.reason, result.converged, result.iterations <= 8]).toEqual([
        misfit ? "least-squares" : "converged",
        !misfit,
        true,
      ]);
      const step = without(
        known.map((value, index) => value - x0[index]),
        right,
      );
      checkClose(
        result.x,
        step.map((value, index) => value + x0[index]),
        1e-6,
      );
      if (misfit)
        expect(solveSync(matrix, b, direct)).toMatchObject({ converged: false, reason: "singular" });
    });
    fc.assert(property, settings);
  });
});

test.each([0, 0.9])(
  "missing equations on a whole edge cost no fill, and leave x modest (flow %f)",
  (flow) => {
    const whole = grid(
      [60, 60],
      (cell, neighbour) => 1 + flow * Math.sign(cell - neighbour) + 0.01 * (neighbour < cell),
    );
    const matrix = scaled(
      whole,
      list(3600, (row) => Number(row % 60 < 59 && row % 7 > 0)),
    );
    const b = plainProduct(matrix, ramp(3600));
    const { x, converged, factorization } = solveSync(matrix, b, direct);
    expect([converged, residualOf(matrix, x, b) < 1e-12, largestOf(x) < 10]).toEqual([true, true, true]);
    expect(factorization.entries).toBeLessThan(1.5 * solveSync(whole, b, direct).factorization.entries);
  },
);

test("leftovers of the matching are not pinned where that would lose rank, or be lopsided", () => {
  for (const last of [
    [2, 2, 1e-3],
    [1e-3, 2, 2],
    [2, 1e-3, 2],
  ]) {
    const matrix = dense([last.map((value) => (value === 2 ? 2 : 0)), last, [0, 0, 0]]);
    const { converged, factorization } = solveSync(matrix, plainProduct(matrix, [1, 2, 3]), direct);
    expect([converged, factorization.zeroPivots.length]).toEqual([true, 1]);
  }
  const upwind = fromRows(
    list(100, (i) =>
      i < 99
        ? [
            [i - 1, -1.5],
            [i, 2],
            [i + 1, -0.5],
          ].filter(([j]) => j >= 0)
        : [],
    ),
  );
  const mirrored = fromRows(
    list(100, (i) =>
      i < 99
        ? [
            [i - 1, 1],
            [i, 1.1],
            [i + 1, -1],
          ].filter(([j]) => j >= 0)
        : [],
    ),
  );
  // The matching cannot tell such entries apart, and leaves over the last unknown, where the null vector is tiny.
  const decaying = fromRows(
    list(100, (i) =>
      i < 99
        ? [
            [i, 1.1],
            [i + 1, -1.4],
          ]
        : [],
    ),
  );
  for (const matrix of [upwind, mirrored, decaying]) {
    const { x, residual } = solveSync(matrix, plainProduct(matrix, ramp(100)), direct);
    expect([residual < 1e-12, largestOf(x) < 100]).toEqual([true, true]);
  }
});

test("a null vector is found that underflows wherever the other side's does not", () => {
  const { matrix } = graded({ seed: 1114855340, size: 2985, parts: 1, leftRatio: 0.5, rightRatio: 1.5 });
  const b = plainProduct(matrix, ramp(2985));
  expect(residualOf(matrix, solveSync(matrix, b, direct).x, b)).toBeLessThan(1e-13);
});

test("zero pivots that have cost a row too many give way to strict ones", () => {
  const { matrix } = factorable({
    kind: "lu",
    seed: 1204696118,
    size: 114,
    rowLength: 2,
    parts: 1,
    denseRows: 3,
    pairShare: 0.5,
    splits: true,
    nullity: 2,
  });
  const { reason, factorization } = solveSync(matrix, plainProduct(matrix, ramp(114)), direct);
  expect([reason, factorization.zeroPivots.length]).toEqual(["converged", 2]);
});

test("the zero columns of an LU are taken where they arise", () => {
  const next = random(1);
  const stars = list(400, () => []);
  let size = 0;
  for (let point = 0; point < 400; point++) {
    for (const other of [point % 20 < 19 ? point + 1 : 400, point + 20].filter((other) => other < 400)) {
      stars[point].push([size, 1]);
      stars[other].push([size++, -1]);
    }
  }
  const lines = list(size, () => []);
  for (const star of stars) for (const [i, s] of star) for (const [j, t] of star) lines[i].push([j, s * t]);
  const symmetric = fromRows(lines);
  const [plain, skewed] = [
    symmetric,
    scaled(
      symmetric,
      list(size, () => 1 + next()),
    ),
  ].map((matrix) => solveSync(matrix, plainProduct(matrix, ramp(size)), direct));
  expect([skewed.converged, skewed.factorization.zeroPivots.length]).toEqual([true, size - 399]);
  expect(skewed.factorization.entries).toBeLessThan(3 * plain.factorization.entries);
});

describe('"auto" on a free plate', () => {
  const weight = (cell, neighbour) => 1 + ((cell * neighbour) % 7) / 7;
  const plate = floating([30, 30], weight);

  test("keeps the solution of its factors, and a solver its null vectors", () => {
    const solver = createSolverSync(plate);
    for (const x0 of [undefined, repeat(900, 5)]) {
      const result = solver.solve(plainProduct(plate, ramp(900)), { x0 });
      expect(result).toMatchObject({ reason: "converged", tried: ["direct: converged"] });
      checkClose(
        result.x,
        ramp(900).map((value) => value - 2.5 + (x0 ? 5 : 0)),
        1e-10,
      );
    }
    solver.dispose();
  });

  test("ends a uniform load at once, with x = 0", () => {
    const result = solveSync(plate, repeat(900, 1));
    expect([result.reason, result.iterations < 5, result.residual <= 1, largestOf(result.x) < 1e-10]).toEqual(
      ["least-squares", true, true, true],
    );
    expect(result.notes).toEqual([expect.stringMatching(/singular/)]);
  });

  test("finds the least residual among many null vectors", () => {
    const strips = grid([30, 40], (cell, neighbour, axis) =>
      cell === neighbour || axis === 1 ? 0 : weight(cell, neighbour),
    );
    const b = plainProduct(strips, ramp(1200));
    const misfit = list(1200, (row) => Math.floor(row / 30) % 3);
    const loaded = b.map((value, row) => value + misfit[row]);
    const [consistent, not] = solveSync(strips, [b, loaded]);
    expect([consistent.reason, not.reason, not.factorization.zeroPivots.length]).toEqual([
      "converged",
      "least-squares",
      40,
    ]);
    expect(not.residual).toBeCloseTo(norm(misfit) / norm(loaded), 12);
    expect(consistent.notes.join()).toMatch(/not the shortest/);
  });

  test("gets a note in f32, whatever the load and the method, and none if it is held", () => {
    const single = (matrix) => ({ ...matrix, values: Float32Array.from(matrix.values) });
    const loose = single(plate);
    const balanced = plainProduct(loose, ramp(900));
    const shifted = single(grid([30, 30], (cell, neighbour) => (cell === neighbour ? 0 : 1), 2 ** -21));
    for (const notes of [
      solveSync(loose, repeat(900, 1)).notes,
      solveSync(loose, balanced).notes,
      solveSync(shifted, repeat(900, 1), { method: "cg", innerPrecision: "f64" }).notes,
      factorizeSync(loose).notes,
    ])
      expect(notes.join()).toMatch(/precision of f32/);
    expect(solveSync(single(grid([30, 30], weight)), repeat(900, 1)).notes).toEqual([]);
  });
});

describe("pivots", () => {
  test("are no zeros if it takes more than the last bit to make them vanish", () => {
    expect(
      factorizeSync(
        dense([
          [1, 1],
          [1, 1 + 2 ** -49],
        ]),
      ).zeroPivots,
    ).toEqual([]);
  });

  test("of a bordered chain neither fill in nor lose x", () => {
    const stencils = fc.constantFrom(
      [-1, 2, -1],
      [-1.001, 2, -0.999],
      [1, -4, 6 + 1e-6, -4, 1],
      [-1, 2.5, -1],
    );
    const property = fc.property(
      stencils,
      fc.integer({ min: 200, max: 8000 }),
      fc.constantFrom(1, 0.1),
      fc.constantFrom(1, 1e4, 1e-4),
      fc.boolean(),
      (stencil, size, reach, unit, isSymmetric) => {
        const row = (index) => (index < reach * size ? unit * (1 + (index % 3)) : 0);
        const matrix = bordered(size, stencil, row, isSymmetric ? row : () => 1);
        const known = [...ramp(size), isSymmetric ? 1 / unit : 1];
        const { x, converged, factorization } = solveSync(matrix, plainProduct(matrix, known), direct);
        expect([converged, factorization.entries < 15 * size]).toEqual([true, true]);
        checkClose(
          x,
          known,
          known.map((value) => 1e-6 * value),
        );
      },
    );
    fc.assert(property, { ...settings, numRuns: RUNS / 3 });
  });

  test("of a free chain use the constraint that holds it", () => {
    const { values, ...pattern } = bordered(
      5000,
      [-1, 2, -1],
      () => 1,
      () => 1,
    );
    const matrix = { ...pattern, values: values.with(0, 1).with(pattern.rowPtr[5000] - 2, 1) };
    const { x, factorization } = solveSync(matrix, plainProduct(matrix, ramp(5001)), direct);
    expect([factorization.zeroPivots, factorization.entries < 25_000]).toEqual([[], true]);
    checkClose(x, ramp(5001), 1e-8);
  });

  test.each([45, 60, 100, 300, 1100])(
    "become strict where the elements grow, as in Wilkinson's matrix of %i rows",
    (size) => {
      const matrix = dense(list(size, (i) => list(size, (j) => (j === i || j === size - 1 ? 1 : -(j < i)))));
      const next = random(size);
      const known = list(size, next);
      const { x, converged, notes } = solveSync(matrix, plainProduct(matrix, known), direct);
      expect([converged, notes]).toEqual([true, []]);
      checkClose(x, known, 1e-11);
      checkClose(factorizeSync(matrix).solve(plainProduct(matrix, known)), known, 1e-11);
    },
  );
});

test.each([12, 15])("`errorEstimate` is near the error where constraints differ by 2^-%i", (bits) => {
  const next = random(bits);
  const lines = list(450, (i) => (i < 300 ? [[i, 2 ** Math.round(8 * next() - 4)]] : []));
  for (let k = 0; k < 150; k++) {
    const own = list(3, () => [Math.floor(300 * next()), Math.ceil(7 * next())]);
    lines[300 + k] = k % 5 === 1 ? [...lines[299 + k], [k, 2 ** -bits]] : [...own, [k, 1]];
    for (const [j, value] of lines[300 + k]) lines[j].push([300 + k, value]);
  }
  const known = list(450, () => Math.ceil(7 * next()));
  const { x, errorEstimate } = solveSync(fromRows(lines), plainProduct(fromRows(lines), known), direct);
  const error = largestOf(x.map((value, index) => value - known[index])) / 7;
  expect([error > 1e-9, errorEstimate > error / 10, errorEstimate < 1000 * error]).toEqual([
    true,
    true,
    true,
  ]);
});

describe("the last rule", () => {
  test("leaves the caller's tolerances and b = 0 their meaning", () => {
    const matrix = floating([5, 5]);
    const b = plainProduct(matrix, ramp(25)).map((value) => value + 1e-4);
    expect(solveSync(matrix, b, { ...direct, rtol: 1e-2 }).reason).toBe("converged");
    expect(solveSync(matrix, b, { ...direct, atol: 1 }).reason).toBe("converged");
    expect(solveSync(matrix, b, direct).reason).toBe("singular");
    expect(solveSync(matrix, repeat(25, 0))).toMatchObject({ reason: "converged", x: new Float64Array(25) });
  });

  test('refuses "rounding" to a huge x of a regular matrix whose residual is as large as b', () => {
    const matrix = fromRows(
      list(60, (i) =>
        [
          [i - 1, -3.1],
          [i, 1],
        ].filter(([j]) => j >= 0),
      ),
    );
    for (const method of ["direct", "auto"]) {
      const result = solveSync(
        matrix,
        list(60, (i) => 1 / (3 + i)),
        { method },
      );
      expect([result.converged, result.residual <= 1]).toEqual([false, true]);
    }
  });

  test("keeps an x that meets every row, though the rounding of a huge one exceeds b", () => {
    const matrix = scaled(
      tridiagonal(9, -1, 2.1, -1),
      list(9, (row) => (row === 4 ? 1.1e25 : 1)),
    );
    const b = ramp(9).with(4, 0);
    const { x, reason, residual, notes } = solveSync(matrix, b);
    expect([reason, residual > 1, notes]).toEqual(["rounding", true, [expect.stringMatching(/far smaller/)]]);
    checkClose(x, solveSync(tridiagonal(9, -1, 2.1, -1), b).x, 1e-13);
  });

  test("tells of the scaled residual where a solve with penalty rows is cut short", async () => {
    const isHeld = (row) => row % 40 === 0;
    const matrix = withPenalty(grid([40, 40]), isHeld, 1e30);
    const b = list(1600, (row) => (isHeld(row) ? 1e30 : 1));
    const { reason, residual, notes } = await solve(matrix, b, { method: "cg", maxIterations: 20 });
    expect([reason, residual < 1e-8]).toEqual(["max-iterations", true]);
    expect(notes).toEqual([expect.stringMatching(/largest entry, the residual is far larger/)]);
  });
});
