// The ten lowest modes, beside SciPy's eigsh with a shift. A mass matrix is the file NAME_M beside NAME.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createEngine, eigs, fromBlocks, readMatrix } from "segsum";
import { geometricMean } from "../../src/statistics.js";
import type { Findings, Setting } from "../suite.js";
import { compare, STANDARD, timed, type Contender } from "../timing.js";

const COUNT = 10;

/** The problems for which the folder's expected.json gives the lowest eigenvalues. */
function problemsIn({ folder = "", match }: Setting): [string, number[]][] {
  const path = join(folder, "expected.json");
  const facts: Record<string, { smallest?: number[] }> = existsSync(path)
    ? JSON.parse(readFileSync(path, "utf8"))
    : {};
  return Object.entries(facts).flatMap(([name, { smallest }]) =>
    smallest && match.test(name) ? [[name, smallest] satisfies [string, number[]]] : [],
  );
}

function agrees(values: ArrayLike<number>, expected: number[]): boolean {
  return expected.every((value, k) => Math.abs(values[k] - value) <= 1e-6 * Math.abs(value) + 1e-9);
}

export async function eigen(setting: Setting): Promise<Findings> {
  const { peers, threadCounts, folder = "" } = setting;
  const engines = await Promise.all(threadCounts.map((threads) => createEngine({ backend: "cpu", threads })));
  const rows: [string, ...number[]][] = [];
  for (const [name, expected] of problemsIn(setting)) {
    console.error(`  ${name}`);
    const [path, massPath] = [name, `${name}_M`].map((stem) => join(folder, `${stem}.mtx.gz`));
    const matrix = await readMatrix(path);
    const mass = existsSync(massPath) ? await readMatrix(massPath) : undefined;
    // SciPy gets M below K, and a shift just below the spectrum.
    const shift = Math.min(0, expected[0] - 1e-3 * expected[1]);
    peers.setProblem(
      mass ? fromBlocks([[matrix], [mass]]) : matrix,
      new Float64Array(matrix.cols).fill(shift),
    );
    const [peer] = await peers.contenders(["SciPy-eigsh"], 1);
    const ours: Contender[] = [];
    for (const [index, engine] of engines.entries()) {
      const find = (): ReturnType<typeof eigs> =>
        eigs(matrix, { engine, mass, count: COUNT, which: "smallest" });
      if (!agrees((await find()).values, expected)) throw new Error(`the eigenvalues of ${name} are wrong`);
      ours.push({ name: String(index), time: timed(find) });
    }
    await peer?.time(1);
    if (peer && !agrees((await peer.result?.()) ?? [], expected))
      console.error("    SciPy has missed an eigenvalue");
    const ms = await compare(peer ? [...ours, peer] : ours, { ...STANDARD, rounds: 5 });
    const theirs = peer ? ms[peer.name] : NaN;
    rows.push([name, matrix.rows, theirs, ...ours.map((contender) => theirs / ms[contender.name])]);
  }
  await Promise.all(engines.map((engine) => engine.dispose()));
  const means = engines.map((_, index) => geometricMean(rows.map((row) => row[3 + index] as number)));
  return {
    tables: [
      {
        title: `The ${COUNT} lowest eigenpairs: times as fast as SciPy's eigsh with a shift, which has one thread`,
        header: [
          "problem",
          "rows",
          "SciPy, ms",
          ...threadCounts.map((count) => `${count} thread${count > 1 ? "s" : ""}`),
        ],
        rows: rows.length > 0 ? [...rows, ["geometric mean", "", "", ...means]] : [],
      },
    ],
  };
}
