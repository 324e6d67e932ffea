import { eigs, fromTriplets, pagerank } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { plainProduct, repeat } from "../support/matrices.js";
import { grid, laplacianOf, tridiagonal, withPenalty } from "../support/systems.js";

/** Of the bar with 2 on its diagonal and -1 beside it, from k = 1. */
const ofBar = (n, k) => 4 * Math.sin((k * Math.PI) / (2 * n + 2)) ** 2;
const times = (matrix, factor) => ({ ...matrix, values: matrix.values.map((value) => value * factor) });
const heldBar = (n, penalty) => withPenalty(tridiagonal(n, -1, 2, -1), (row) => row % (n - 1) === 0, penalty);
const matrixFree = (matrix) => ({
  rows: matrix.rows,
  cols: matrix.cols,
  apply: (x, out) => out.set(plainProduct(matrix, x)),
});

async function expectValues(matrix, options, expected) {
  const { values, converged } = await eigs(matrix, { count: expected.length, ...options });
  expect(converged).toBe(true);
  checkClose(
    values,
    expected,
    expected.map((value) => 1e-7 * Math.abs(value) || 1e-10),
  );
}

describe("eigs", () => {
  const smallest = { which: "smallest" };
  const cases = [12, 300].flatMap((n) => [1e12, 1e30, 1e100, 1e300].map((penalty) => [n, penalty]));

  test.each(cases)("of a bar of %d with its ends held by %d", async (n, penalty) => {
    const lowest = [1, 2, 3].map((k) => ofBar(n - 2, k));
    await expectValues(heldBar(n, penalty), smallest, lowest);
    await expectValues(heldBar(n, penalty), smallest, lowest.slice(0, 1));
    await expectValues(matrixFree(heldBar(n, penalty)), smallest, lowest);
    await expectValues(
      times(heldBar(n, penalty), -1),
      {},
      lowest.map((value) => -value),
    );
    await expectValues(heldBar(n, penalty), {}, [penalty, penalty]);
    // Next to such huge eigenvalues the iteration may fail, but must not claim a wrong one.
    const { values, converged } = await eigs(heldBar(n, penalty), { count: 3, maxIterations: 100 });
    if (converged || n === 12) expect(values[2]).toBeCloseTo(ofBar(n - 2, n - 2), 7);
  });

  test("of a large grid with an edge held by a penalty", async () => {
    const matrix = withPenalty(grid([80, 81]), (row) => row < 80, 1e30);
    await expectValues(matrix, smallest, [2 * ofBar(80, 1), ...repeat(2, ofBar(80, 1) + ofBar(80, 2))]);
  });

  test.each([1e-300, 1e-160, 1e160, 1e300])("of a matrix that is scaled by %d", async (factor) => {
    for (const matrix of [tridiagonal(12, -1, 2, -1), tridiagonal(150, -1, 2, -1)]) {
      const n = matrix.rows;
      await expectValues(times(matrix, factor), smallest, [factor * ofBar(n, 1)]);
      await expectValues(times(matrix, factor), {}, [factor * ofBar(n, n)]);
    }
    await expectValues(times(grid([80, 80]), factor), smallest, [2 * factor * ofBar(80, 1)]);
  });

  test("of a star's Laplacian finds 0 and 1, though one row is 30,000 times the others", async () => {
    await expectValues(
      fromTriplets(laplacianOf(repeat(29_999, 0).map((_, leaf) => [0, leaf + 1]))),
      smallest,
      [0, 1],
    );
  });
});

test("pagerank of an undirected star of 30,000 vertices converges", async () => {
  const n = 30_000;
  const [hubs, leaves] = [repeat(n - 1, 0), repeat(n - 1, 0).map((_, leaf) => leaf + 1)];
  const star = fromTriplets({
    rows: n,
    cols: n,
    rowIdx: [...hubs, ...leaves],
    colIdx: [...leaves, ...hubs],
    values: repeat(2 * n - 2, 1),
  });
  const { scores, converged, notes } = await pagerank(star);
  const hub = (0.85 + 0.15 / n) / 1.85;
  const error = scores.reduce(
    (sum, score, vertex) => sum + Math.abs(score - (vertex ? (1 - hub) / (n - 1) : hub)),
    0,
  );
  expect([converged, error <= 1e-10, notes]).toEqual([true, true, []]);
  expect((await pagerank(star, { maxIterations: 20 })).converged).toBe(false);
  expect((await pagerank(star, { tolerance: 1e-20 })).notes.join()).toMatch(/rounding/);
});
