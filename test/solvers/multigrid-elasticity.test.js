// Multigrid with rigid motions: from the nodes' positions, and from the matrix alone.

import { solve } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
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
