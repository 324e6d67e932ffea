// The direct solver and "auto" beside CHOLMOD, UMFPACK, KLU and SuperLU, on real systems and on Poisson's equation.

import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import {
  createEngine,
  createSolverSync,
  factorizeSync,
  readMatrix,
  solve,
  solveSync,
  type Csr,
  type Engine,
  type Floats,
  type SolveOptions,
  type SolveResult,
} from "segsum";
import { geometricMean, median } from "../../src/statistics.js";
import { poisson } from "../matrices/poisson.js";
import type { Peers } from "../peers/peer.js";
import type { Cell, Table } from "../report/table.js";
import type { Findings, Setting } from "../suite.js";
import { compare, timed, type Contender, type Method } from "../timing.js";
import { newtonSteps } from "./newton.js";

const SUITESPARSE = ["CHOLMOD", "UMFPACK", "KLU"];
const METHOD: Method = { rounds: 5, turnMs: 15, pauseMs: 4 };
/** A contender that takes longer than this is timed once. */
const SLOW_MS = 1500;
/** A peer that is so many times slower than the best at first is not timed again. */
const HOPELESS = 3;
/** SuperLU takes many minutes on factors larger than this. */
const MOST_ENTRIES_FOR_SUPERLU = 3e7;
const GRIDS = { "Poisson 1000²": () => poisson(1000, 2), "Poisson 50³": () => poisson(50, 3) };

