// `npm run bench -- [SUITE...] [FOLDER] [--match PATTERN] [--out FOLDER]`; see docs/performance.md.

import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { Peers } from "./peers/peer.js";
import { markdown } from "./report/table.js";
import type { Findings, Suite } from "./suite.js";
import { algebra } from "./suites/algebra.js";
import { algorithms } from "./suites/algorithms.js";
import { browser } from "./suites/browser.js";
import { direct } from "./suites/direct.js";
import { eigen } from "./suites/eigen.js";
import { files } from "./suites/files.js";
import { firstSolve } from "./suites/first-solve.js";
import { scheduling } from "./suites/scheduling.js";
import { gpu } from "./suites/gpu.js";
import { large } from "./suites/large.js";
import { largeDirect } from "./suites/large-direct.js";
import { model } from "./suites/model.js";
import { overheads } from "./suites/overheads.js";
import { products } from "./suites/products.js";
import { scaling } from "./suites/scaling.js";
import { slowGpu } from "./suites/slow-gpu.js";
import { solvers } from "./suites/solvers.js";

const SUITES: Record<string, Suite> = {
  products,
  gpu,
  "slow-gpu": slowGpu,
  model,
  overheads,
  scaling,
  solvers,
  "first-solve": firstSolve,
  large,
  "large-direct": largeDirect,
  direct,
  browser,
  algebra,
  eigen,
  algorithms,
  scheduling,
  files,
};
const DEFAULT_SUITES = ["products", "gpu", "model"];

/** Of results.json. */
const FORMAT_VERSION = 1;

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { match: { type: "string" }, out: { type: "string" } },
});
const fromUser = (path: string): string => resolve(process.env.INIT_CWD ?? ".", path);
const words = positionals.flatMap((word) => (word === "all" ? Object.keys(SUITES) : [word]));
const named = words.filter((word) => Object.hasOwn(SUITES, word));
const [folder] = words.filter((word) => !named.includes(word)).map(fromUser);
if (folder && !existsSync(folder)) {
  console.error(
    `${folder} is neither a folder nor one of the suites: all, ${Object.keys(SUITES).join(", ")}`,
  );
  process.exit(2);
}

const out = values.out ? fromUser(values.out) : "bench/results";
const machine = {
  cpu: cpus()[0]?.model,
  cores: availableParallelism(),
  node: process.version,
  platform: `${process.platform} ${process.arch}`,
};
const peers = await Peers.start();
const setting = {
  peers,
  folder,
  threadCounts: [...new Set([1, machine.cores])],
  match: new RegExp(values.match ?? ""),
};
const suites: Record<string, Omit<Findings, "charts">> = {};
const sections = [`${Object.values(machine).join(", ")}\n`];

mkdirSync(out, { recursive: true });
try {
  for (const name of named.length > 0 ? named : DEFAULT_SUITES) {
    console.error(`${name}:`);
    const { charts = {}, ...findings } = await SUITES[name](setting);
    const text = findings.tables
      .filter(({ rows }) => rows.length > 0)
      .map(markdown)
      .join("\n");
    console.log(`\n${text}`);
    sections.push(`## ${name}\n\n${text}`);
    suites[name] = findings;
    for (const [file, svg] of Object.entries(charts)) writeFileSync(join(out, `${file}.svg`), svg);
  }
} finally {
  peers.stop();
}

const missing = [...peers.missing];
const results = {
  format: "segsum-benchmark",
  version: FORMAT_VERSION,
  date: new Date().toISOString(),
  machine,
  missing,
  suites,
};
writeFileSync(join(out, "results.json"), JSON.stringify(results, null, 1));
writeFileSync(join(out, "results.md"), [...sections, ...missing].join("\n"));
console.log([...missing, `The tables, the JSON and the charts are in ${out}.`].join("\n"));
