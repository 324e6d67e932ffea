import { createEngine, createSolver, createSolverSync, eigs, pagerank, solve } from "segsum";
import { afterAll, afterEach, expect, onTestFinished, test } from "vitest";
import { Arena } from "../../src/cpu/heap.js";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { wait } from "../../src/pending.js";
import { PRECONDITIONERS } from "../../src/iterative/preconditioners/table.js";
import { checkClose } from "../support/check.js";
import { staggered, whirl } from "../support/flows.js";
import { plainProduct, ramp, repeat } from "../support/matrices.js";
import { hubs } from "../support/patterns.js";
import { grid, residualOf } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
const original = { ...PRECONDITIONERS };
afterAll(() => engine.dispose());
afterEach(() => {
  delete PRECONDITIONERS.neumann;
  Object.assign(PRECONDITIONERS, original);
});

/** Lists the phases that a real preconditioner has completed. `onCheckpoint` hears of each of their checkpoints. */
function watch(name, onCheckpoint = () => {}) {
  const phases = [];
  const watched = (context) => ({ ...context, checkpoint: () => (onCheckpoint(), context.checkpoint()) });
  PRECONDITIONERS[name] = {
    ...original[name],
    *analyse(context) {
      const analysis = yield* original[name].analyse(watched(context));
      phases.push("analyse");
      return {
        *setUp(context, demand) {
          const setup = yield* analysis.setUp(watched(context), demand);
          phases.push("set up");
          return setup;
        },
      };
    },
  };
  return phases;
}

test.each(["f64", "f32"])(
  "CG, MINRES and GMRES share one hierarchy, starting in %s",
  async (innerPrecision) => {
    const phases = watch("amg");
    const indefinite = grid([20, 20], undefined, -1.3);
    const { notes, multigrid } = await solve(indefinite, ramp(400), {
      engine,
      preconditioner: "amg",
      innerPrecision,
    });
    expect(notes.join()).toMatch(/cg with amg .* minres with amg .* gmres with amg/);
    expect(multigrid.levels).toBeGreaterThan(1);
    expect(phases).toEqual(["analyse", "set up"]);
  },
);

test.each(["jacobi", "ic0", "ilu0", "amg"])(
  "%s keeps its analysis for new values",
  async (preconditioner) => {
    const phases = watch(preconditioner);
    const solver = await createSolver(grid([20, 20]), { engine, preconditioner });
    const shifted = grid([20, 20], undefined, 0.5);
    await solver.updateValues(shifted.values);
    for (const x of [ramp(400), repeat(400, 1)])
      checkClose((await solver.solve(plainProduct(shifted, x))).x, x, 1e-5);
    expect(phases).toEqual(["analyse", "set up", "set up"]);
    solver.dispose();
  },
);

test.each([
  ["ic0", "diffusion", grid([40, 40])],
  ["amg", "diffusion", grid([40, 40])],
  ["amg", "convection", whirl(30, 2, 1e3, 1)],
  ["amg", "a graph", hubs(1500, 2, 1)],
  ["schur", "Stokes flow", staggered(15, 15)],
])(
  "%s for %s can be aborted at each checkpoint, and leaves nothing behind",
  async (preconditioner, _, matrix) => {
    // With no work that counts as brief, a checkpoint follows each kernel.
    const engine = await startEngine({ backend: "cpu", threads: 2 }, { ...DEFAULT_TUNING, handOffWork: 1 });
    onTestFinished(() => engine.dispose());
    const [b, idle] = [ramp(matrix.rows), engine.memory.wasmUsedBytes];
    let checkpoints = 0;
    watch(preconditioner, () => checkpoints++);
    const expected = await solve(matrix, b, { engine, preconditioner });
    expect(checkpoints).toBeGreaterThan(0);
    for (let fatal = 0; fatal < checkpoints; fatal++) {
      const controller = new AbortController();
      let passed = 0;
      const phases = watch(preconditioner, () => passed++ === fatal && controller.abort());
      const solver = await createSolver(matrix, { engine, preconditioner, signal: controller.signal });
      expect(phases).toEqual(["analyse"]);
      expect(await solver.solve(b, { signal: new AbortController().signal })).toEqual(expected);
      solver.dispose();
      expect(engine.memory.wasmUsedBytes).toBe(idle);
    }
  },
);

test('"schur" outlives its set-up for another method, as after an abort', async () => {
  PRECONDITIONERS.schur = {
    ...original.schur,
    *analyse(context) {
      const analysis = yield* original.schur.analyse(context);
      return {
        *setUp(context, demand) {
          const [setup, arena] = [yield* analysis.setUp(context, demand), new Arena(context.arena.heap)];
          yield* analysis.setUp({ ...context, arena }, "definite");
          arena.dispose();
          return setup;
        },
      };
    },
  };
  const matrix = staggered(20, 20);
  const options = { engine, method: "bicgstab", preconditioner: "schur", rtol: 1e-10 };
  checkClose((await solve(matrix, plainProduct(matrix, ramp(1200)), options)).x, ramp(1200), 1e-5);
});

test("with a signal that has fired, no entry point sets anything up", async () => {
  const phases = watch("amg");
  const [matrix, b, signal] = [grid([80, 80]), ramp(6400), AbortSignal.abort()];
  const options = { preconditioner: "amg", signal };
  expect(await solve(matrix, b, options)).toMatchObject({ reason: "aborted", iterations: 0 });
  expect(await eigs(matrix, { which: "smallest", signal })).toMatchObject({
    converged: false,
    iterations: 0,
  });
  expect(await pagerank({ ...matrix, values: matrix.values.map(Math.abs) }, { signal })).toMatchObject({
    converged: false,
  });
  const solvers = [await createSolver(matrix, options), createSolverSync(matrix, options)];
  expect(phases).toEqual([]);
  for (const solver of solvers) {
    const { x } = await solver.solve(b, { signal: new AbortController().signal });
    expect(residualOf(matrix, x, b)).toBeLessThan(1e-8);
    solver.dispose();
  }
});

test.each(["cpu", "gpu"])(
  "a preconditioner made of products needs only its line in the table (%s)",
  async (backend) => {
    // Two terms of the Neumann series, for a matrix with 4 on its diagonal.
    const setupFor = (matrix) => ({
      findings: { notes: [] },
      *attach({ steps, placement }) {
        const A = yield* matrix.map(placement);
        return (r, z) => steps.combine(z, 1 / 2, r, -1 / 16, steps.apply(A, r, z));
      },
    });
    PRECONDITIONERS.neumann = {
      name: "neumann",
      needsEntries: true,
      analyse: () => wait({ setUp: ({ matrix }) => wait(setupFor(matrix)) }),
    };
    const own = await createEngine({ backend });
    const matrix = grid([12, 12]);
    const b = plainProduct(matrix, ramp(144));
    const result = await solve(matrix, b, { engine: own, preconditioner: "neumann" });
    expect(result).toMatchObject({ converged: true, preconditioner: "neumann", backend });
    checkClose(result.x, ramp(144), 1e-5);
    expect(result.iterations).toBeLessThan(
      (await solve(matrix, b, { engine: own, preconditioner: "none" })).iterations,
    );
    await own.dispose();
  },
);
