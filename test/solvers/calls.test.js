// A call means what it says: its inputs as they are when it is made, and a word on whatever it cannot use.

import {
  createEngine,
  createSolver,
  createSolverSync,
  eigs,
  loadSync,
  pagerank,
  solve,
  solveSync,
} from "segsum";
import { afterAll, describe, expect, test } from "vitest";
import { checkClose, checkFails } from "../support/check.js";
import { plainProduct, ramp, repeat } from "../support/matrices.js";
import { runScript } from "../support/process.js";
import { dense, grid, tridiagonal } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
afterAll(() => engine.dispose());
const twice = () =>
  dense([
    [2, 0],
    [0, 2],
  ]);
const BAR = tridiagonal(30, -1, 2, -1);
const large = await engine.load(grid([300, 300]));
const keepBusy = () => Promise.all(repeat(4, new Float64Array(90_000)).map((x) => large.multiply(x)));

describe("inputs are taken when the call is made", () => {
  test("in a program's first calls", async () => {
    const { stdout } = await runScript(`
      import { eigs, fromDense, pagerank, solve } from "segsum";
      const [A, b] = [fromDense([[2, 0], [0, 2]]), new Float64Array(2)];
      const solves = [2, 4, 6].map((value) => solve(A, b.fill(value)));
      const [pairs, ranks] = [eigs(A), pagerank(A)];
      A.values.fill(7);
      A.colIdx.fill(0);
      const x = (await Promise.all(solves)).map(({ x }) => x[0]);
      console.log([...x, (await pairs).values[0], (await ranks).scores[0]].map((value) => value.toFixed(6)).join());`);
    expect(stdout.split(",").map(Number)).toEqual([1, 2, 3, 2, 0.5]);
  });

  test("on a busy engine, and behind a solver's earlier calls", async () => {
    const solver = await createSolver(twice(), { engine });
    const [b, values] = [new Float64Array(2), new Float64Array(2)];
    const busy = keepBusy();
    const calls = [2, 4, 6].flatMap((value) => [solve(twice(), b.fill(value), { engine }), solver.solve(b)]);
    void solver.updateValues(values.fill(3));
    calls.push(solver.solve([b]).then(([result]) => result));
    [b, values].forEach((array) => array.fill(NaN));
    checkClose(
      (await Promise.all(calls)).map(({ x }) => x[0]),
      [1, 1, 2, 2, 3, 3, 2],
      1e-14,
    );
    await busy;
  });

  test("by write and updateValues, and from a resident b that is then written or disposed of", async () => {
    const [operator, vector, values] = [
      await engine.load(twice()),
      engine.vector([0, 0]),
      new Float64Array(2),
    ];
    const busy = keepBusy();
    void vector.write(values.fill(8));
    void operator.updateValues(values.fill(4));
    const first = solve(operator, vector);
    void vector.write(values.fill(12));
    const second = solve(twice(), [vector], { engine });
    values.fill(NaN);
    vector.dispose();
    checkClose([(await first).x[0], (await second)[0].x[0]], [2, 6], 1e-14);
    await busy;
  });
});

describe("an unknown option", () => {
  test.each([
    ["tol", "rtol"],
    ["tolerance", "rtol"],
    ["maxiter", "maxIterations"],
    ["precond", "preconditioner"],
    ["Method", "method"],
    ["constructor", "\\w+"],
  ])("%s gets a note that names %s", async (name, nearest) => {
    const options = { [name]: 1, unset: undefined };
    const notes = [expect.stringMatching(new RegExp(`"${name}".*"${nearest}"`))];
    expect(await solve(twice(), [1, 1], options)).toMatchObject({ converged: true, notes });
    expect(solveSync(twice(), [1, 1], options).notes).toEqual(notes);
    expect((await (await createSolver(twice(), options)).solve([1, 1])).notes).toEqual(notes);
  });

  test("gets a note in a solver's solve, eigs, pagerank and createEngine", async () => {
    expect(
      createSolverSync(twice())
        .solve([1, 1], { xo: [0, 0] })
        .notes.join(),
    ).toMatch(/"xo".*"x0"/);
    expect((await eigs(twice(), { k: 1 })).notes.join()).toMatch(/"k".*"count"/);
    expect((await pagerank(twice(), { dampingFactor: 0.5 })).notes.join()).toMatch(
      /"dampingFactor".*"damping"/,
    );
    const other = await createEngine({ backend: "cpu", workers: false, thread: 1 });
    expect(other.info.notes.join()).toMatch(/"thread".*"threads"/);
    await other.dispose();
  });

  test("is an error where it would make eigs solve another problem", async () => {
    for (const options of [{ M: twice() }, { B: twice() }, twice()])
      await checkFails(() => eigs(twice(), options), "invalid-argument", /"mass"/);
    await checkFails(() => eigs(twice(), { sigma: 0 }), "invalid-argument", /"sigma".*"shift"/);
  });
});

