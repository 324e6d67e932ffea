// What it costs to load a matrix, and what a call costs on a small one.

import { createEngine, type Csr, type Engine, type LoadOptions, type Precision } from "segsum";
import { probeVector } from "../../src/matrix/reference.js";
import { geometricMean, median } from "../../src/statistics.js";
import { copying, inPrecision, javaScriptLoop, resident } from "../contenders.js";
import { generate, scaled, standInNamed } from "../matrices/stand-ins.js";
import type { Cell, Table } from "../report/table.js";
import { subjects, type Findings, type Setting } from "../suite.js";
import { compare, isRight } from "../timing.js";

const PRECISIONS = ["f64", "f32"] as const;

/** The time of one load, and its bytes relative to those of CSR. The operator is freed again. */
async function timeLoad(
  engine: Engine,
  matrix: Csr,
  options: LoadOptions,
): Promise<{ ms: number; bytes: number }> {
  const before = engine.memory.wasmUsedBytes;
  const start = performance.now();
  const operator = await engine.load(matrix, options);
  const ms = performance.now() - start;
  const bytes = engine.memory.wasmUsedBytes - before;
  operator.dispose();
  return {
    ms,
    bytes: bytes / (matrix.rowPtr.byteLength + matrix.colIdx.byteLength + matrix.values.byteLength),
  };
}

async function loadCosts(matrix: Csr, precision: Precision): Promise<number[]> {
  const engine = await createEngine({ backend: "cpu", threads: 1 });
  const first = await timeLoad(engine, matrix, {});
  const loads = { csr: [] as (typeof first)[], packed: [] as (typeof first)[] };
  for (let round = 0; round < 5; round++) {
    for (const layout of ["packed", "csr"] as const)
      loads[layout].push(await timeLoad(engine, matrix, { layout }));
  }
  const { product } = await compare([
    await resident("product", engine, matrix, probeVector(precision, matrix.cols)),
  ]);
  await engine.dispose();
  const [csr, packed] = [loads.csr, loads.packed].map(
    (samples) => median(samples.map(({ ms }) => ms)) / product,
  );
  return [first.ms / product, csr, packed - csr, loads.csr[0].bytes, loads.packed[0].bytes];
}

async function loading(setting: Setting): Promise<Table[]> {
  const rows: Record<Precision, [string, ...number[]][]> = { f64: [], f32: [] };
  for await (const { name, matrix } of subjects({ ...setting, folder: undefined })) {
    for (const precision of PRECISIONS)
      rows[precision].push([name, ...(await loadCosts(inPrecision(matrix, precision), precision))]);
  }
  return PRECISIONS.map((precision) => {
    const columns = [1, 2, 3, 4, 5].map((column) => rows[precision].map((row) => row[column] as number));
    return {
      title: `Loading the stand-ins in ${precision}: time in "csr" products on one thread, and memory relative to the CSR arrays`,
      header: ["matrix", "first load", "later load", "packing, more", "csr bytes", "packed bytes"],
      rows: [
        ...rows[precision],
        ["geometric mean", ...columns.map(geometricMean)],
        ["worst", ...columns.map((column) => Math.max(...column))],
      ],
    };
  });
}

async function smallProducts(): Promise<Table> {
  const engine = await createEngine({ backend: "cpu" });
  const rows: Cell[][] = [];
  for (const entries of [1000, 5000, 20_000, 50_000, 200_000]) {
    for (const name of ["Epidemiology", "Economics", "FEM/Harbor"]) {
      const spec = standInNamed(name);
      const size = Math.round((spec.rows * entries) / spec.entries);
      const matrix = generate({
        ...scaled(spec, entries / spec.entries),
        cols: Math.max(size, spec.longest),
      });
      const x = probeVector("f64", matrix.cols);
      const own = await resident("resident", engine, matrix, x);
      const allocating = copying("allocating", own.operator, x, false);
      const contenders = [own, copying("copying", own.operator, x), allocating, javaScriptLoop(matrix, x)];
      for (const contender of contenders)
        if (!(await isRight(contender, matrix, x, "f64"))) throw new Error(`${contender.name} is wrong`);
      const ms = await compare(contenders);
      rows.push([
        `like ${name}`,
        matrix.values.length,
        1000 * ms.JavaScript,
        ...["resident", "copying", "allocating"].map((way) => ms[way] / ms.JavaScript),
      ]);
      own.dispose();
    }
  }
  await engine.dispose();
  return {
    title: "Small products in f64: time relative to the JavaScript loop",
    header: ["matrix", "entries", "loop, µs", "resident", "into out", "new array"],
    rows,
  };
}

export async function overheads(setting: Setting): Promise<Findings> {
  return { tables: [await smallProducts(), ...(await loading(setting))] };
}
