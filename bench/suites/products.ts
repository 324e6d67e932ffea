// y = A·x on the CPU, beside native libraries and JavaScript.

import { createEngine, transpose, type Csr, type Engine, type Floats, type Precision } from "segsum";
import { probeVector, productError } from "../../src/matrix/reference.js";
import { geometricMean } from "../../src/statistics.js";
import { copying, inPrecision, javaScriptLoop, resident } from "../contenders.js";
import { ratioChart } from "../../src/cli/chart.js";
import { elasticity } from "../matrices/elasticity.js";
import { math } from "../peers/javascript.js";
import type { Table } from "../report/table.js";
import { subjects, type Findings, type Setting, type Subject } from "../suite.js";
import { compare, isRight, timed, type Contender } from "../timing.js";

const NATIVE = ["Eigen", "OpenMP", "SciPy"];
const BLOCKS = "3D elasticity";
const MATHJS_ENTRIES = 1_000_000;
/** Real matrices below this size take microseconds, and are left out of the mean. */
const LARGE = 200_000;

interface Measurement {
  name: string;
  real: boolean;
  rows: number;
  entries: number;
  precision: Precision;
  threads: number;
  ms: Record<string, number>;
}

function mathjs(matrix: Csr, x: Floats): Contender {
  const { rowPtr, colIdx, values } = transpose(matrix);
  // Its types leave out the constructor that takes CSC arrays.
  const { SparseMatrix } = math as unknown as { SparseMatrix: new (data: object) => math.Matrix };
  const sparse = new SparseMatrix({
    values: [...values],
    index: [...colIdx],
    ptr: [...rowPtr],
    size: [matrix.rows, matrix.cols],
    datatype: "number",
  });
  const vector: math.Matrix = math.matrix([...x], "dense", "number");
  let y = vector;
  return {
    name: "mathjs",
    time: timed(() => (y = math.multiply(sparse, vector))),
    result: () => Float64Array.from((y.toArray() as number[]).flat()),
  };
}

async function measure(
  { peers }: Setting,
  engine: Engine,
  matrix: Csr,
  x: Floats,
  precision: Precision,
): Promise<Record<string, number>> {
  const { threads } = engine.info;
  const own = [
    await resident("csr", engine, matrix, x),
    await resident("packed", engine, matrix, x, { layout: "packed" }),
  ];
  const ours = [...own, copying("copying", own[0].operator, x)];
  const others = await peers.contenders(
    [...NATIVE.filter((name) => name !== "SciPy" || threads === 1), "floor"],
    threads,
  );
  if (threads === 1) others.push(javaScriptLoop(matrix, x));

  for (const contender of ours)
    if (!(await isRight(contender, matrix, x, precision))) throw new Error(`${contender.name} is wrong`);
  const slow =
    threads === 1 && precision === "f64" && matrix.values.length <= MATHJS_ENTRIES ? [mathjs(matrix, x)] : [];
  for (const { name, time, result } of [...others, ...slow]) {
    await time(1);
    // A peer's one running sum loses more digits on a long row than ours may.
    if (result && productError(matrix, x, await result()) > (precision === "f32" ? 1e-2 : 1e-10))
      throw new Error(`${name} is wrong`);
  }
  const ms = {
    ...(await compare([...ours, ...others])),
    ...(await compare(slow, { rounds: 1, turnMs: 15, pauseMs: 0 })),
  };
  for (const contender of own) contender.dispose();
  return ms;
}

/** Relative to the fastest native peer, or to JavaScript where none is installed. */
function speed({ ms }: Measurement, contender: string): number {
  const native = Math.min(...NATIVE.map((name) => ms[name] ?? Infinity));
  return (native < Infinity ? native : ms.JavaScript) / ms[contender];
}

function meanOf(measurements: Measurement[], figure: (measurement: Measurement) => number): number {
  return geometricMean(measurements.map(figure).filter((value) => value > 0));
}

function labelOf({ precision, threads }: Measurement): string {
  return `${precision}, ${threads} ${threads === 1 ? "thread" : "threads"}`;
}

