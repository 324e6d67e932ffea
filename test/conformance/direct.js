// The direct solver, against dense elimination and matrices of known rank. It runs on the CPU whatever the backend.

import fc from "fast-check";
import { createSolver, solve } from "../../src/index.ts";
import { check, checkClose, checkEqual } from "../support/check.js";
import { factorable } from "../support/factorable.js";
import { plainProduct, ramp, random } from "../support/matrices.js";
import { grid, norm, residualOf, solveDense } from "../support/systems.js";

/** Pieces and legs of a few fronts, fronts of a few rows on all threads, and a pause after each step. */
export const FINE = { frontWork: 3e4, leastLeg: 20, sliceNs: 2000, handOffWork: 0 };
export const RUNS = Number(globalThis.process?.env?.SEGSUM_RUNS ?? 60);

export const recipes = (kind, nullity = fc.constant(0)) =>
  fc.record({
    kind: fc.constant(kind),
    seed: fc.nat(),
    size: fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 13, max: 150 })),
    rowLength: fc.constantFrom(1, 2, 4, 12),
    parts: fc.constantFrom(1, 1, 3),
    denseRows: fc.constantFrom(0, 0, 1, 3),
    pairShare: fc.constantFrom(0, 0.5, 1),
    splits: fc.boolean(),
    nullity,
  });

async function forAll(context, arbitrary, test) {
  const engines = await Promise.all([context.engine(), context.engine({}, FINE)]);
  const property = fc.asyncProperty(arbitrary, fc.constantFrom(0, 1), (recipe, which) =>
    test(factorable(recipe), { engine: engines[which], method: "direct" }, recipe),
  );
  await fc.assert(property, { seed: 12, numRuns: RUNS, unbiased: true, includeErrorInReport: true });
}

const regular = (kind) => (context) =>
  forAll(context, recipes(kind), async ({ rows, matrix, inertia }, options) => {
    const b = ramp(rows.length);
    const { x, reason, factorization } = await solve(matrix, b, options);
    const expected = solveDense(rows, b);
    checkEqual([reason, factorization.zeroPivots.length], ["converged", 0]);
    checkClose(x, expected, 1e-11 * norm(expected));
    if (kind === "lu") return;
    checkEqual(Object.values(factorization.inertia), Object.values(inertia), "the inertia");
    checkEqual([factorization.kind], [inertia.positive && inertia.negative ? "ldlt" : "cholesky"]);
  });

const singular = (kind) => (context) =>
  forAll(
    context,
    recipes(kind, fc.constantFrom(1, 1, 2, 9)),
    async ({ rows, matrix, inertia }, options, { seed }) => {
      const next = random(seed);
      const [inRange, outside] = [plainProduct(matrix, ramp(rows.length)), rows.map(() => 1 + next())];
      const [solved, unsolved] = await solve(matrix, [inRange, outside], options);
      const { zeroPivots } = unsolved.factorization;
      checkEqual(zeroPivots.length, inertia.zero, "the zero pivots");
      if (kind !== "lu")
        checkEqual(Object.values(unsolved.factorization.inertia), Object.values(inertia), "the inertia");
      check(
        solved.converged && (residualOf(matrix, solved.x, inRange) || 0) < 1e-9,
        `a consistent b: ${solved.reason}`,
      );
      check(
        zeroPivots.every((unknown) => solved.x[unknown] === 0),
        "an undetermined unknown is not 0",
      );
      checkEqual([unsolved.converged, unsolved.reason], [false, "singular"]);
      check(
        residualOf(matrix, unsolved.x, outside) <= 1 + 1e-12 && /singular/.test(unsolved.notes),
        "x or its note",
      );
    },
  );

/** Large enough for many pieces. The second has a diagonal of zeros. */
const CUBES = {
  cholesky: () => grid([17, 17, 17]),
  ldlt: () => grid([12, 16, 18], undefined, -6),
  lu: () => grid([14, 14, 14], (cell, neighbour) => (neighbour < cell ? 1.5 : -0.7)),
};

export const directCases = {
  "Cholesky agrees with dense elimination": regular("cholesky"),
  "LDLᵀ agrees with dense elimination, and finds the inertia": regular("ldlt"),
  "LU agrees with dense elimination": regular("lu"),
  "a semidefinite matrix gets its zero pivots": singular("cholesky"),
  "a singular indefinite matrix gets its zero pivots": singular("ldlt"),
  "a singular unsymmetric matrix gets its zero pivots": singular("lu"),

  async "new values of any kind are factored on the same pattern"(context) {
    const kinds = fc.array(fc.constantFrom("cholesky", "ldlt", "lu"), { minLength: 3, maxLength: 3 });
    const sequences = fc
      .tuple(recipes("lu"), kinds)
      .map(([recipe, kinds]) => ({ ...recipe, size: 1 + (recipe.size % 40), kinds }));
    await forAll(context, sequences, async (_, options, recipe) => {
      const versions = recipe.kinds.map(
        (kind, index) => factorable({ ...recipe, kind, seed: recipe.seed + index }).rows,
      );
      const lines = versions[0].map((row, i) =>
        [...row.keys()].filter((j) => versions.some((rows) => rows[i][j] !== 0)),
      );
      const valuesOf = (rows) => lines.flatMap((line, i) => line.map((j) => rows[i][j]));
      const rowPtr = lines.reduce((starts, line) => [...starts, starts.at(-1) + line.length], [0]);
      const { size } = recipe;
      const solver = await createSolver(
        { rows: size, cols: size, rowPtr, colIdx: lines.flat(), values: valuesOf(versions[2]) },
        options,
      );
      for (const rows of versions) {
        await solver.updateValues(valuesOf(rows));
        const expected = solveDense(rows, ramp(size));
        checkClose((await solver.solve(ramp(size))).x, expected, 1e-11 * norm(expected));
      }
      solver.dispose();
    });
  },

  async "factors have the same bits on any number of threads, in any pieces"(context) {
    const others = [
      context.engine({ workers: false }),
      context.engine({ threads: 3 }, { frontWork: 4e5, handOffWork: 0 }),
    ];
    for (const [kind, build] of Object.entries(CUBES)) {
      const matrix = build();
      const b = plainProduct(matrix, ramp(matrix.rows));
      const first = await solve(matrix, b, { engine: await context.engine(), method: "direct" });
      checkEqual([first.factorization.kind], [kind]);
      checkClose(first.x, ramp(matrix.rows), 1e-9);
      for (const engine of others)
        checkEqual((await solve(matrix, b, { engine: await engine, method: "direct" })).x, first.x, kind);
    }
  },
};
