import { createEngine, createSolver, fromTriplets, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose, checkEqual } from "../support/check.js";
import { elasticBlock } from "../support/elasticity.js";
import { plainProduct, ramp, random, repeat } from "../support/matrices.js";
import { grid, laplacianOf, residualOf, tridiagonal } from "../support/systems.js";

function randomImage(matrix) {
  const next = random(11);
  return plainProduct(
    matrix,
    Float64Array.from({ length: matrix.cols }, () => next() - 0.5),
  );
}

async function solved(matrix, b, options) {
  const result = await solve(matrix, b, { method: "cg", preconditioner: "amg", ...options });
  expect(result.reason).toBe("converged");
  expect(residualOf(matrix, result.x, b)).toBeLessThanOrEqual(1.001e-8);
  return result;
}

test.each([[[100, 100]], [[316, 316]], [[40, 40, 40]]])(
  "Poisson on %j takes under 30 iterations",
  async (sizes) => {
    const matrix = grid(sizes);
    const { iterations, multigrid } = await solved(matrix, repeat(matrix.rows, 1));
    expect(iterations).toBeLessThan(30);
    expect(multigrid.complexity).toBeLessThan(2);
  },
);

test.each([[[1000, 1000]], [[100, 100, 100]]])(
  "the default solve of Poisson on %j takes under 30 iterations, in 4 times the matrix's memory",
  async (sizes) => {
    const matrix = grid(sizes);
    const engine = await createEngine({ backend: "cpu", threads: 2 });
    const defaults = { engine, method: undefined, preconditioner: undefined };
    const { iterations, multigrid } = await solved(matrix, repeat(matrix.rows, 1), defaults);
    expect(iterations).toBeLessThan(30);
    expect(multigrid.complexity).toBeLessThan(2);
    expect(engine.memory.wasmBytes / (12 * matrix.values.length + 4 * matrix.rows)).toBeLessThan(4);
    await engine.dispose();
  },
);

const jumps = (side, isHigh) => {
  const coefficient = (cell) => (isHigh((cell % side) / side, Math.floor(cell / side) / side) ? 1e6 : 1);
  return (cell, neighbour) => 2 / (1 / coefficient(cell) + 1 / coefficient(neighbour));
};

test.each(
  [100, 500].flatMap((side) => [
    [
      "a jump of 1e6 at an inclusion",
      side,
      jumps(side, (x, y) => Math.abs(x - 0.5) < 0.25 && Math.abs(y - 0.5) < 0.25),
    ],
    [
      "jumps of 1e6 on a chessboard",
      side,
      jumps(side, (x, y) => (Math.floor(7 * x) + Math.floor(7 * y)) % 2),
    ],
    ["1:1000 anisotropy along x", side, (cell, neighbour, axis) => (axis ? 1 : 1000)],
    ["1:1000 anisotropy along y", side, (cell, neighbour, axis) => (axis ? 1000 : 1)],
  ]),
)("%s on %i² takes under 60 iterations", async (_, side, conductance) => {
  const matrix = grid([side, side], conductance);
  expect((await solved(matrix, randomImage(matrix))).iterations).toBeLessThan(60);
});

test("3D elasticity converges, and fastest with its rigid motions", async () => {
  const { matrix, rigidMotions } = elasticBlock(30, 7, 7);
  const b = Array.from({ length: matrix.rows }, (_, row) => Number(row % 3 === 2));
  const counts = [];
  for (const options of [
    { blockSize: 1 },
    { blockSize: 3 },
    { blockSize: 3, nearNullSpace: rigidMotions },
    {},
  ])
    counts.push((await solved(matrix, b, options)).iterations);
  expect(counts[2]).toBeLessThan(Math.min(30, counts[1]));
  expect(counts[3], "the block size is found from the pattern").toBe(counts[1]);
  expect(counts[3]).not.toBe(counts[0]);
});

test("the hierarchy, and so the answer, has the same bits on any number of threads", async () => {
  const matrix = grid([45, 45, 45], (cell, neighbour) => 1 + ((cell + neighbour) % 5));
  const b = randomImage(matrix);
  const answers = [];
  for (const options of [{ workers: false }, { threads: 2 }, { threads: 5 }]) {
    const engine = await createEngine({ backend: "cpu", ...options });
    answers.push((await solved(matrix, b, { engine })).x);
    await engine.dispose();
  }
  for (const x of answers.slice(1)) checkEqual(x, answers[0]);
});

const next = random(5);
const GRAPHS = {
  "a mesh": Array.from({ length: 2 * 150 * 149 }, (_, edge) => {
    const [line, place] = [Math.floor((edge >> 1) / 149), (edge >> 1) % 149];
    return edge % 2
      ? [150 * line + place, 150 * line + place + 1]
      : [150 * place + line, 150 * place + line + 150];
  }),
  "a graph with hubs": Array.from({ length: 60_000 }, (_, edge) => [
    1 + (edge >> 1),
    Math.floor(next() ** 6 * (edge >> 1)),
  ]),
  "many components": Array.from({ length: 9000 }, (_, edge) =>
    edge % (edge < 3000 ? 3 : 700) ? [edge, edge + 1] : [edge, edge],
  ),
};