function detail(group: Measurement[]): Table {
  const names = [...new Set(group.flatMap(({ ms }) => Object.keys(ms)))];
  const row = (measurement: Measurement): (string | number)[] => {
    const { name, real, rows, entries, precision, ms } = measurement;
    const bytes = (rows + 1 + entries) * 4 + (2 * entries + rows) * (precision === "f32" ? 4 : 8);
    const rates = [(2 * entries) / ms.csr / 1e6, bytes / ms.csr / 1e6];
    return [
      real ? name : `${name} (stand-in)`,
      ...rates,
      ...names.map((contender) => speed(measurement, contender)),
    ];
  };
  return {
    title: `${labelOf(group[0])}: speed relative to the fastest native peer`,
    header: ["matrix", "csr GFLOP/s", "csr GB/s", ...names],
    rows: group.map(row),
  };
}

function summary(title: string, groups: Measurement[][]): Table {
  const spread = (group: Measurement[], contender: string): number[] => [
    meanOf(group, (measurement) => speed(measurement, contender)),
    Math.min(...group.map((measurement) => speed(measurement, contender))),
  ];
  return {
    title: `${title}: speed relative to the fastest native peer, as a geometric mean and on the worst matrix`,
    header: [
      "setting",
      "csr",
      "worst",
      "packed",
      "worst",
      "csr, copying",
      "floor",
      "JavaScript",
      "mathjs",
      "csr / JavaScript",
    ],
    rows: groups
      .filter((group) => group.length > 0)
      .map((group) => [
        labelOf(group[0]),
        ...spread(group, "csr"),
        ...spread(group, "packed"),
        ...["copying", "floor", "JavaScript", "mathjs"].map((contender) => spread(group, contender)[0]),
        meanOf(group, ({ ms }) => ms.JavaScript / ms.csr),
      ]),
  };
}

/** The stand-ins have no dense blocks, so one matrix that has them is measured too. It is in neither mean. */
async function* allSubjects(setting: Setting): AsyncGenerator<Subject> {
  yield* subjects(setting);
  if (setting.match.test(BLOCKS)) yield { name: BLOCKS, real: false, matrix: elasticity(32) };
}

export async function products(setting: Setting): Promise<Findings> {
  const engines = await Promise.all(
    setting.threadCounts.map((threads) => createEngine({ backend: "cpu", threads })),
  );
  const data: Measurement[] = [];
  for await (const { name, real, matrix: original } of allSubjects(setting)) {
    for (const precision of ["f64", "f32"] as const) {
      const matrix = inPrecision(original, precision);
      const x = probeVector(precision, matrix.cols);
      setting.peers.setProblem(matrix, x);
      for (const engine of engines) {
        const ms = await measure(setting, engine, matrix, x, precision);
        data.push({
          name,
          real,
          rows: matrix.rows,
          entries: matrix.values.length,
          precision,
          threads: engine.info.threads,
          ms,
        });
      }
    }
  }
  await Promise.all(engines.map((engine) => engine.dispose()));

  const groups = [...new Set(data.map(labelOf))].map((label) =>
    data.filter((measurement) => labelOf(measurement) === label),
  );
  const standIns = groups.map((group) => group.filter(({ name, real }) => !real && name !== BLOCKS));
  const large = groups.map((group) => group.filter(({ real, entries }) => real && entries > LARGE));
  const chart = (title: string, sets: Measurement[][]): string =>
    ratioChart(
      `${title}: speed relative to the fastest native peer`,
      sets[0].map(({ name }) => name),
      sets.map((set) => ({
        title: labelOf(set[0]),
        series: Object.fromEntries(
          ["csr", "packed"].map((layout) => [layout, set.map((measurement) => speed(measurement, layout))]),
        ),
      })),
    );
  return {
    data,
    tables: [
      ...groups.map(detail),
      summary("Stand-ins", standIns),
      summary("Real matrices of over 200,000 entries", large),
    ],
    charts: {
      ...(standIns[0]?.length ? { "stand-ins": chart("Stand-ins", standIns) } : {}),
      ...(large[0]?.length ? { "real-matrices": chart("Real matrices", large) } : {}),
    },
  };
}
