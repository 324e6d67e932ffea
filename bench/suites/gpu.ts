// The segmented sum beside CSR-scalar and CSR-vector, and the paper's sweeps over W and S.

import { createEngine, type Csr, type Engine, type Tile } from "segsum";
import { platform } from "#platform";
import { probeVector } from "../../src/matrix/reference.js";
import { geometricMean } from "../../src/statistics.js";
import { copying, inPrecision } from "../contenders.js";
import { gpuKernels, openDevice } from "../gpu/kernels.js";
import type { Cell } from "../report/table.js";
import { subjects, type Findings, type Setting } from "../suite.js";
import { compare, isRight, STANDARD, type Contender, type Method } from "../timing.js";

/** A software adapter would take hours over the full sizes. */
const SOFTWARE_SCALE = 1 / 32;
const SWEEPS: Partial<Tile>[] = [
  ...[1, 2, 4, 8, 16].map((W) => ({ W })),
  ...[1, 2, 4, 6, 8].map((S) => ({ S })),
];

async function sweep(
  engine: Engine,
  device: GPUDevice,
  matrix: Csr,
  x: Float32Array,
  method: Method,
): Promise<number[]> {
  const contenders: Contender[] = [];
  const owned: { dispose(): void }[] = [];
  for (const tile of SWEEPS) {
    const operator = await engine.load(matrix, { tile });
    const kernels = gpuKernels(device, [JSON.stringify(tile), operator], matrix, x);
    const [own] = kernels.contenders;
    if (!(await isRight(own, matrix, x, "f32"))) throw new Error(`${own.name} is wrong`);
    contenders.push(own);
    owned.push(operator, kernels);
  }
  const ms = await compare(contenders, method);
  for (const resource of owned) resource.dispose();
  return contenders.map(({ name }) => ms['{"W":8}'] / ms[name]);
}

export async function gpu(setting: Setting): Promise<Findings> {
  const device = await openDevice(await platform.gpu().catch(() => undefined));
  if (!device) {
    setting.peers.missing.add("A WebGPU adapter is missing");
    return { tables: [] };
  }
  const engine = await createEngine({ backend: "gpu", device });
  const { name: adapter, software } = engine.info.adapter ?? {};
  const method = software ? { rounds: 3, turnMs: 2, pauseMs: 0 } : STANDARD;
  const rows: Cell[][] = [];
  const sweeps: number[][] = [];

  for await (const subject of subjects(
    software ? { ...setting, folder: undefined } : setting,
    software ? SOFTWARE_SCALE : 1,
  )) {
    const matrix = inPrecision(subject.matrix, "f32");
    const x = probeVector("f32", matrix.cols) as Float32Array;
    const operator = await engine.load(matrix);
    const kernels = gpuKernels(device, ["segsum", operator], matrix, x);
    const contenders = kernels.contenders.toSpliced(1, 0, copying("to the host", operator, x));
    const right = [];
    for (const contender of contenders) if (await isRight(contender, matrix, x, "f32")) right.push(contender);
    if (right[1] !== contenders[1]) throw new Error(`the product of ${subject.name} is wrong`);
    const ms = await compare(right, method);
    rows.push([
      subject.real ? subject.name : `${subject.name} (stand-in)`,
      ...contenders.map(({ name }) => ms[name] ?? "wrong"),
    ]);
    operator.dispose();
    kernels.dispose();
    sweeps.push(await sweep(engine, device, matrix, x, method));
  }
  await engine.dispose();
  device.destroy();

  const where = software
    ? `A SOFTWARE adapter (${adapter}), stand-ins at 1/${1 / SOFTWARE_SCALE} size. These times say nothing about a GPU`
    : adapter;
  return {
    tables: [
      {
        title: `${where}: ms for an f32 product`,
        header: ["matrix", "segsum", "segsum, to the host", "CSR-scalar", "CSR-vector"],
        rows,
      },
      {
        title: `${where}: speed relative to the default tile, as a geometric mean`,
        header: ["tile", "speed"],
        rows: SWEEPS.map((tile, index) => [
          Object.entries(tile)[0].join(" = "),
          geometricMean(sweeps.map((speeds) => speeds[index])),
        ]),
      },
    ],
  };
}
