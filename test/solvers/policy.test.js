// What "auto" chooses. Each number of its table has a case here that goes wrong without it.

import { createEngine, createSolver, eigs, solve } from "segsum";
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { COST } from "../../src/cost/table.js";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { Factorizer } from "../../src/factor/factorizer.js";
import { Program } from "../../src/program/program.js";
import { checkClose } from "../support/check.js";
import { elasticBlock } from "../support/elasticity.js";
import { scaled } from "../support/factorable.js";
import { staggered } from "../support/flows.js";
import { fromRows, plainProduct, ramp, random, repeat } from "../support/matrices.js";
import { hubs, mapEntries } from "../support/patterns.js";
import { grid } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
const TABLE = structuredClone(COST);
afterAll(() => engine.dispose());
afterEach(() => Object.assign(COST, structuredClone(TABLE)));
const analyses = vi.spyOn(Factorizer.prototype, "predict");
const packings = vi.spyOn(Program.prototype, "pack");

/** How a solve starts, such as "analysed, amg, packed". It ends at its first sign of progress. */
async function start(matrix, { isReused, ...options } = {}) {
  for (const spy of [analyses, packings]) spy.mockClear();
  const stop = new AbortController();
  let isFactoring;
  const onProgress = ({ factored }) => ((isFactoring = factored !== undefined), stop.abort());
  const all = { ...options, engine, onProgress, signal: stop.signal };
  const solver = isReused && (await createSolver(matrix, all));
  const { preconditioner } = await (solver
    ? solver.solve(ramp(matrix.rows), { signal: stop.signal })
    : solve(matrix, ramp(matrix.rows), all));
  if (solver) solver.dispose();
  const words = [
    analyses.mock.calls.length > 0 && "analysed",
    isFactoring ? "direct" : preconditioner,
    packings.mock.calls.length > 0 && "packed",
  ];
  return words.filter(Boolean).join(", ");
}

const once = (build) => {
  let matrix;
  return () => (matrix ??= build());
};
const cube = (side) => grid([side, side, side]);
/** Central differences along one axis. */
const convection = (speed) =>
  mapEntries(
    cube(30),
    (row, column, value) => value + (Math.abs(row - column) === 1 ? speed * (row - column) : 0),
  );
const [cube26, cube34, cube40] = [26, 34, 40].map((side) => once(() => cube(side)));
const dominant = once(() => grid([200, 200], undefined, 2));
const block = once(() => elasticBlock(14, 14, 14).matrix);
const largeBlock = once(() => elasticBlock(20, 20, 20).matrix);
const gale = once(() => convection(30));
function fit() {
  const next = random(1);
  return fromRows(
    Array.from({ length: 250_000 }, (_, row) => [
      [row % 5000, 1],
      [Math.floor(5000 * next()), 0.5],
    ]),
    5000,
  );
}
/** A tree with hubs, of conductances that hardly leak. */
function circuit() {
  const tree = hubs(100_000, 1, 1);
  const sums = plainProduct(tree, repeat(tree.rows, 1));
  return mapEntries(tree, (row, column, value) => (row === column ? value - sums[row] + 1e-6 : value));
}
const uneven = () =>
  scaled(
    dominant(),
    ramp(40_000).map((power) => 1000 ** power),
    repeat(40_000, 1),
  );
async function triedOn(matrix, { isReused, ...options }) {
  const b = repeat(matrix.rows, 1);
  if (!isReused) return (await solve(matrix, b, { ...options, engine })).tried.join("; ");
  const solver = await createSolver(matrix, { ...options, engine });
  onTestFinished(() => solver.dispose());
  return (await solver.solve(b)).tried.join("; ");
}
const eigenMethod = async (matrix, options) => (await eigs(matrix, { count: 2, engine, ...options })).method;

