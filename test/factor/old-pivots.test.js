// New values keep the old pivots while those pass their test. A step that allocates nothing has kept them.

import fc from "fast-check";
import { createSolverSync, factorizeSync } from "segsum";
import { expect, test } from "vitest";
import { syncHeap } from "../../src/calls/sync-heap.js";
import { checkClose } from "../support/check.js";
import { factorable } from "../support/factorable.js";
import { plainProduct, ramp, random } from "../support/matrices.js";
import { runNode } from "../support/process.js";
import { dense, grid, tridiagonal } from "../support/systems.js";

/** Whether the step has taken no block of Wasm memory, and has not scaled the matrix anew. */
function keepsPivots(factors, values) {
  const heap = syncHeap();
  let calls = 0;
  const { exportsOf, allocations } = heap;
  heap.exportsOf = (module) =>
    new Proxy(
      {},
      { get: (_, name) => ((calls += /Matching|scaleBy/.test(name)), exportsOf.call(heap, module)[name]) },
    );
  factors.updateValues(values);
  delete heap.exportsOf;
  return calls === 0 && heap.allocations === allocations;
}

function warm(matrix) {
  const factors = factorizeSync(matrix);
  factors.updateValues(matrix.values);
  return factors;
}

const full = (rows) => ({
  ...dense(rows.map((row) => row.map(() => 1))),
  values: Float64Array.from(rows.flat()),
});

test("the same values keep their pivots, of every kind, and so do values of another size", () => {
  const recipes = fc.record({
    kind: fc.constantFrom("cholesky", "ldlt", "lu"),
    seed: fc.nat(),
    size: fc.integer({ min: 1, max: 40 }),
    rowLength: fc.constantFrom(1, 2, 12),
    pairShare: fc.constantFrom(0, 0.5, 1),
    splits: fc.boolean(),
  });
  const property = fc.property(recipes, (recipe) => {
    const { matrix, inertia } = factorable({ ...recipe, parts: 1, denseRows: 0, nullity: 0 });
    const factors = warm(matrix);
    for (const unit of [1, 1e-12, 1e12]) {
      expect(
        keepsPivots(
          factors,
          matrix.values.map((value) => value * unit),
        ),
      ).toBe(true);
      const b = plainProduct(matrix, ramp(matrix.rows)).map((value) => value * unit);
      checkClose(factors.solve(b, { refine: false }), ramp(matrix.rows), 1e-8);
      if (recipe.kind !== "lu") expect(factors.inertia).toEqual(inertia);
    }
    factors.dispose();
  });
  fc.assert(property, { seed: 9, numRuns: 300 });
});

test("any sequence of values on one pattern is solved, with the right inertia and zero pivots", () => {
  const kinds = fc.array(
    fc.record({
      kind: fc.constantFrom("cholesky", "ldlt", "lu"),
      seed: fc.nat(),
      nullity: fc.constantFrom(0, 0, 1),
      unit: fc.constantFrom(1, 1e9, 1e-9, 1e250),
    }),
    { minLength: 2, maxLength: 6 },
  );
  const property = fc.property(fc.integer({ min: 1, max: 7 }), kinds, (size, recipes) => {
    let factors;
    for (const { unit, ...recipe } of recipes) {
      const { rows, inertia } = factorable({
        ...recipe,
        size,
        rowLength: 3,
        parts: 1,
        denseRows: 0,
        pairShare: 0.5,
      });
      const matrix = full(rows.map((row) => row.map((value) => value * unit)));
      if (factors) factors.updateValues(matrix.values);
      else factors = factorizeSync(matrix);
      expect(factors.zeroPivots).toHaveLength(inertia.zero);
      if (recipe.kind !== "lu") expect(factors.inertia).toEqual(inertia);
      if (!inertia.zero)
        checkClose(factors.solve(plainProduct(matrix, ramp(size)), { refine: false }), ramp(size), 1e-8);
    }
    factors.dispose();
  });
  fc.assert(property, { seed: 9, numRuns: 500 });
});

