// Peers in other processes. Each first prints the names of its contenders, and then answers these lines with a number:
//   load PRECISION ROWS COLS ENTRIES   reads problem.bin: rowPtr, colIdx, values, x
//   time NAME THREADS COUNT            gives the milliseconds for COUNT runs
//   entries NAME                       gives the size of a direct solver's last factors
//   save                               writes the last result to result.bin

import { spawn, spawnSync } from "node:child_process";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import type { Csr, Floats } from "segsum";
import type { Contender } from "../timing.js";

const SUITESPARSE = "libsuitesparse-dev libopenblas0-pthread";
const PACKAGES: Record<string, string> = {
  OpenMP: "g++",
  floor: "g++",
  Eigen: "libeigen3-dev",
  CHOLMOD: SUITESPARSE,
  UMFPACK: SUITESPARSE,
  KLU: SUITESPARSE,
  SciPy: "python3-scipy",
  PETSc: "python3-petsc4py",
};

const ENVIRONMENT = { OMP_PROC_BIND: "true", OMPI_MCA_btl: "self", OMPI_MCA_ess_singleton_isolated: "1" };

interface Peer {
  names: string[];
  ask(line: string): Promise<number>;
  stop(): void;
}

async function start(folder: string, program: string, args: string[], env = {}): Promise<Peer | undefined> {
  const child = spawn(program, args, {
    cwd: folder,
    env: { ...process.env, ...ENVIRONMENT, ...env },
    stdio: ["pipe", "pipe", "ignore"],
  });
  child.on("error", () => undefined);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const names: string | undefined = (await lines.next()).value;
  if (!names) return undefined;
  return {
    names: names.split(" "),
    async ask(line) {
      child.stdin.write(`${line}\n`);
      const { done, value } = await lines.next();
      if (done) throw new Error(`${program} ended at "${line}"`);
      return Number(value);
    },
    stop: () => child.stdin.end(),
  };
}

export class Peers {
  readonly folder = mkdtempSync(join(tmpdir(), "segsum-bench-"));
  /** Those that were asked for and are not installed. */
  readonly missing = new Set<string>();
  private readonly running: Peer[] = [];
  private problem = { line: "", single: false };
  private readonly loaded = new Set<Peer>();

  static async start(): Promise<Peers> {
    const peers = new Peers();
    const { folder } = peers;
    const flags = ["-O3", "-march=native", "-fopenmp", "-DNDEBUG", "-I/usr/include/eigen3"];
    spawnSync("g++", [...flags, "bench/peers/native.cpp", "-o", join(folder, "native")], {
      stdio: "inherit",
    });
    const libraries = ["-I/usr/include/suitesparse", "-lcholmod", "-lumfpack", "-lklu"];
    spawnSync("g++", [...flags, "bench/peers/direct.cpp", ...libraries, "-o", join(folder, "direct")]);
    const python = async (kind: string, env = {}): Promise<Peer | undefined> => {
      const args = [resolve("bench/peers/peer.py"), kind];
      const alone = { OMP_PROC_BIND: "false", OPENBLAS_NUM_THREADS: "1", ...env };
      return (await start(folder, "python3", args, alone)) ?? start(folder, "/usr/bin/python3", args, alone);
    };
    const all = await Promise.all([
      start(folder, "./native", []),
      start(folder, "./direct", [], {
        OPENBLAS_NUM_THREADS: "1",
        OMP_THREAD_LIMIT: "1",
        OMP_PROC_BIND: "false",
      }),
      python("scipy"),
      python("petsc", { OMP_NUM_THREADS: "1" }),
    ]);
    peers.running.push(...all.filter((peer) => peer !== undefined));
    return peers;
  }

  setProblem({ rows, cols, rowPtr, colIdx, values }: Csr, x: Floats): void {
    const path = join(this.folder, "problem.bin");
    writeFileSync(path, "");
    for (const array of [rowPtr, colIdx, values, x])
      appendFileSync(path, new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
    const single = values instanceof Float32Array;
    this.problem = { line: `load ${single ? "f32" : "f64"} ${rows} ${cols} ${values.length}`, single };
    this.loaded.clear();
  }

  /** The contenders of these names that are installed, for the problem last set. */
  async contenders(names: string[], threads: number): Promise<Contender[]> {
    const found: Contender[] = [];
    for (const name of names) {
      const peer = this.running.find((candidate) => candidate.names.includes(name));
      if (!peer) {
        const debian =
          name === "SciPy-mmread" ? "python3-scipy, 1.12 or later" : PACKAGES[name.split("-")[0]];
        this.missing.add(`${name} is missing (Debian: ${debian})`);
        continue;
      }
      if (this.problem.line && !this.loaded.has(peer)) await peer.ask(this.problem.line);
      this.loaded.add(peer);
      const result = async (): Promise<Floats> => {
        await peer.ask("save");
        const { buffer } = new Uint8Array(readFileSync(join(this.folder, "result.bin")));
        return this.problem.single ? new Float32Array(buffer) : new Float64Array(buffer);
      };
      found.push({
        name,
        time: (count) => peer.ask(`time ${name} ${threads} ${count}`),
        result: name === "floor" ? undefined : result,
      });
    }
    return found;
  }

  /** Of the factors that a direct solver has made last. */
  entriesOf(name: string): Promise<number> {
    return (this.running.find(({ names }) => names.includes(name)) as Peer).ask(`entries ${name}`);
  }

  stop(): void {
    for (const peer of this.running) peer.stop();
    rmSync(this.folder, { recursive: true });
  }
}
