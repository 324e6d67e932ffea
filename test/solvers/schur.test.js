// The block preconditioner for saddle points.

import { createEngine, createSolver, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose, checkEqual } from "../support/check.js";
import { scaled } from "../support/factorable.js";
import { staggered } from "../support/flows.js";
import { plainProduct, ramp } from "../support/matrices.js";
import { assemble, coupled, forEntries, mapEntries, renumbered } from "../support/patterns.js";
import { grid, residualOf } from "../support/systems.js";

const stokes = (k, options) => staggered(k, k, options);
/** The resistance spans four decades. */
const darcy = (k) =>
  staggered(k, k, {
    viscosity: 0,
    resistance: (cell) => 100 ** (Math.sin((9 * (cell % k)) / k) * Math.cos((7 * cell) / k / k)),
  });
const isPressure = (row) => row % 3 === 2;
const withPressureDiagonal = (matrix, value) =>
  assemble(matrix.rows, (add) => {
    forEntries(matrix, add);
    for (let row = 2; row < matrix.rows; row += 3) add(row, row, value);
  });

async function solved(matrix, options, x = ramp(matrix.rows)) {
  const result = await solve(matrix, plainProduct(matrix, x), {
    preconditioner: "schur",
    rtol: 1e-10,
    ...options,
  });
  expect(result.tried.filter((step) => step !== "direct: too large")).toEqual([
    `${options?.method ?? "bicgstab"} with schur: converged`,
  ]);
  checkClose(result.x, x, 1e-4);
  return result;
}

test.each([
  ["Darcy flow", darcy, 18],
  ["Stokes flow", stokes, 30],
  ["a short time step of Stokes flow", (k) => stokes(k, { resistance: () => 0.02 }), 30],
  ["a long channel", (k) => staggered(10 * k, k / 5), 30],
  ["a mild wind", (k) => stokes(k, { wind: 20 / k }), 40],
])("%s takes few iterations at any size", async (_, build, most) => {
  for (const k of [50, 150]) expect((await solved(build(k))).iterations).toBeLessThan(most);
});

describe.each([
  ["Darcy", darcy(50), 18],
  ["Stokes", stokes(50), 30],
])("%s flow", (_, matrix, most) => {
  test.each([
    ["in a random order", renumbered(matrix, 1)],
    ["with the other sign", mapEntries(matrix, (row, column, value) => -value)],
    [
      "with the other sign in its constraints",
      mapEntries(matrix, (row, column, value) => (isPressure(row) ? -value : value)),
    ],
    ["with a stabilised pressure", withPressureDiagonal(matrix, -0.01)],
    ["with a tiny pressure block of the same sign", withPressureDiagonal(matrix, 1e-12)],
    [
      "with rows of the identity",
      mapEntries(matrix, (row, column, value) => (row % 303 === 0 ? Number(row === column) : value)),
    ],
    [
      "with penalties",
      mapEntries(matrix, (row, column, value) => (row % 303 === 0 && row === column ? 1e30 : value)),
    ],
  ])("is as quick %s", async (_, changed) =>
    expect((await solved(changed)).iterations).toBeLessThan(1.3 * most),
  );

  test("is as quick in other units", async () => {
    const units = ramp(matrix.rows).map((_, row) => (isPressure(row) ? 1e-3 : 1e3));
    const x = ramp(matrix.rows).map((value, row) => value / units[row]);
    const changed = scaled(matrix, units, units);
    const result = await solve(changed, plainProduct(changed, x), { preconditioner: "schur", rtol: 1e-10 });
    checkClose(
      result.x.map((value, row) => value * units[row]),
      ramp(matrix.rows),
      1e-4,
    );
    expect(result.iterations).toBeLessThan(1.3 * most);
  });

  test("serves GMRES, and MINRES in its definite form", async () => {
    expect((await solved(matrix, { method: "gmres" })).iterations).toBeLessThan(2 * most);
    for (const sign of [1, -1]) {
      const signed = withPressureDiagonal(
        mapEntries(matrix, (row, column, value) => sign * value),
        sign * 1e-12,
      );
      expect((await solved(signed, { method: "minres" })).iterations).toBeLessThan(4 * most);
    }
  });

  test("has the same bits on any number of threads, and runs on the GPU", async () => {
    const answers = [];
    for (const options of [{ workers: false }, { threads: 3 }, { backend: "gpu" }]) {
      const engine = await createEngine({ backend: "cpu", ...options });
      answers.push(await solved(matrix, { engine }));
      await engine.dispose();
    }
    checkEqual(answers[1].x, answers[0].x);
    expect(answers[2].backend).toBe("gpu");
  });
});

describe("a closed box", () => {
  const box = stokes(50, { isClosed: true });

  test("is singular, and still solved", async () => {
    const b = plainProduct(box, ramp(box.rows));
    const { x, iterations } = await solve(box, b, { preconditioner: "schur" });
    expect(residualOf(box, x, b)).toBeLessThan(1e-8);
    expect(iterations).toBeLessThan(30);
  });

  test("may hold its mean pressure by one more multiplier", async () => {
    const last = box.rows;
    const held = assemble(last + 1, (add) => {
      forEntries(box, add);
      for (let row = 2; row < last; row += 3)
        for (const ends of [
          [row, last],
          [last, row],
        ])
          add(...ends, 1);
    });
    expect((await solved(held)).iterations).toBeLessThan(45);
  });
});

test("new values may turn one kind of flow into the other, and make other rows constraints", async () => {
  const [viscous, porous] = [stokes(40), darcy(40)].map((matrix) => withPressureDiagonal(matrix, 0));
  const pinned = mapEntries(viscous, (row, column, value) => (row === 302 && column === 302 ? 1e30 : value));
  const solver = await createSolver(viscous, { preconditioner: "schur", rtol: 1e-10 });
  for (const matrix of [porous, pinned, viscous]) {
    await solver.updateValues(matrix.values);
    const { x, iterations } = await solver.solve(plainProduct(matrix, ramp(4800)));
    checkClose(x, ramp(4800), 1e-4);
    expect(iterations).toBeLessThan(35);
  }
  solver.dispose();
});

test.each([
  ["no zero block", grid([30, 30]), /no zero block, so "amg" took/],
  ["no diagonal", coupled(grid([6, 6]), 0), /no diagonal, so "jacobi" took/],
  [
    "an unknown in all constraints",
    assemble(401, (add) => {
      add(400, 400, 1);
      for (let row = 0; row < 200; row++) {
        add(row, row, 1);
        for (const other of [row, 400])
          for (const ends of [
            [200 + row, other],
            [other, 200 + row],
          ])
            add(...ends, 1);
      }
    }),
    /too full, so "jacobi" took/,
  ],
])("with %s it falls back, and says so", async (_, matrix, note) => {
  const { x, notes } = await solve(matrix, plainProduct(matrix, ramp(matrix.rows)), {
    preconditioner: "schur",
    rtol: 1e-10,
  });
  checkClose(x, ramp(matrix.rows), 1e-5);
  expect(notes).toContainEqual(expect.stringMatching(note));
});

test.each([
  ["Darcy", () => darcy(250)],
  ["Stokes", () => stokes(250)],
  ["regularised Stokes", () => withPressureDiagonal(stokes(250), 1e-12)],
])("%s flow is solved by default where its factors do not fit", async (_, build) => {
  const matrix = build();
  const engine = await createEngine({ backend: "cpu", threads: 2, maxBytes: 100 * 2 ** 20 });
  expect((await solved(matrix, { engine, preconditioner: undefined })).tried[0]).toBe("direct: too large");
  await engine.dispose();
});
