// Solves of a large system, each in a fresh process: ours, and PETSc's.

import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Csr, SolveOptions } from "segsum";
import type { Peers } from "./peers/peer.js";
import type { Setting } from "./suite.js";

export const DATA = process.env.SEGSUM_DATA ?? "../shared";
export const LIMIT_MS = 300_000;

interface Report {
  ms: number;
  /** Up to the last iteration before any factorization. */
  iteratedMs: number;
  converged: boolean;
  iterations: number;
  tried: string[];
  kind?: string;
}

/** A choice that refuses the matrix, or does not converge, takes for ever. */
export function run(
  { folder }: Peers,
  { rows, values }: Csr,
  options: SolveOptions,
  limitMs: number,
  threads = 1,
): Report {
  const args = [
    folder,
    ...[rows, values.length, options, limitMs, threads].map((value) => JSON.stringify(value)),
  ];
  const { status, stdout } = spawnSync(process.execPath, ["bench/large.js", ...args], { encoding: "utf8" });
  const report: Report = status === 0 ? JSON.parse(stdout) : { tried: [] };
  return report.converged ? report : { ...report, ms: Infinity };
}

/** The choice that the data names as PETSc's fastest. */
export function bestOfPetsc(name: string): string | undefined {
  const expected = join(DATA, "large/expected.json");
  return existsSync(expected) ? JSON.parse(readFileSync(expected, "utf8"))[name]?.peer : undefined;
}

/** With that choice. It also writes the reference solution. */
export function runPetsc(
  { folder, peers }: Setting,
  name: string,
): { choice: string; seconds: number } | undefined {
  const choice = bestOfPetsc(name);
  if (!folder || !choice) return undefined;
  const env = { ...process.env, OMPI_MCA_btl: "self", OMPI_MCA_ess_singleton_isolated: "1" };
  const { status, stdout } = spawnSync(join(DATA, "large/peer.py"), [folder, name, choice], {
    env,
    encoding: "utf8",
  });
  if (status === 0) return { choice, seconds: JSON.parse(stdout).seconds };
  peers.missing.add("PETSc is missing (Debian: python3-petsc4py)");
}

export function errorOfLastResult({ folder }: Peers, exact: Float64Array): number {
  const x = new Float64Array(new Uint8Array(readFileSync(join(folder, "result.bin"))).buffer);
  const largest = (vector: Float64Array): number =>
    vector.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest(x.map((value, index) => value - exact[index])) / largest(exact);
}