test("updateValues takes a whole matrix, and names the first difference in its pattern", async () => {
  const b = plainProduct(BAR, ramp(30));
  const half = { ...BAR, values: BAR.values.map((value) => value / 2) };
  const moved = { ...half, colIdx: BAR.colIdx.map((column, entry) => (entry === 4 ? 9 : column)) };
  const owners = [
    await createSolver(BAR),
    createSolverSync(BAR),
    await engine.load(BAR, { layout: "packed" }),
    loadSync(BAR),
  ];
  for (const owner of owners) {
    const ratio = async () =>
      owner.solve ? 1 / (await owner.solve(b)).x[0] : (await owner.multiply(ramp(30)))[3] / b[3];
    await checkFails(() => owner.updateValues(moved), "invalid-matrix", /colIdx\[4\] is 9, but was 2/);
    await checkFails(() => owner.updateValues(grid([5, 6])), "invalid-matrix", /rowPtr\[1\] is 3, but was 2/);
    await checkFails(() => owner.updateValues(twice()), "dimension-mismatch", /2 × 2, but was 30 × 30/);
    expect(await ratio()).toBeCloseTo(1, 9);
    await owner.updateValues(half);
    expect(await ratio()).toBeCloseTo(0.5, 9);
    owner.dispose();
  }
});

test("the usual slips are told the way out", async () => {
  const rows = [
    [2, 0],
    [0, 2],
  ];
  for (const call of [
    (a) => solve(a, [1, 1]),
    (a) => solveSync(a, [1, 1]),
    createSolver,
    eigs,
    pagerank,
    (a) => engine.load(a),
  ]) {
    await checkFails(() => call(rows), "invalid-argument", /fromDense\(A\)/);
    await checkFails(
      () => call({ isDenseMatrix: true, _data: rows }),
      "invalid-argument",
      /fromDense\(A.toArray\(\)\)/,
    );
    await checkFails(() => call({ isSparseMatrix: true }), "invalid-argument", /fromCsc/);
  }
  await checkFails(() => solve(twice(), [[1], [1]]), "dimension-mismatch", /b\.flat\(\)/);
  await checkFails(() => solve(twice(), { isDenseMatrix: true }), "invalid-argument", /b\.toArray\(\)/);
});

test("half of a symmetric matrix gets a note from the methods that need the whole", async () => {
  const lower = tridiagonal(8, -1, 4, 0);
  for (const method of ["cg", "minres"])
    expect((await solve(lower, ramp(8), { method })).notes.join()).toMatch(/nothing above its diagonal/);
  expect((await solve(lower, ramp(8))).notes).toEqual([]);
  expect((await solve(twice(), [1, 1], { method: "cg" })).notes).toEqual([]);
  await checkFails(() => eigs(tridiagonal(8, 0, 4, -1)), "invalid-argument", /nothing below/);
  await checkFails(
    () => solve(lower, ramp(8), { preconditioner: "ic0" }),
    "invalid-argument",
    /nothing above/,
  );
});

test("with a signal that has fired, nothing is set up", async () => {
  const signal = AbortSignal.abort();
  const { allocations } = engine.runtime.heap;
  expect(await eigs(large, { signal })).toMatchObject({ converged: false, iterations: 0 });
  expect(await pagerank(large, { signal })).toMatchObject({ converged: false, iterations: 0 });
  expect(engine.runtime.heap.allocations).toBe(allocations);
  const before = engine.memory.wasmUsedBytes;
  const solver = await createSolver(large, { signal, preconditioner: "amg" });
  expect(engine.memory.wasmUsedBytes - before).toBeLessThan(10_000);
  expect((await solver.solve(ramp(90_000))).converged).toBe(true);
  solver.dispose();
});

test("the option transpose is refused where ignoring it would solve another system", async () => {
  const [symmetric, unsymmetric, tall] = [
    [
      [2, 1],
      [1, 2],
    ],
    [
      [2, 1],
      [0, 2],
    ],
    [[1], [2]],
  ].map(dense);
  const options = { transpose: true };
  const refusal = { code: "invalid-argument", message: expect.stringMatching(/transpose.*factorize/) };
  await expect(solve(unsymmetric, [3, 3], options)).rejects.toMatchObject(refusal);
  await expect(solve(tall, [3], options)).rejects.toMatchObject(refusal);
  await expect(createSolver(unsymmetric, options)).rejects.toMatchObject(refusal);
  const solver = await createSolver(unsymmetric);
  await expect(solver.solve([3, 3], options)).rejects.toMatchObject(refusal);
  checkClose((await solver.solve([3, 2], { transpose: false })).x, [1, 1], 1e-15);
  checkClose((await solve(symmetric, [3, 3], options)).x, [1, 1], 1e-15);
  solver.dispose();
});
