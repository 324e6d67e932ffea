// "direct" on the large systems that MUMPS solves fastest: beside it on one thread, and on all threads beside our one.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { createEngine, factorize, readMatrix, readVector, type Csr, type Engine } from "segsum";
import { geometricMean, median } from "../../src/statistics.js";
import { bestOfPetsc, errorOfLastResult, LIMIT_MS, run, runPetsc } from "../large-runs.js";
import type { Findings, Setting } from "../suite.js";
import { compare, timed } from "../timing.js";

const ROUNDS = 3;
const MOST_ERROR = 1e-4;

/** How many times as fast the second engine factors new values, and substitutes. */
async function speedUps(engines: Engine[], matrix: Csr, b: Float64Array): Promise<number[]> {
  const all = [];
  for (const engine of engines) all.push(await factorize(matrix, { engine }));
  const options = { out: new Float64Array(b.length), refine: false };
  const ms = await compare(
    all.flatMap((factors, index) => [
      { name: `factor ${index}`, time: timed(() => factors.updateValues(matrix.values)) },
      { name: `substitute ${index}`, time: timed(() => factors.solve(b, options)) },
    ]),
    { rounds: ROUNDS, turnMs: 100, pauseMs: 6 },
  );
  for (const factors of all) factors.dispose();
  return ["factor", "substitute"].map((step) => ms[`${step} 0`] / ms[`${step} 1`]);
}

export async function largeDirect(setting: Setting): Promise<Findings> {
  const { peers, folder, match, threadCounts } = setting;
  const counts = [1, threadCounts.at(-1)];
  const engines = await Promise.all(counts.map((threads) => createEngine({ backend: "cpu", threads })));
  const measured: { name: string; seconds: number; ratios: number[] }[] = [];
  for (const name of (folder ? readdirSync(folder) : []).map((file) => file.replace(/\.npz$/, ""))) {
    if (bestOfPetsc(name) !== "mumps" || !match.test(name)) continue;
    console.error(`  ${name}`);
    const path = join(folder ?? "", name);
    const [matrix, b] = [await readMatrix(`${path}.npz`), await readVector(`${path}_b.npy`)];
    peers.setProblem(matrix, b);
    const rounds = Array.from({ length: ROUNDS }, () => [
      runPetsc(setting, name)?.seconds ?? NaN,
      ...counts.map((threads) => run(peers, matrix, { method: "direct" }, LIMIT_MS, threads).ms / 1000),
    ]);
    const [mumps, one, all] = rounds[0].map((_, who) => median(rounds.map((round) => round[who])));
    if (mumps && !(errorOfLastResult(peers, await readVector(`${path}_x.npy`)) < MOST_ERROR))
      throw new Error(`${name} was not solved`);
    measured.push({
      name,
      seconds: one,
      ratios: [mumps / one, one / all, ...(await speedUps(engines, matrix, b))],
    });
  }
  await Promise.all(engines.map((engine) => engine.dispose()));
  const rows = measured.map(({ name, seconds, ratios }) => [name, seconds, ...ratios]);
  const means = measured[0]?.ratios.map((_, column) =>
    geometricMean(measured.map(({ ratios }) => ratios[column])),
  );
  return {
    tables: [
      {
        title: `"direct": times as fast as MUMPS with one thread each, and on ${counts[1]} threads as on one`,
        header: ["system", "seconds", "beside MUMPS", "first solve", "factorization", "substitution"],
        rows: means ? [...rows, ["geometric mean", "", ...means]] : [],
      },
    ],
  };
}
