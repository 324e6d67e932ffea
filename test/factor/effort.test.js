// Choices of the factorization and of refinement that only save work, counted in entries and substitutions.

import { createSolverSync, factorizeSync, solveSync } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { list } from "../support/constructed.js";
import { plainProduct, ramp, random } from "../support/matrices.js";
import { coupled, mapEntries } from "../support/patterns.js";
import { dense, grid } from "../support/systems.js";

const direct = { method: "direct" };

test.each([
  [
    "long rows take its backward error above rounding level",
    () => dense(list(1200, (i) => list(1200, (j) => 1 + (i === j)))),
    1e-9,
  ],
  [
    "its factors err by a few digits",
    () => grid([30, 30], (cell, neighbour) => Number(cell !== neighbour), 1e-8),
    1e-6,
  ],
])("a solver that has tested its factors substitutes once, though %s", (_, build, error) => {
  const matrix = build();
  const solver = createSolverSync(matrix, direct);
  const { x, iterations } = solver.solve(plainProduct(matrix, ramp(matrix.rows)));
  solver.dispose();
  expect(iterations).toBe(1);
  checkClose(x, ramp(matrix.rows), error);
});

describe("a grid of random entries", () => {
  const next = random(1);
  const matrix = mapEntries(grid([25, 25]), () => next() - 0.5);
  const { iterations, factorization } = solveSync(matrix, plainProduct(matrix, ramp(625)), direct);

  test("needs no check of one small correction", () => expect(iterations).toBe(2));

  test("keeps its planned pivots though they are not the largest", () =>
    expect(factorization.entries).toBeLessThan(20_000));
});

test("new values that would double the factors get an analysis of their own", () => {
  const [strong, weak] = [100, 1e-6].map((diagonal) => coupled(grid([30, 30]), diagonal));
  const factors = factorizeSync(strong);
  const first = factors.entries;
  factors.updateValues(weak.values);
  expect(factors.entries).toBeLessThan(1.5 * first);
  factors.dispose();
});
