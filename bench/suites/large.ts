// Large systems from a finite-element package: the default solve beside each choice that a user could name, and beside PETSc.

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { multiply, readMatrix, readVector, type Csr, type SolveOptions } from "segsum";
import { geometricMean } from "../../src/statistics.js";
import { DATA, errorOfLastResult, LIMIT_MS, run, runPetsc } from "../large-runs.js";
import { mass } from "../matrices/mass.js";
import type { Cell } from "../report/table.js";
import type { Findings, Setting } from "../suite.js";

/** A named choice is stopped once it has taken this many times as long as the best so far. */
const HOPELESS = 1.4;
/** The default and the best choice run again, in turns, until each has had so long. Their least times count. */
const ROUNDS = { least: 3, most: 9, ms: 2000 };

const NAMED: SolveOptions[] = [
  { method: "direct" },
  { preconditioner: "schur" },
  ...(["cg", "bicgstab"] as const).flatMap((method) =>
    (["amg", "jacobi", "none", method === "cg" ? "ic0" : "ilu0"] as const).map((preconditioner) => ({
      method,
      preconditioner,
    })),
  ),
];

interface System {
  name: string;
  matrix: Csr;
  b: Float64Array;
  exact?: Float64Array;
}

function withKnownSolution(name: string, matrix: Csr): System {
  const exact = new Float64Array(matrix.cols).map((_, column) => 1 + (column % 7) / 8);
  return { name, matrix, b: multiply(matrix, exact) as Float64Array, exact };
}

async function* systems({ folder, match }: Setting): AsyncGenerator<System> {
  for (const file of folder ? readdirSync(folder).filter((file) => file.endsWith("_b.npy")) : []) {
    const name = file.replace("_b.npy", "");
    if (!match.test(name)) continue;
    const path = join(folder ?? "", name);
    yield { name, matrix: await readMatrix(`${path}.npz`), b: await readVector(`${path}_b.npy`) };
  }
  const cage = join(DATA, "matrices/cage11.mtx.gz");
  if (match.test("cage11") && existsSync(cage)) yield withKnownSolution("cage11", await readMatrix(cage));
  if (match.test("mass")) yield withKnownSolution("mass (generated)", mass(60));
}

export async function large(setting: Setting): Promise<Findings> {
  const { peers, folder } = setting;
  const rows: Cell[][] = [];
  const ratios = { named: [] as number[], petsc: [] as number[], threads: [] as number[] };
  for await (const { name, matrix, b, exact } of systems(setting)) {
    console.error(`  ${name}`);
    const petsc = runPetsc(setting, name);
    const reference = exact ?? (petsc && (await readVector(join(folder ?? "", `${name}_x.npy`))));
    peers.setProblem(matrix, b);
    const ours = run(peers, matrix, {}, LIMIT_MS);
    const error = reference && errorOfLastResult(peers, reference);

    let twoThreadsMs = run(peers, matrix, {}, LIMIT_MS, 2).ms;

    let best = { options: NAMED[0], ms: Infinity, name: "" };
    for (const options of NAMED) {
      const { ms, tried } = run(
        peers,
        matrix,
        options,
        Math.min(HOPELESS * Math.min(best.ms, ours.ms), LIMIT_MS),
      );
      if (ms < best.ms) best = { options, ms, name: tried[0].split(":")[0] };
    }
    const rounds = Math.min(Math.max(ROUNDS.ms / ours.ms, ROUNDS.least), ROUNDS.most);
    for (let round = 1; round < rounds; round++) {
      ours.ms = Math.min(ours.ms, run(peers, matrix, {}, LIMIT_MS).ms);
      twoThreadsMs = Math.min(twoThreadsMs, run(peers, matrix, {}, LIMIT_MS, 2).ms);
      if (best.name) best.ms = Math.min(best.ms, run(peers, matrix, best.options, LIMIT_MS).ms);
    }

    // Where it ends with another iteration, that one's time by name is all that tells the steps apart.
    const givenUpMs =
      ours.tried.length < 2 ? 0 : ours.kind ? ours.iteratedMs : Math.max(ours.ms - best.ms, 0);
    const overNamed = best.name ? ours.ms / best.ms : undefined;
    const overPetsc = petsc && (1000 * petsc.seconds) / ours.ms;
    if (overNamed) ratios.named.push(overNamed);
    if (overPetsc) ratios.petsc.push(overPetsc);
    ratios.threads.push(ours.ms / twoThreadsMs);
    const steps = ours.tried.join("; ").replace(/^direct|; direct/, (word) => `${word} (${ours.kind})`);
    rows.push([
      name,
      matrix.rows,
      ours.ms / 1000,
      givenUpMs / 1000,
      error,
      steps,
      best.name || "none as fast",
      overNamed,
      petsc?.choice,
      overPetsc,
      ours.ms / twoThreadsMs,
    ]);
  }
  const summary = (name: string, named: number, petsc: number, threads: number): Cell[] => [
    name,
    ...new Array(6).fill(""),
    named,
    "",
    petsc,
    threads,
  ];
  if (rows.length > 0)
    rows.push(
      summary(
        "geometric mean",
        geometricMean(ratios.named),
        geometricMean(ratios.petsc),
        geometricMean(ratios.threads),
      ),
      summary("worst", Math.max(...ratios.named), Math.min(...ratios.petsc), Math.min(...ratios.threads)),
    );
  const header = [
    "system",
    "unknowns",
    "seconds",
    "given up",
    "error",
    "steps",
    "best named",
    "default / named",
    "PETSc's best",
    "times as fast",
    "gain on two threads",
  ];
  return {
    tables: [{ title: "The default solve in a fresh process, with one thread on each side", header, rows }],
  };
}