function productOf({ rows, rowPtr, colIdx, values }: Csr, x: Floats): Float64Array {
  const y = new Float64Array(rows);
  for (let row = 0; row < rows; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      y[row] += values[entry] * x[colIdx[entry]];
  return y;
}

function distance(actual: Floats, expected: Float64Array): number {
  const largest = (values: Float64Array): number =>
    values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest(expected.map((value, index) => value - actual[index])) / largest(expected);
}

/** A matrix with a known solution. */
class System {
  readonly x: Float64Array;
  readonly b: Float64Array;

  constructor(readonly matrix: Csr) {
    this.x = Float64Array.from({ length: matrix.cols }, (_, index) => 1 + (index % 7) / 8);
    this.b = productOf(matrix, this.x);
  }

  isSolvedBy(x: Floats): boolean {
    return distance(productOf(this.matrix, x), this.b) < 1e-6;
  }
}

/** The milliseconds of each contender that solves the system, and the error of its x. */
async function race(
  system: System,
  contenders: Contender[],
): Promise<{ ms: Record<string, number>; errors: Record<string, number> }> {
  const [ms, errors]: Record<string, number>[] = [{}, {}];
  for (const { name, time, result } of contenders) {
    const first = await time(1);
    const x = Number.isNaN(first) ? undefined : await result?.();
    if (x && system.isSolvedBy(x)) [ms[name], errors[name]] = [first, distance(x, system.x)];
  }
  const best = bestPeer(ms);
  const again = contenders.filter(
    ({ name }) => ms[name] < SLOW_MS && !(SUITESPARSE.includes(name) && ms[name] > HOPELESS * ms[best]),
  );
  return { ms: { ...ms, ...(await compare(again, METHOD)) }, errors };
}

function bestPeer(ms: Record<string, number>, suffix = ""): string {
  return SUITESPARSE.map((name) => name + suffix)
    .filter((name) => name in ms)
    .sort((a, b) => ms[a] - ms[b])[0];
}

function own(
  name: string,
  run: () => SolveResult | Promise<SolveResult>,
): Contender & { last(): SolveResult } {
  let last: SolveResult;
  return { name, time: timed(async () => (last = await run())), result: () => last.x, last: () => last };
}

interface Measured {
  name: string;
  cells: Cell[];
  /** Times as fast as the best peer, by contender. */
  speeds: Record<string, number>;
  entryRatio: number;
  /** Of "auto" and of SuperLU. */
  errors: number[];
}

async function measure(name: string, system: System, peers: Peers, engine: Engine): Promise<Measured> {
  const { matrix, b } = system;
  peers.setProblem(matrix, b);
  const methods = ["direct", "auto"] as const;
  const [direct, auto] = methods.map((method) => own(method, () => solveSync(matrix, b, { method })));
  const shared = methods.map((method) =>
    own(`${method}, all threads`, () => solve(matrix, b, { engine, method })),
  );
  const wholes = [direct, auto, ...shared];
  const whole = await race(system, [...wholes, ...(await peers.contenders(SUITESPARSE, 1))]);
  const peer = bestPeer(whole.ms);
  const { kind, entries = NaN } = direct.last().factorization ?? {};
  const entryRatio = peer ? entries / (await peers.entriesOf(peer)) : NaN;
  const superlu = await race(
    system,
    entries < MOST_ENTRIES_FOR_SUPERLU ? await peers.contenders(["SciPy-splu"], 1) : [],
  );

  const speeds = Object.fromEntries(wholes.map(({ name }) => [name, whole.ms[peer] / whole.ms[name]]));
  const substitutions = SUITESPARSE.filter((name) => name in whole.ms).map((name) => `${name}-again`);
  for (const method of methods)
    speeds[`${method}, all threads / one`] = speeds[`${method}, all threads`] / speeds[method];
  const [solver, factors] = [createSolverSync(matrix, { method: "direct" }), factorizeSync(matrix)];
  const options = { out: new Float64Array(matrix.rows), refine: false };
  const later = [
    own("further b", () => solver.solve(b)),
    { name: "substitution", time: timed(() => factors.solve(b, options)), result: () => options.out },
  ];
  const { ms } = await race(system, [...later, ...(await peers.contenders(substitutions, 1))]);
  for (const { name } of later) speeds[name] = ms[bestPeer(ms, "-again")] / ms[name];
  for (const resource of [solver, factors]) resource.dispose();
  const errors = [auto.last().converged ? whole.errors[auto.name] : NaN, superlu.errors["SciPy-splu"]];
  const ours = [
    kind,
    entryRatio,
    speeds[direct.name],
    speeds[auto.name],
    speeds.substitution,
    auto.last().method,
  ];
  const cells = [
    name,
    peer,
    whole.ms[peer],
    superlu.ms["SciPy-splu"],
    ...ours,
    ...errors.map((error) => error?.toExponential(0)),
  ];
  return { name, cells, speeds, entryRatio, errors };
}

async function realSystems({ peers, threadCounts, match, folder = "" }: Setting): Promise<Table[]> {
  const list = join(folder, "systems", "expected.json");
  if (!existsSync(list)) return [];
  const engine = await createEngine({ backend: "cpu", threads: threadCounts.at(-1) });
  const all: Measured[] = [];
  for (const file of Object.keys(JSON.parse(readFileSync(list, "utf8"))).filter((file) => match.test(file))) {
    console.error(`  ${basename(file)}`);
    const system = new System(await readMatrix(join(folder, "systems", file)));
    all.push(await measure(basename(file).replace(/\.mtx.*/, ""), system, peers, engine));
  }
  await engine.dispose();
  const summaryOf = (
    name: string,
    figureOf: (measured: Measured) => number,
    worst: (...values: number[]) => number,
  ): Cell[] => {
    const figures = all.map(figureOf).filter(Number.isFinite);
    const extreme = worst(...figures);
    return [
      name,
      geometricMean(figures),
      median(figures),
      extreme,
      all.find((one) => figureOf(one) === extreme)?.name,
      figures.length,
    ];
  };
  const solved = (who: number): number => all.filter(({ errors }) => errors[who] < 1e-4).length;
  return [
    {
      title: `Real systems. Speeds are times as fast as the best peer, with one thread on each side`,
      header: [
        "system",
        "best peer",
        "its ms",
        "SuperLU, ms",
        "kind",
        "entries / peer's",
        "direct",
        "auto",
        "substitution",
        "auto took",
        "its error",
        "SuperLU's",
      ],
      rows: all.map(({ cells }) => cells),
    },
    {
      title: `Over all of them. The error is under 1e-4 on ${solved(0)} with "auto", and on ${solved(1)} with SuperLU`,
      header: ["figure", "geometric mean", "median", "worst", "on", "systems"],
      rows: [
        ...Object.keys(all[0]?.speeds ?? {}).map((name) =>
          summaryOf(name, ({ speeds }) => speeds[name], Math.min),
        ),
        ...(all.length > 0 ? [summaryOf("entries / peer's", ({ entryRatio }) => entryRatio, Math.max)] : []),
      ],
    },
  ];
}

/** Each of our solves has a fresh engine, so it pays for the first touch of its memory, as CHOLMOD does. */
async function grids({ peers, threadCounts, match }: Setting): Promise<Table> {
  const rows: Cell[][] = [];
  for (const [name, build] of Object.entries(GRIDS).filter(([name]) => match.test(name))) {
    console.error(`  ${name}`);
    const system = new System(build());
    peers.setProblem(system.matrix, system.b);
    for (const threads of threadCounts.toReversed()) {
      const rounds: Record<string, number>[] = [];
      let [bytes, entries] = [NaN, NaN];
      while (rounds.length < 3) {
        const engine = await createEngine({ backend: "cpu", threads });
        const options: SolveOptions = { engine, method: "direct" };
        const ours = own("segsum", () => solve(system.matrix, system.b, options));
        const round: Record<string, number> = {};
        for (const { name, time, result } of [ours, ...(await peers.contenders(["CHOLMOD"], 1))]) {
          round[name] = await time(1);
          if (!system.isSolvedBy((await result?.()) as Floats))
            throw new Error(`${name} did not solve the system`);
        }
        rounds.push(round);
        [bytes, entries] = [engine.memory.wasmBytes, ours.last().factorization?.entries ?? NaN];
        await engine.dispose();
      }
      const [ours, theirs] = ["segsum", "CHOLMOD"].map(
        (name) => median(rounds.map((round) => round[name])) / 1000,
      );
      const peerEntries = Number.isNaN(theirs) ? NaN : await peers.entriesOf("CHOLMOD");
      rows.push([
        name,
        threads,
        ours,
        theirs,
        theirs / ours,
        entries / 1e6,
        peerEntries / 1e6,
        bytes / (8 * peerEntries),
      ]);
    }
  }
  const header = [
    "grid",
    "threads",
    "seconds",
    "CHOLMOD's",
    "times as fast",
    "entries, millions",
    "CHOLMOD's",
    "all our memory / its factors",
  ];
  return { title: "A whole direct solve, beside CHOLMOD on one thread", header, rows };
}

export async function direct(setting: Setting): Promise<Findings> {
  const folder = setting.folder ?? process.env.SEGSUM_DATA ?? "../shared";
  // The folder of the systems themselves will do too.
  const withData = { ...setting, folder: basename(folder) === "systems" ? join(folder, "..") : folder };
  const tables = [...(await newtonSteps(withData)), ...(await realSystems(withData)), await grids(setting)];
  if (tables.length === 1)
    console.error("  The real systems were left out: name the folder of the test data.");
  return { tables };
}
