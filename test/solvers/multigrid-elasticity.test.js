// Multigrid with rigid motions: from the nodes' positions, and from the matrix alone.

import { createEngine, createSolver, eigs, solve } from "segsum";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { Krylov } from "../../src/iterative/krylov.js";
import { checkClose, checkEqual } from "../support/check.js";
import { elasticBlock, planeLattice } from "../support/elasticity.js";
import { plainProduct, ramp } from "../support/matrices.js";
import { grid } from "../support/systems.js";

/** For a load whose answer is known, and is smooth enough to bend the body. */
async function solved(matrix, options) {
  const x = ramp(matrix.rows).map((value, row) => (value + row) / matrix.rows);
  const result = await solve(matrix, plainProduct(matrix, x), {
    preconditioner: "amg",
    rtol: 1e-11,
    ...options,
  });
  expect(result.reason).toBe("converged");
  checkClose(result.x, x, 1e-7);
  return result;
}

describe("coordinates", () => {
  const { matrix, coordinates, rigidMotions } = elasticBlock(40, 5, 5);

  test("serve as the rigid motions do, flat or as points, and far from the origin", async () => {
    const { iterations } = await solved(matrix, { blockSize: 3, nearNullSpace: rigidMotions });
    expect(iterations).toBeLessThan(25);
    const points = Array.from({ length: matrix.rows / 3 }, (_, node) =>
      coordinates.slice(3 * node, 3 * node + 3),
    );
    for (const given of [
      coordinates,
      Float32Array.from(coordinates),
      points,
      coordinates.map((value) => value + 1e12),
    ])
      expect(Math.abs((await solved(matrix, { coordinates: given })).iterations - iterations)).toBeLessThan(
        2,
      );
  });

  test.each([
    ["a truss", false],
    ["a frame, whose nodes have angles", true],
  ])("in a plane serve %s", async (_, bends) => {
    // The truss's numbers would also fit nodes in space.
    const { matrix, points } = planeLattice(240, 11, bends);
    for (const coordinates of [points, points.flat()])
      expect((await solved(matrix, { coordinates })).iterations).toBeLessThan(30);
  });

  test("change nothing for one unknown at each node", async () => {
    const coordinates = Array.from({ length: 900 }, (_, cell) => [cell % 30, Math.floor(cell / 30)]);
    expect(await solved(grid([30, 30]), { coordinates })).toEqual(await solved(grid([30, 30])));
  });

  test.each([
    [{ coordinates: coordinates.slice(3) }, "dimension-mismatch", /4317 numbers.*4320 rows/],
    [{ coordinates: [] }, "dimension-mismatch", /0 numbers/],
    [{ coordinates, blockSize: 4 }, "dimension-mismatch", /1080 nodes of 4/],
    [{ coordinates: [[0, 0, 0, 0]] }, "invalid-argument", /coordinates\[0\].*2 or 3/],
    [
      {
        coordinates: [
          [0, 0, 0],
          [0, 0],
        ],
      },
      "dimension-mismatch",
      /coordinates\[1\]/,
    ],
    [{ coordinates: coordinates.with(7, NaN) }, "not-finite", /coordinates\[7\]/],
    [{ coordinates: 3 }, "invalid-argument", /coordinates/],
    [{ coordinates, nearNullSpace: rigidMotions }, "invalid-argument", /either/],
  ])("that do not fit are refused (%#)", (options, code, message) =>
    expect(solved(matrix, options)).rejects.toMatchObject({ code, message: expect.stringMatching(message) }),
  );
});

describe("without help", () => {
  const beam = elasticBlock(150, 4, 4).matrix;

  test("a slender beam is found to be slow, and gets its rotations from the matrix", async () => {
    const { tried, iterations } = await solved(beam);
    expect(tried).toEqual(["cg with amg: slow", "cg with adaptive amg: converged"]);
    expect(iterations).toBeLessThan(100);
  });

  test("a stout body does without", async () =>
    expect((await solved(elasticBlock(12, 12, 12).matrix)).tried).toEqual(["cg with amg: converged"]));

  test.each([
    ["a beam", beam, 75],
    ["a plane truss", planeLattice(240, 11, false).matrix, 40],
  ])("a solver for %s finds them at once, and keeps them for new values", async (_, matrix, most) => {
    const searches = vi.spyOn(Krylov, "record");
    onTestFinished(() => searches.mockRestore());
    const solver = await createSolver(matrix, { preconditioner: "amg", rtol: 1e-11 });
    await solver.updateValues(matrix.values.map((value) => 3 * value));
    const exact = ramp(matrix.rows);
    const { x, tried, iterations } = await solver.solve(
      plainProduct(matrix, exact).map((value) => 3 * value),
    );
    expect([tried, searches.mock.calls.length]).toEqual([["cg with adaptive amg: converged"], 3]);
    expect(iterations).toBeLessThan(most);
    checkClose(x, exact, 1e-5);
    solver.dispose();
  });

  test("the bits are the same on any number of threads", async () => {
    const answers = [];
    for (const options of [{ workers: false }, { threads: 3 }]) {
      const engine = await createEngine({ backend: "cpu", ...options });
      answers.push((await solved(beam, { engine })).x);
      await engine.dispose();
    }
    checkEqual(...answers);
  });

  test("LOBPCG gains from them too", async () => {
    const engine = await startEngine({ backend: "cpu" }, { ...DEFAULT_TUNING, eigenCost: -1 });
    onTestFinished(() => engine.dispose());
    const { method, converged, iterations } = await eigs(beam, {
      engine,
      count: 3,
      which: "smallest",
      tolerance: 1e-5,
    });
    expect([method, converged]).toEqual(["lobpcg", true]);
    expect(iterations).toBeLessThan(150);
  });
});
