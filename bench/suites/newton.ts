// A Newton step on small circuits: `updateValues` and `solve` of `factorizeSync`, beside KLU's factor and solve.

import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { factorizeSync, readMatrix, readVector } from "segsum";
import { median } from "../../src/statistics.js";
import type { Peers } from "../peers/peer.js";
import type { Cell, Table } from "../report/table.js";
import type { Setting } from "../suite.js";
import { compare, timed, type Method } from "../timing.js";

const CIRCUITS = ["op-amp", "inverters", "lc-ladder"];
const METHOD: Method = { rounds: 21, turnMs: 30, pauseMs: 4 };
const FIRST_STEPS = 1000;
const PROCESSES = 11;

async function measure(name: string, path: string, peers: Peers): Promise<Cell[]> {
  const [matrix, b, x] = await Promise.all([
    readMatrix(`${path}.mtx.gz`),
    readVector(`${path}_b.mtx.gz`),
    readVector(`${path}_x.mtx.gz`),
  ]);
  peers.setProblem(matrix, b);
  const [whole, klu] = await peers.contenders(["KLU", "KLU-numeric"], 1);
  await whole?.time(1);

  const factors = factorizeSync(matrix);
  const out = new Float64Array(matrix.rows);
  const step = (): void => {
    factors.updateValues(matrix.values);
    factors.solve(b, { out });
  };
  step();
  const largest = Math.max(...x.map(Math.abs));
  if (!out.every((value, row) => Math.abs(value - x[row]) <= 1e-6 * largest))
    throw new Error(`${name} was not solved`);
  const warm = await compare([{ name: "segsum", time: timed(step) }, ...(klu ? [klu] : [])], METHOD);
  factors.dispose();

  const words = ["bench/newton.js", peers.folder, matrix.rows, matrix.values.length, FIRST_STEPS].map(String);
  const [ratios, starts]: number[][] = [[], []];
  while (ratios.length < PROCESSES) {
    const { firstMs, stepMs } = JSON.parse(execFileSync(process.execPath, words, { encoding: "utf8" }));
    ratios.push((stepMs * FIRST_STEPS) / ((await klu?.time(FIRST_STEPS)) ?? NaN));
    starts.push(firstMs);
  }
  const { segsum: ours, "KLU-numeric": theirs } = warm;
  return [name, matrix.rows, 1000 * ours, 1000 * theirs, ours / theirs, median(ratios), median(starts)];
}

export async function newtonSteps({ peers, match, folder = "" }: Setting): Promise<Table[]> {
  const rows: Cell[][] = [];
  for (const name of CIRCUITS) {
    const path = join(folder, "clients", name);
    if (existsSync(`${path}.mtx.gz`) && match.test(name)) rows.push(await measure(name, path, peers));
  }
  const header = [
    "system",
    "unknowns",
    "µs",
    "KLU's",
    "times as long",
    "in the first 1,000 steps",
    "import and first solve, ms",
  ];
  return rows.length > 0
    ? [{ title: "A Newton step of factorizeSync, beside KLU's factor and solve", header, rows }]
    : [];
}