test.each([
  ["fronts", 1],
  ["sparse rows", 1.5],
])("a pivot of %s that has become small beside its neighbours is not kept", (_, above) => {
  const factors = warm(
    full([
      [1, above],
      [1, 4],
    ]),
  );
  const matrix = full([
    [1e-4, above],
    [1, 1e-4],
  ]);
  expect(keepsPivots(factors, matrix.values)).toBe(false);
  checkClose(factors.solve(plainProduct(matrix, [0.1, 0.7]), { refine: false }), [0.1, 0.7], 1e-15);
});

test("pivots of one sign are kept however small they are beside their neighbours", () => {
  const factors = warm(
    full([
      [2, 1],
      [1, 2],
    ]),
  );
  for (const values of [
    [1e-3, 1, 1, 1e4],
    [1e4, 1, 1, 1e-3],
  ])
    expect(keepsPivots(factors, values)).toBe(true);
});

test.each([1, 1.5])("a small pivot that was examined is kept, until it may be a zero (%f)", (above) => {
  const leaky = (leak) => tridiagonal(6, -1, (i) => (i > 0) + above * (i < 5) + leak, -above);
  const factors = warm(leaky(1e-9));
  expect([keepsPivots(factors, leaky(5e-10).values), factors.zeroPivots]).toEqual([true, []]);
  const next = random(3);
  const floating = leaky(0).values.map((value) => 0.1 * value * (1 + 2e-16 * next()));
  expect([keepsPivots(factors, floating), factors.zeroPivots.length]).toEqual([false, 1]);
});

test("a small pivot that has shrunk by much is examined again", () => {
  const leaky = (leak) => tridiagonal(6, -1, (i) => (i > 0) + (i < 5) + leak, -1);
  expect(keepsPivots(warm(leaky(1e-7)), leaky(1e-10).values)).toBe(false);
});

test("large fronts are factored anew, where dense kernels are quicker, and a small solver keeps its pivots too", () => {
  const cube = grid([7, 7, 7]);
  expect(keepsPivots(warm(cube), cube.values)).toBe(false);
  const chain = tridiagonal(200_000, -1, 3, -1);
  expect(keepsPivots(warm(chain), chain.values), "and one that would hold up the thread").toBe(false);

  const shares = [];
  const square = grid([5, 5]);
  const solver = createSolverSync(square, { onProgress: ({ factored }) => shares.push(factored) });
  solver.updateValues(square.values);
  expect(shares).toEqual([0, 0.99, 1, 0, 1]);
});

test("a warm Newton step makes no garbage, with values by rows or as triplets", async () => {
  const script = `
    import { factorizeSync, fromTriplets } from "./dist/node/index.js";
    import { getHeapStatistics } from "node:v8";
    const given = { rows: 2, cols: 2, rowIdx: [1, 0, 0, 1], colIdx: [1, 0, 1, 0], values: Float64Array.of(0, 2, 1, 1) };
    const matrix = fromTriplets(given);
    const [factors, b, options] = [factorizeSync(matrix), Float64Array.of(1, 2), { out: new Float64Array(2) }];
    const bytesOfStep = (values) => {
      const before = getHeapStatistics().used_heap_size;
      for (let step = 0; step < 5000; step++) {
        factors.updateValues(values);
        factors.solve(b, options);
      }
      return Math.abs(getHeapStatistics().used_heap_size - before) / 5000;
    };
    for (const values of [matrix.values, given])
      console.log(Math.min(...Array.from({ length: 40 }, () => bytesOfStep(values))));`;
  const { stdout } = await runNode([
    "--no-concurrent-recompilation",
    "--input-type=module",
    "--eval",
    script,
  ]);
  // The smallest object has 16 bytes.
  expect(
    stdout
      .trim()
      .split("\n")
      .map((bytes) => bytes < 2 || bytes),
  ).toEqual([true, true]);
});