test.each(Object.keys(GRAPHS))("the singular Laplacian of %s converges for a consistent b", async (name) => {
  const matrix = fromTriplets(laplacianOf(GRAPHS[name], () => 0.5 + next()));
  const { iterations, multigrid } = await solved(matrix, randomImage(matrix));
  expect(iterations).toBeLessThan(60);
  expect(multigrid.complexity).toBeLessThan(3);
});

test("it serves the other methods, a negative definite matrix and an unsymmetric one", async () => {
  const negative = grid([60, 60], () => -1);
  for (const method of ["cg", "minres", "bicgstab", "gmres"])
    expect((await solved(negative, ramp(3600), { method })).iterations).toBeLessThan(30);
  const drift = grid([60, 60], (cell, neighbour) => (neighbour < cell ? 1.2 : 1));
  expect((await solved(drift, ramp(3600), { method: "auto" })).iterations).toBeLessThan(30);
});

test("the gpu backend runs the cycle on the device, with the same answer", async () => {
  const engine = await createEngine({ backend: "gpu" });
  const matrix = grid([40, 40]);
  await solve(grid([2]), [1, 1], { engine });
  const { counts } = engine.runtime.gpu;
  const before = counts.readBacks;
  const result = await solved(matrix, ramp(1600), { engine });
  expect(result).toMatchObject({ backend: "gpu", innerPrecision: "f32", multigrid: { levels: 3 } });
  expect(counts.readBacks - before).toBeLessThan(10);
  checkClose(result.x, (await solved(matrix, ramp(1600))).x, 1e-5);
  await engine.dispose();
});

test("new values get a new hierarchy", async () => {
  const even = grid([80, 80]);
  const solver = await createSolver(even, { preconditioner: "amg" });
  const first = await solver.solve(ramp(6400));
  await solver.updateValues(even.values.map((value) => 1024 * value));
  expect(await solver.solve(ramp(6400))).toMatchObject({
    x: first.x.map((value) => value / 1024),
    iterations: first.iterations,
  });
  solver.dispose();
});

test("where nothing coarsens, auto falls back and amg says so", async () => {
  const { notes } = await solved(tridiagonal(1000, -1, 100, -1), ramp(1000));
  expect(notes).toEqual([expect.stringMatching(/no coarse level/)]);

  // Six modes on aggregates of three leave as many unknowns as there were.
  const line = tridiagonal(20_000, -1, 2.0001, -1);
  const nearNullSpace = Array.from({ length: 6 }, () => Array.from({ length: 20_000 }, next));
  const result = await solved(line, ramp(20_000), { method: "cg", preconditioner: "auto", nearNullSpace });
  expect([result.preconditioner, result.notes.join()]).toEqual([
    "jacobi",
    expect.stringMatching(/could not coarsen/),
  ]);
});

describe("a graph that is no mesh", () => {
  const size = 40_000;
  const edgesOf = (degree, skew) => {
    const next = random(3);
    return Array.from({ length: degree * (size - 1) }, (_, edge) => {
      const node = 1 + Math.floor(edge / degree);
      return [node, Math.floor(node * next() ** skew)];
    });
  };

  test("with hubs, and with weights over four decades, takes under 16 iterations", async () => {
    const next = random(4);
    const matrix = fromTriplets(laplacianOf(edgesOf(2, 2), () => 1e4 ** next()));
    const { iterations, multigrid } = await solved(matrix, randomImage(matrix));
    expect(iterations).toBeLessThan(16);
    expect(multigrid.complexity).toBeLessThan(3);
  });

  test("has its trees cut where the weights rise along a long path", async () => {
    const path = Array.from({ length: 3000 }, (_, step) => [size - 1 + step, size + step]);
    let count = 0;
    const matrix = fromTriplets(laplacianOf([...edgesOf(2, 1), ...path], () => 1 + ++count / 1e5));
    expect((await solved(matrix, randomImage(matrix))).iterations).toBeLessThan(100);
  });

  test("is not what a chain is, whose ties do not merge either", async () => {
    const matrix = tridiagonal(size, -1, 2, -1);
    expect((await solved(matrix, randomImage(matrix))).iterations).toBeLessThan(15);
  });
});

describe("the coarsest level", () => {
  test("is factored, which saves a level and iterations", async () => {
    const { matrix, rigidMotions } = elasticBlock(300, 4, 4);
    const { iterations, multigrid } = await solved(matrix, randomImage(matrix), {
      blockSize: 3,
      nearNullSpace: rigidMotions,
    });
    expect(iterations).toBeLessThan(17);
    expect(multigrid.levels).toBe(3);
  });

  test("is not where rounding is all that is left of it", async () => {
    // Each of 300 loose sheets ends as one unknown, whose diagonal entry should be 0.
    const edges = Array.from({ length: 300 * 36 }, (_, node) => [
      [node, node % 6 < 5 ? node + 1 : node],
      [node, node % 36 < 30 ? node + 6 : node],
    ]).flat();
    const next = random(8);
    const matrix = fromTriplets(laplacianOf(edges, () => 0.5 + next()));
    const result = await solved(matrix, randomImage(matrix), { rtol: 1e-12 });
    expect(result.iterations).toBeLessThan(20);
    expect(Math.max(...result.x)).toBeLessThan(2);
  });
});
