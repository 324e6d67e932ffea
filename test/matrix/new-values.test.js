import fc from "fast-check";
import { createEngine, createSolver, createSolverSync, fromCsc, fromDense, loadSync } from "segsum";
import { afterAll, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { fromRows, ramp, random, repeat } from "../support/matrices.js";

const engine = await createEngine({ backend: "cpu", threads: 1 });
afterAll(() => engine.dispose());

/** [[2, 1], [0, 4]] by columns, with its zero stored. */
const columnsOf = (values) => ({ rows: 2, cols: 2, colPtr: [0, 2, 4], rowIdx: [0, 1, 0, 1], values });

test("columns and triplets land in their places, in a pattern with unsorted and repeated columns", async () => {
  const sizes = fc.integer({ min: 1, max: 9 });
  const property = fc.asyncProperty(
    fc.nat(),
    sizes,
    sizes,
    fc.constantFrom("csr", "packed"),
    async (seed, rows, cols, layout) => {
      const next = random(seed);
      const below = (end) => Math.floor(end * next());
      const lines = repeat(rows, 0).map(() => repeat(below(6), 0).map(() => [below(cols), 7]));
      const positions = lines.flatMap((line, row) => line.map(([column]) => [row, column]));
      const operator = await engine.load(fromRows(lines, cols), { layout });
      for (let round = 0; round < 4; round++) {
        const chosen = positions.map(() => positions[below(positions.length)]);
        if (round % 2) chosen.sort((a, b) => a[1] - b[1]);
        const indices =
          round % 2
            ? {
                colPtr: repeat(cols + 1, 0).map(
                  (_, end) => chosen.filter(([, column]) => column < end).length,
                ),
              }
            : { colIdx: chosen.map(([, column]) => column) };
        const given = { rows, cols, rowIdx: chosen.map(([row]) => row), ...indices };
        for (const values of [0, 1].map(() => chosen.map(() => below(9)))) {
          await operator.updateValues({ ...given, values });
          const expected = new Float64Array(rows);
          chosen.forEach(([row, column], entry) => (expected[row] += values[entry] * ramp(cols)[column]));
          expect(await operator.multiply(ramp(cols))).toEqual(expected);
        }
      }
      operator.dispose();
    },
  );
  await fc.assert(property, { seed: 4 });
});

test("indices that are changed in place are read again", () => {
  const operator = loadSync(
    fromDense([
      [1, 1],
      [1, 1],
    ]),
  );
  const triplets = { rows: 2, cols: 2, rowIdx: Uint32Array.of(0), colIdx: Uint32Array.of(1), values: [3] };
  operator.updateValues(triplets);
  triplets.rowIdx[0] = 1;
  operator.updateValues(triplets);
  expect([...operator.multiply([1, 2])]).toEqual([0, 6]);
});

test.each([createSolver, createSolverSync])(
  "a solver takes columns, and warns of their bare values (%#)",
  async (create) => {
    const columns = columnsOf([1, 0, 1, 1]);
    const solver = await create(fromCsc(columns));
    columns.values.splice(0, 4, 2, 0, 1, 4);
    await solver.updateValues(columns.values);
    expect((await solver.solve([4, 8])).notes).toEqual([expect.stringMatching(/fromCsc.*by rows/)]);
    await solver.updateValues(columns);
    const { x, notes } = await solver.solve([4, 8]);
    checkClose(x, [1, 2], 1e-15);
    expect(notes).toEqual([]);

    columns.values[1] = 1;
    await solver.updateValues(columns.values);
    expect((await solver.solve([4, 8])).notes, "a symmetric matrix is the same by rows").toEqual([]);
  },
);

test.each([
  [columnsOf([1, 0, 1, 1]), "invalid-matrix", /values\[1\] is at \(1, 0\), which is outside the pattern/],
  [{ rows: 2, cols: 2, rowIdx: [2], colIdx: [0], values: [1] }, "invalid-matrix", /rowIdx\[0\] is 2/],
  [{ rows: 2, cols: 2, rowIdx: [0], colIdx: [0], values: [1, 2] }, "invalid-matrix", /rowIdx has length 1/],
  [{ rows: 2, cols: 2, rowIdx: [0], values: [1] }, "invalid-argument", /colIdx is undefined/],
  [{ rows: 3, cols: 2, rowIdx: [0], colIdx: [0], values: [1] }, "dimension-mismatch", /3 × 2, but was 2 × 2/],
  [{ rows: 2, cols: 2, rowIdx: [0], colIdx: [0], values: [NaN] }, "not-finite", /NaN/],
])("bad columns or triplets %# are refused, and the old values stay", (given, code, message) => {
  const solver = createSolverSync(
    fromDense([
      [2, 1],
      [0, 4],
    ]),
  );
  expect(() => solver.updateValues(given)).toThrow(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
  checkClose(solver.solve([4, 8]).x, [1, 2], 1e-15);
});
