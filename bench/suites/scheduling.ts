// The adaptive policy on the adapter at hand and on modelled platforms, and a matrix that needs several pieces.

import { createEngine, dynamicPolicy, type Schedule } from "segsum";
import { PLATFORMS, simulate, type SimulatedRun } from "segsum/lab";
import { platform } from "#platform";
import { probeVector } from "../../src/matrix/reference.js";
import { median } from "../../src/statistics.js";
import { copying, inPrecision, resident } from "../contenders.js";
import { generate, scaled, standInNamed } from "../matrices/stand-ins.js";
import type { Cell, Table } from "../report/table.js";
import type { Findings } from "../suite.js";
import { isRight } from "../timing.js";

const [WARM_UP, PRODUCTS, TURN] = [20, 1000, 50];

function modelled(): Table {
  const loss = (runs: SimulatedRun[]): number =>
    runs.reduce((sum, run) => sum + run.expectedMs, 0) / runs.reduce((sum, run) => sum + run.bestMs, 0);
  const rows = Object.entries(PLATFORMS).map(([name, model]) => {
    const worst = (schedule: Schedule, first: number, halved?: string): number =>
      Math.max(
        ...Array.from({ length: 40 }, (_, seed) =>
          loss(
            simulate(model, schedule, {
              seed,
              products: first + 50,
              speeds: (product) => (halved && product >= 70 ? { [halved]: 0.5 } : {}),
            }).slice(first),
          ),
        ),
      );
    return [
      name,
      ...[
        worst("adaptive", 10),
        worst("adaptive", 90, "cpu"),
        worst("adaptive", 90, "gpu"),
        worst(dynamicPolicy(), 10),
      ].map((ratio) => ratio.toFixed(3)),
    ];
  });
  return {
    title: "A simulation: time over 50 products relative to the best fixed share, for the worst of 40 seeds",
    header: [
      "modelled platform",
      "adaptive, after 10",
      "20 after the CPU halves",
      "20 after the GPU halves",
      "dynamic",
    ],
    rows,
  };
}

async function adaptiveBesideCpu(): Promise<Table> {
  const engines = await Promise.all((["cpu", "hybrid"] as const).map((backend) => createEngine({ backend })));
  const rows: Cell[][] = [];
  for (const [name, scale] of [
    ["Circuit", 0.01],
    ["Circuit", 0.1],
    ["Circuit", 1],
    ["FEM/Cantilever", 1],
  ] as const) {
    const matrix = inPrecision(generate(scaled(standInNamed(name), scale)), "f32");
    const x = probeVector("f32", matrix.cols);
    const ratios: number[] = [];
    while (ratios.length < 3) {
      const contenders = [];
      for (const engine of engines) contenders.push(await resident(engine.info.backend, engine, matrix, x));
      for (const contender of contenders)
        if (!(await isRight(contender, matrix, x, "f32"))) throw new Error(`${contender.name} is wrong`);
      for (const { time } of contenders) await time(WARM_UP);
      const totals = [0, 0];
      for (let done = 0; done < PRODUCTS; done += TURN)
        for (const [index, { time }] of contenders.entries()) totals[index] += await time(TURN);
      ratios.push(totals[1] / totals[0]);
      for (const contender of contenders) contender.dispose();
    }
    rows.push([`like ${name}`, matrix.values.length, median(ratios)]);
  }
  const { name, software } = engines[1].info.adapter ?? {};
  await Promise.all(engines.map((engine) => engine.dispose()));
  return {
    title: `${PRODUCTS} adaptive products after ${WARM_UP}, probes included, on ${software ? "a SOFTWARE adapter: " : ""}${name}`,
    header: ["matrix", "entries", 'time relative to "cpu"'],
    rows,
  };
}

async function inPieces(): Promise<Table> {
  const device = await (await (await platform.gpu()).requestAdapter())?.requestDevice();
  const engine = await createEngine({ backend: "gpu", device });
  const spec = standInNamed("Wind Tunnel");
  const matrix = inPrecision(generate(scaled(spec, 40e6 / spec.entries)), "f32");
  const x = probeVector("f32", matrix.cols);
  const onDevice = await resident("stage two on the device", engine, matrix, x);
  const rows: Cell[][] = [];
  for (const contender of [copying("stage two in the worker", onDevice.operator, x), onDevice]) {
    if (!(await isRight(contender, matrix, x, "f32"))) throw new Error(`${contender.name} is wrong`);
    rows.push([
      contender.name,
      matrix.values.length,
      (device?.limits.maxStorageBufferBindingSize ?? NaN) / 2 ** 20,
      "right",
    ]);
  }
  await engine.dispose();
  device?.destroy();
  return {
    title: "A matrix beyond one binding, on a device with the default limits",
    header: ["route", "entries", "binding, MiB", "result"],
    rows,
  };
}

export async function scheduling(): Promise<Findings> {
  return { tables: [modelled(), await adaptiveBesideCpu(), await inPieces()] };
}
