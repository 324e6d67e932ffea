// Iterations on a renumbered copy of a scattered matrix.

import { createEngine, createSolver, solve } from "segsum";
import { afterAll, afterEach, expect, test, vi } from "vitest";
import { Renumbering } from "../../src/cpu/renumbering.js";
import { checkClose } from "../support/check.js";
import { elasticBlock } from "../support/elasticity.js";
import { plainProduct, ramp } from "../support/matrices.js";
import { scattered } from "../support/patterns.js";
import { grid } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
const idle = engine.memory.wasmUsedBytes;
const copies = vi.spyOn(Renumbering.prototype, "applyTo");
const permutations = vi.spyOn(Renumbering.prototype, "describeCopy");
afterAll(() => engine.dispose());
afterEach(() => {
  vi.clearAllMocks();
  expect(engine.memory.wasmUsedBytes).toBe(idle);
});

const ordered = grid([41, 41, 41], (cell, neighbour) => 1 + ((cell + neighbour) % 3));
const { matrix, order } = scattered(ordered);
const x = ramp(matrix.rows);
const b = plainProduct(matrix, x);
const rtol = 1e-10;

test.each([
  ["cg", "amg"],
  ["cg", "ic0"],
  ["bicgstab", "ilu0"],
])("%s with %s permutes its vectors once, and works as in a good order", async (method, preconditioner) => {
  const options = { engine, method, preconditioner, rtol };
  const result = await solve(matrix, b, options);
  checkClose(result.x, x, 1e-7);
  expect(permutations.mock.calls.length).toBeOneOf([2, 4]);
  const inOrder = new Float64Array(b.length);
  order.forEach((old, row) => (inOrder[old] = b[row]));
  expect(result.iterations).toBeLessThan(1.25 * (await solve(ordered, inOrder, options)).iterations);
});

test("several right-hand sides, a start, f32 and new values all keep the caller's order", async () => {
  const solver = await createSolver(matrix, { engine, preconditioner: "amg", innerPrecision: "f32", rtol });
  const results = await solver.solve([b, b.map((value) => -value)], { x0: [x.map((value) => value + 1), x] });
  results.forEach((result, side) =>
    checkClose(
      result.x,
      x.map((value) => (side ? -value : value)),
      1e-7,
    ),
  );
  const { matrix: changed } = scattered(grid([41, 41, 41], undefined, 0.01));
  await solver.updateValues(changed.values);
  checkClose((await solver.solve(plainProduct(changed, x))).x, x, 1e-7);
  expect(copies).toHaveBeenCalledTimes(2);
  solver.dispose();
});

test.each(["nearNullSpace", "coordinates"])(
  "the caller's %s and blocks are renumbered with the matrix",
  async (option) => {
    const body = elasticBlock(140, 12, 12);
    const { matrix, order } = scattered(body.matrix, 3);
    const arrange = (vector) => Float64Array.from(order, (old) => vector[old]);
    const help =
      option === "coordinates"
        ? { coordinates: arrange(body.coordinates) }
        : { blockSize: 3, nearNullSpace: body.rigidMotions.map(arrange) };
    const x = ramp(matrix.rows);
    const result = await solve(matrix, plainProduct(matrix, x), {
      engine,
      preconditioner: "amg",
      ...help,
      rtol,
    });
    checkClose(result.x, x, 1e-5);
    expect(copies).toHaveBeenCalledOnce();
    expect(result.iterations).toBeLessThan(40);
  },
);

test("the caller's own preconditioner sees the caller's order", async () => {
  const seen = [];
  const preconditioner = (r, z) => (z.set(r), void (seen[0] ??= r.map((value) => (value * b[0]) / r[0])));
  await solve(matrix, b, { engine, method: "cg", preconditioner, maxIterations: 2 });
  checkClose(seen[0], b, 1e-12);
});

test("an operator is renumbered for a solve only if its layout is", async () => {
  for (const layout of ["csr", "packed"]) {
    const operator = await engine.load(matrix, { layout });
    vi.clearAllMocks();
    checkClose((await solve(operator, b, { preconditioner: "jacobi", rtol })).x, x, 1e-7);
    expect(copies.mock.calls.some((call) => !call[3])).toBe(layout === "packed");
    operator.dispose();
  }
});

test("no copy is made for a brief iteration, or where memory is short", async () => {
  const { matrix: dominant } = scattered(grid([41, 41, 41], undefined, 100));
  checkClose((await solve(dominant, plainProduct(dominant, x), { engine })).x, x, 1e-7);
  const small = await createEngine({ backend: "cpu", threads: 1, maxBytes: 48e6 });
  const result = await solve(matrix, b, { engine: small, preconditioner: "amg", rtol });
  checkClose(result.x, x, 1e-7);
  await small.dispose();
  expect(copies).not.toHaveBeenCalled();
});

test("the bits are the same on any number of threads", async () => {
  const serial = await createEngine({ backend: "cpu", workers: false });
  expect((await solve(matrix, b, { engine: serial })).x).toEqual((await solve(matrix, b, { engine })).x);
  await serial.dispose();
});