/** For each number: what it is good for, a value that switches it off, the case, and its outcome with and without it. */
const CASES = {
  product: [
    "elasticity is factored",
    { entry: 0, row: 0 },
    () => start(block()),
    "analysed, direct",
    /packed/,
  ],
  nodesShare: [
    "unless it is larger, and its quick products count",
    1,
    () => start(largeBlock()),
    /amg/,
    /direct/,
  ],
  ilu0: [
    "convection gets multigrid",
    { setUp: 0, apply: 0 },
    () => start(convection(9), { method: "bicgstab" }),
    "amg, packed",
    /ilu0/,
  ],
  amg: [
    "a short time step needs no multigrid",
    { setUp: 0, apply: 0 },
    () => start(grid([200, 200], undefined, 0.04)),
    "jacobi, packed",
    /amg|direct/,
  ],
  adaptiveAmg: [
    "nor one solve of elasticity its rotations",
    { setUp: 0, apply: 0 },
    () => triedOn(block(), { method: "cg" }),
    "cg with amg: converged",
    /adaptive/,
  ],
  schur: [
    "a flow in a plane is factored",
    { setUp: 0, apply: 0 },
    () => start(staggered(200, 200)),
    "analysed, direct",
    /schur/,
  ],
  multigridStart: [
    "nor a small grid multigrid",
    0,
    () => start(grid([30, 30]), { method: "cg" }),
    "jacobi, packed",
    /amg/,
  ],
  productsWorthPacking: ["a short iteration is not packed", 0, () => start(dominant()), "jacobi", /packed/],
  multigridIterations: [
    "strong convection gets ILU(0)",
    { least: 12, perCoupling: 0 },
    () => start(gale(), { method: "bicgstab" }),
    "ilu0, packed",
    /amg/,
  ],
  rotationsShare: [
    "many solves of elasticity repay the rotations",
    1,
    () => triedOn(block(), { method: "cg", isReused: true }),
    "cg with adaptive amg: converged",
    /with amg/,
  ],
  schurIterations: [
    "so is one with a wind, whose factors are dearer",
    { symmetric: 45, unsymmetric: 45 },
    () => start(staggered(200, 200, { wind: 0.1 })),
    "analysed, direct",
    /schur/,
  ],
  incompleteShare: [
    "which is better than Jacobi",
    1,
    () => start(gale(), { method: "bicgstab" }),
    "ilu0, packed",
    /amg/,
  ],
  lsqrIterations: [
    "a large fit starts with LSQR",
    Infinity,
    () => start(fit()),
    "analysed, none, packed",
    /direct/,
  ],
  analysis: [
    "a large cube is not analysed",
    { entry: 0, row: 0 },
    () => start(cube40()),
    "amg, packed",
    /analysed/,
  ],
  operation: [
    "a smaller one is, but is not factored",
    1e-9,
    () => start(cube34()),
    "analysed, amg, packed",
    /direct/,
  ],
  factorEntry: [
    "its factors' entries count too",
    0,
    () => start(cube34()),
    "analysed, amg, packed",
    /direct/,
  ],
  substitution: [
    "Jacobi may beat substitution",
    0,
    () => start(dominant(), { isReused: true }),
    /jacobi/,
    /direct/,
  ],
  mesh: [
    "the width of a mesh spares the analysis",
    { entriesPerRow: 0, workPerCube: 0 },
    () => start(cube40()),
    "amg, packed",
    /analysed/,
  ],
  worthAnalysing: [
    "but much at stake overrules it",
    Infinity,
    () => start(block()),
    "analysed, direct",
    /^amg/,
  ],
  hubs: [
    "a circuit is factored, whatever its width",
    { rowLength: Infinity, briefAnalysis: 0 },
    () => start(circuit()),
    "analysed, direct",
    /^amg/,
  ],
  exactness: [
    "a modest cube gets an exact x",
    { doubtful: 0, small: 0 },
    () => start(cube26()),
    "analysed, direct",
    /amg/,
  ],
  smallRows: [
    "so does a small dominant matrix",
    0,
    () => start(grid([120, 120], undefined, 2)),
    "analysed, direct",
    /jacobi/,
  ],
  evenRows: ["and one with uneven rows", Infinity, () => start(uneven()), "analysed, direct", /jacobi/],
  expectedSolves: [
    "a solver factors more readily",
    1,
    () => start(cube34(), { isReused: true }),
    "analysed, direct",
    /amg/,
  ],
  patience: [
    "a residual may rise at first",
    0,
    () => triedOn(grid([70, 70]), { method: "cg" }),
    "cg with jacobi: converged",
    /slow/,
  ],
  lobpcg: [
    "LOBPCG gets its time",
    { products: 1e9, element: 0 },
    () => eigenMethod(cube34(), { maxIterations: 5 }),
    "lobpcg",
    /lanczos/,
  ],
  eigenFactors: [
    "modes come from factors",
    { usually: 0, forLargest: 0 },
    () => eigenMethod(grid([25, 25]), { which: "smallest", maxIterations: 1 }),
    "lanczos",
    /lobpcg/,
  ],
};

