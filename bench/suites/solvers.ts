// Poisson's equation with a million unknowns: from plain CSR, set-up included, to a true residual of 1e-8.

import { createEngine, solve, type Csr, type Engine, type Floats, type SolveResult } from "segsum";
import { median } from "../../src/statistics.js";
import { javaScriptLoop } from "../contenders.js";
import { poisson } from "../matrices/poisson.js";
import type { Cell, Table } from "../report/table.js";
import type { Findings, Setting } from "../suite.js";
import { timed, type Contender } from "../timing.js";

const ROUNDS = 5;
/** A contender that takes longer than this is timed once. */
const SLOW_MS = 4000;

const PROBLEMS = [
  {
    name: "100³",
    matrix: () => poisson(100, 3),
    plain: true,
    peers: ["PETSc-CG", "PETSc-ICC", "PETSc-hypre", "SciPy-CG", "Eigen-CG"],
  },
  { name: "1000²", matrix: () => poisson(1000, 2), plain: false, peers: ["PETSc-hypre", "PETSc-GAMG"] },
];

interface Entrant extends Contender {
  last?: SolveResult;
}

function own(engine: Engine, matrix: Csr, b: Float64Array, preconditioner: "none" | "amg"): Entrant {
  const { threads } = engine.info;
  const entrant: Entrant = {
    name: `segsum CG${preconditioner === "amg" ? " + amg" : ""}, ${threads} ${threads === 1 ? "thread" : "threads"}`,
    time: timed(
      async () => (entrant.last = await solve(matrix, b, { engine, method: "cg", preconditioner })),
    ),
    result: () => (entrant.last as SolveResult).x,
  };
  return entrant;
}

async function residualOf(matrix: Csr, x: Floats, b: Float64Array): Promise<number> {
  const loop = javaScriptLoop(matrix, x);
  await loop.time(1);
  const y = await loop.result?.();
  return Math.sqrt(
    b.reduce((sum, value, row) => sum + (value - (y?.[row] ?? 0)) ** 2, 0) /
      b.reduce((sum, value) => sum + value * value, 0),
  );
}

export async function solvers({ peers, threadCounts, match }: Setting): Promise<Findings> {
  const tables: Table[] = [];
  for (const problem of PROBLEMS.filter(({ name }) => match.test(name))) {
    console.error(`  ${problem.name}`);
    const matrix = problem.matrix();
    const b = new Float64Array(matrix.rows).fill(1);
    peers.setProblem(matrix, b);
    const engines: Engine[] = [];
    const entrants: Entrant[] = [];
    for (const preconditioner of problem.plain ? (["none", "amg"] as const) : (["amg"] as const)) {
      for (const threads of threadCounts) {
        engines.push(await createEngine({ backend: "cpu", threads }));
        entrants.push(own(engines[engines.length - 1], matrix, b, preconditioner));
      }
    }
    entrants.push(...(await peers.contenders(problem.peers, 1)));

    const samples = entrants.map((): number[] => []);
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [index, { time }] of entrants.entries())
        if (!(samples[index][1] > SLOW_MS)) samples[index].push(await time(1));
    }
    const rows: Cell[][] = [];
    const seconds = samples.map((times) => median(times.slice(1)) / 1000);
    const reference = seconds[entrants.findIndex(({ name }) => name === problem.peers[0])];
    for (const [index, { name, result, last }] of entrants.entries()) {
      const residual = await residualOf(matrix, (await result?.()) as Floats, b);
      if (!(residual <= 1.05e-8)) throw new Error(`${name} left a residual of ${residual}`);
      rows.push([
        name,
        seconds[index],
        reference / seconds[index],
        samples[index][0] / 1000,
        last?.iterations,
        last?.multigrid?.complexity,
      ]);
    }
    tables.push({
      title: `Poisson on ${problem.name}, b = 1, every residual checked; peers on one thread`,
      header: [
        "contender",
        "seconds",
        `speed / ${problem.peers[0]}`,
        "first run, s",
        "iterations",
        "complexity",
      ],
      rows,
    });
    await Promise.all(engines.map((engine) => engine.dispose()));
  }
  return { tables };
}
