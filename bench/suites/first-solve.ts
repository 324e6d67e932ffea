// The one solve of a fresh process, from plain CSR to a true residual of 1e-8, beside PETSc with a rank on each core.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { multiply, type Csr } from "segsum";
import { lengthOf } from "../../src/matrix/floats.js";
import { median } from "../../src/statistics.js";
import { elasticity } from "../matrices/elasticity.js";
import { poisson } from "../matrices/poisson.js";
import type { Cell } from "../report/table.js";
import type { Findings, Setting } from "../suite.js";

const ROUNDS = 5;
/** A peer that takes this many times as long as another is not run again. */
const HOPELESS = 1.5;
/** These keep MPI on this machine. */
const MPI = "--allow-run-as-root --mca btl self,vader --mca pml ob1 --mca oob_tcp_if_include lo".split(" ");

/** Smooth over some cells, and a hundred times as large in some places as in others. */
const conductance = (x: number, y: number, z: number): number =>
  10 ** (Math.sin(0.21 * x + 0.05 * y) * Math.cos(0.17 * y + 0.11 * z));

const STRONG = ["icc", "hypre", "gamg"];
const PROBLEMS = [
  { name: "Poisson 1000²", matrix: () => poisson(1000, 2), options: {}, peers: ["hypre", "gamg"] },
  { name: "Poisson 100³", matrix: () => poisson(100, 3), options: {}, peers: STRONG },
  {
    name: "Poisson 100³, plain CG",
    matrix: () => poisson(100, 3),
    options: { method: "cg", preconditioner: "none" },
    peers: ["none"],
  },
  {
    name: "varying coefficients, 100³",
    matrix: () => poisson(100, 3, conductance),
    options: {},
    peers: STRONG,
  },
  { name: "elasticity, 32³ cubes", matrix: () => elasticity(32), options: {}, peers: ["jacobi", ...STRONG] },
];

interface Report {
  ms: number;
  iterations: number;
  bytes: number;
  wasmBytes: number;
  blockedMs: number;
}

/** Undefined if the program is missing or fails. */
function run([program, ...args]: string[], folder: string, matrix: Csr): Report | undefined {
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const { status, stdout } = spawnSync(program, args, { env, encoding: "utf8" });
  if (status !== 0) return undefined;
  const x = new Float64Array(new Uint8Array(readFileSync(join(folder, "result.bin"))).buffer);
  const residual = lengthOf(multiply(matrix, x).map((sum) => sum - 1)) / Math.sqrt(matrix.rows);
  if (!(residual <= 1.05e-8)) throw new Error(`${args.join(" ")} left a residual of ${residual}`);
  return JSON.parse(stdout);
}

export async function firstSolve({ peers, match }: Setting): Promise<Findings> {
  const { folder } = peers;
  const ranks = String(availableParallelism());
  const rows: Cell[][] = [];
  for (const problem of PROBLEMS.filter(({ name }) => match.test(name))) {
    console.error(`  ${problem.name}`);
    const matrix = problem.matrix();
    peers.setProblem(matrix, new Float64Array(matrix.rows).fill(1));
    const where = [folder, String(matrix.rows), String(matrix.values.length)];
    const petsc = ["mpirun", ...MPI, "-n", ranks, "/usr/bin/python3", "bench/peers/first-solve.py", ...where];
    const ours: Report[] = [];
    let theirs = problem.peers.map((name) => ({ name, times: [] as number[] }));
    for (let round = 0; round < ROUNDS; round++) {
      const command = [process.execPath, "bench/first-solve.js", ...where, JSON.stringify(problem.options)];
      const report = run(command, folder, matrix);
      if (!report) throw new Error(`${command.join(" ")} has failed`);
      ours.push(report);
      for (const { name, times } of theirs) times.push(run([...petsc, name], folder, matrix)?.ms ?? NaN);
      theirs.sort((first, second) => median(first.times) - median(second.times));
      theirs = theirs.filter(({ times }) => median(times) < HOPELESS * median(theirs[0].times));
    }
    if (theirs.length === 0)
      peers.missing.add("PETSc under MPI is missing (Debian: python3-petsc4py openmpi-bin)");
    const typical = (key: keyof Report): number => median(ours.map((report) => report[key]));
    const best = median(theirs[0]?.times ?? []);
    const csrBytes = matrix.rowPtr.byteLength + matrix.colIdx.byteLength + matrix.values.byteLength;
    rows.push([
      problem.name,
      typical("ms") / 1000,
      best / 1000,
      theirs[0]?.name,
      best / typical("ms"),
      typical("iterations"),
      typical("wasmBytes") / csrBytes,
      typical("bytes") / csrBytes,
      typical("blockedMs"),
    ]);
  }
  return {
    tables: [
      {
        title: `The first solve of a process, with ${ranks} threads or MPI ranks; medians of ${ROUNDS} runs`,
        header: [
          "problem",
          "seconds",
          "PETSc's best",
          "its preconditioner",
          "times as fast",
          "iterations",
          "Wasm memory / CSR",
          "growth of the process / CSR",
          "longest block, ms",
        ],
        rows,
      },
    ],
  };
}
