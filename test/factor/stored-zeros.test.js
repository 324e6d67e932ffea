import fc from "fast-check";
import { createSolverSync, factorizeSync, solveSync } from "segsum";
import { expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { fromRows, plainProduct, ramp, random } from "../support/matrices.js";
import { forEntries, skewed } from "../support/patterns.js";
import { grid, tridiagonal } from "../support/systems.js";

/** The matrix with more entries, in symmetric pairs at random places. Each pair has the value that `valueOf` gives it. */
function padded(matrix, seed, valueOf) {
  const next = random(seed);
  const lines = Array.from({ length: matrix.rows }, () => []);
  forEntries(matrix, (row, column, value) => lines[row].push([column, value]));
  for (let row = 0; row < matrix.rows; row++) {
    const column = Math.floor(matrix.rows * next());
    lines[row].push([column, valueOf(row)]);
    lines[column].push([row, valueOf(row)]);
  }
  return fromRows(lines);
}

const KINDS = [
  ["cholesky", grid([30, 30])],
  ["ldlt", grid([30, 30], undefined, -0.3)],
  ["lu", skewed(grid([10, 10, 9]))],
  ["lu", tridiagonal(900, -1, 4, -2)],
];

test.each(KINDS)("stored zeros cost %s no fill", (kind, matrix) => {
  const b = plainProduct(matrix, ramp(900));
  const { x, factorization } = solveSync(
    padded(matrix, 1, () => 0),
    b,
    { method: "direct" },
  );
  checkClose(x, ramp(900), 1e-9);
  expect(factorization.kind).toBe(kind);
  expect(factorization.entries).toBeLessThan(
    1.1 * solveSync(matrix, b, { method: "direct" }).factorization.entries,
  );
});

test.each(KINDS)("%s analyses the full pattern when a zero is first filled in, and keeps it", (_, matrix) => {
  const factors = factorizeSync(padded(matrix, 1, () => 0));
  const sizes = [0, 1e-3, 0].map((value) => {
    const next = padded(matrix, 1, (row) => (row === 5 ? value : 0));
    factors.updateValues(next.values);
    checkClose(factors.solve(plainProduct(next, ramp(900))), ramp(900), 1e-9);
    return factors.entries;
  });
  expect([sizes[1] > 1.5 * sizes[0], sizes[2]]).toEqual([true, sizes[1]]);
  factors.dispose();
});

/** A grid with nodes of three unknowns, whose blocks are stored whole. `isCoupled` says which of their entries are not 0. */
function nodesOfThree(isCoupled) {
  const lines = Array.from({ length: 3 * 900 }, () => []);
  forEntries(grid([30, 30]), (row, column, value) => {
    for (let i = 0; i < 3; i++)
      for (let j = 0; j < 3; j++)
        lines[3 * row + i].push([
          3 * column + j,
          i === j ? value : isCoupled(3 * row + i, 3 * column + j) ? value / 4 : 0,
        ]);
  });
  return fromRows(lines);
}

test("a few zeros do not break up the nodes of a mesh, and fields that do not touch are factored apart", () => {
  const entriesOf = (matrix) =>
    solveSync(matrix, ramp(matrix.rows), { method: "direct" }).factorization.entries;
  expect(entriesOf(nodesOfThree((i, j) => (i + j) % 7 !== 0 || Math.abs(i - j) > 50))).toBe(
    entriesOf(nodesOfThree(() => true)),
  );
  expect(entriesOf(nodesOfThree(() => false))).toBeLessThan(3.3 * entriesOf(grid([30, 30])));
});

test("any sequence of values with zeros that come and go is solved", () => {
  const shares = fc.array(fc.constantFrom(0, 0, 0.1, 1), { minLength: 2, maxLength: 5 });
  const property = fc.property(
    fc.nat(),
    fc.integer({ min: 2, max: 9 }),
    fc.boolean(),
    shares,
    (seed, k, isSkewed, shares) => {
      const next = random(seed);
      const base = isSkewed ? skewed(grid([k, k], undefined, 2)) : grid([k, k], undefined, 2);
      const matrices = shares.map((share) => {
        const values = ramp(k * k).map((value) => (next() < share ? value / 30 : 0));
        return padded(base, seed, (row) => values[row]);
      });
      const [factors, solver] = [factorizeSync(matrices[0]), createSolverSync(matrices[0])];
      for (const matrix of matrices) {
        const b = plainProduct(matrix, ramp(k * k));
        for (const owner of [factors, solver]) owner.updateValues(matrix.values);
        for (const x of [factors.solve(b), solver.solve(b).x]) checkClose(x, ramp(k * k), 1e-11);
      }
      for (const owner of [factors, solver]) owner.dispose();
    },
  );
  fc.assert(property, { seed: 24, numRuns: 200 });
});
