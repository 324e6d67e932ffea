// What a GPU that cannot pay costs a default solve: "auto" on a device with Firefox's waits, beside "cpu".

import { createEngine, solve, type Engine, type SolveResult } from "segsum";
import { platform } from "#platform";
import { inPrecision } from "../contenders.js";
import { disguise } from "../gpu/disguise.js";
import { openDevice } from "../gpu/kernels.js";
import { poisson } from "../matrices/poisson.js";
import type { Cell } from "../report/table.js";
import type { Findings, Setting } from "../suite.js";
import { compare, STANDARD, timed } from "../timing.js";

const SIDES = [2, 10, 32, 100, 316, 1000];
const WAIT_MS = 100;

export async function slowGpu({ peers }: Setting): Promise<Findings> {
  const device = await openDevice(await platform.gpu().catch(() => undefined));
  if (!device) {
    peers.missing.add("A WebGPU adapter is missing");
    return { tables: [] };
  }
  const log = disguise(device, { waitMs: WAIT_MS });
  const [cpu, auto] = await Promise.all([createEngine({ backend: "cpu" }), createEngine({ device })]);
  if (auto.info.backend === "cpu") throw new Error(`"auto" has refused the device: ${auto.info.notes}`);
  const rows: Cell[][] = [];
  for (const side of SIDES) {
    for (const precision of ["f32", "f64"] as const) {
      console.error(`  ${side}², ${precision}`);
      const matrix = inPrecision(poisson(side, 2), precision);
      const b = new Float64Array(matrix.rows).fill(1);
      const on = (engine: Engine): Promise<SolveResult> => solve(matrix, b, { engine });
      for (const engine of [cpu, auto])
        if (!(await on(engine)).converged) throw new Error("a solve has failed");
      const contenders = Object.entries({ cpu, auto }).map(([name, engine]) => ({
        name,
        time: timed(() => on(engine)),
      }));
      const ms = await compare(contenders, STANDARD);
      rows.push([matrix.rows, precision, ms.cpu, ms.auto, ms.auto / ms.cpu, log.shaders, log.waits]);
    }
  }
  await Promise.all([cpu.dispose(), auto.dispose()]);
  device.destroy();
  return {
    tables: [
      {
        title: `Default solves of Poisson's equation, on a device that passes for hardware and whose waits take ${WAIT_MS} ms`,
        header: ["rows", "matrix", '"cpu", ms', '"auto", ms', "ratio", "shaders so far", "waits so far"],
        rows,
      },
    ],
  };
}