test("each number of the table has a case", () => expect(Object.keys(CASES)).toEqual(Object.keys(COST)));

test.each(Object.entries(CASES).map(([name, row]) => [name, ...row]))(
  "%s: %s",
  async (name, _, off, outcome, withIt, without) => {
    expect(await outcome()).toEqual(withIt instanceof RegExp ? expect.stringMatching(withIt) : withIt);
    COST[name] = off;
    expect(await outcome()).toMatch(without);
  },
);

describe("an iteration", () => {
  test("that only looked easy gives way to multigrid early", async () => {
    // Its rows add up as a mass matrix's do, but it is a Laplacian with signs.
    const sheet = grid([640, 640]);
    const b = repeat(sheet.rows, 0).map((_, row) => ((row + Math.floor(row / 640)) % 2 ? 1 : -1));
    const { tried, notes, iterations } = await solve({ ...sheet, values: sheet.values.map(Math.abs) }, b, {
      engine,
    });
    expect(tried).toEqual(["cg with jacobi: slow", "cg with amg: converged"]);
    expect([notes, iterations < 100]).toEqual([["cg with jacobi was slow, so cg with amg took over"], true]);
  });

  test("that is slow gives way to factors, at the same iteration whatever the batches", async () => {
    const matrix = mapEntries(grid([32, 32, 32], undefined, -0.3), (row, column, value) =>
      column === row + 1 ? 1.01 * value : value,
    );
    const b = plainProduct(matrix, ramp(matrix.rows));
    const tuning = { ...DEFAULT_TUNING };
    const own = await startEngine({ backend: "cpu", threads: 2 }, tuning);
    const results = [];
    for (tuning.batch of [1, 7, 200]) results.push(await solve(matrix, b, { engine: own }));
    expect([results[0].tried, results[0].iterations < 60]).toEqual([
      ["bicgstab with amg: slow", "direct: converged"],
      true,
    ]);
    expect(results.slice(1)).toEqual([results[0], results[0]]);
    checkClose(results[0].x, ramp(matrix.rows), 1e-9);
    await own.dispose();
  });

  test("on an unsymmetric diffusion has multigrid", async () => {
    const matrix = mapEntries(
      cube40(),
      (row, column, value) => value + (column === row - 1 ? -0.2 : column === row ? 0.2 : 0),
    );
    const { x, tried, iterations } = await solve(matrix, plainProduct(matrix, ramp(matrix.rows)), { engine });
    expect([tried, iterations < 15]).toEqual([["bicgstab with amg: converged"], true]);
    checkClose(x, ramp(matrix.rows), 1e-5);
  });

  test("that has lost is not tried again for the next right-hand side", async () => {
    const matrix = grid([20, 20], undefined, -1.3);
    const solver = await createSolver(matrix, { engine, preconditioner: "jacobi" });
    const tried = [(await solver.solve(ramp(400))).tried, (await solver.solve(ramp(400))).tried];
    expect(tried).toEqual([
      ["cg with jacobi: breakdown", "minres with jacobi: converged"],
      ["minres with jacobi: converged"],
    ]);
    solver.dispose();
  });

  test("with a named method on a small unsymmetric matrix has ILU(0), which takes the fewest iterations", async () => {
    const matrix = mapEntries(grid([100, 100], undefined, 2), (row, column, value) =>
      column > row ? value / 2 : value,
    );
    expect(await triedOn(matrix, { method: "bicgstab" })).toBe("bicgstab with ilu0: converged");
  });
});
