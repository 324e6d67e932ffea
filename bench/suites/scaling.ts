// Very large matrices: cost for each entry, addresses above 2 GiB, and the limit.

import { createEngine, type SegsumError } from "segsum";
import { probeVector } from "../../src/matrix/reference.js";
import { resident } from "../contenders.js";
import { generate, scaled, standInNamed } from "../matrices/stand-ins.js";
import type { Cell } from "../report/table.js";
import type { Findings } from "../suite.js";
import { compare, isRight } from "../timing.js";

const LAYOUTS = ["csr", "packed"] as const;

export async function scaling(): Promise<Findings> {
  const spec = standInNamed("Wind Tunnel");
  const engine = await createEngine({ backend: "cpu" });
  const rows: Cell[][] = [];
  for (const entries of [10e6, 30e6, 100e6]) {
    console.error(`  ${entries / 1e6}M entries`);
    const matrix = generate(scaled(spec, entries / spec.entries));
    const x = probeVector("f64", matrix.cols);
    // Both layouts are loaded at once, which at the largest size reaches above 2 GiB.
    const contenders = [];
    const bytes: number[] = [];
    for (const layout of LAYOUTS) {
      const before = engine.memory.wasmUsedBytes;
      contenders.push(await resident(layout, engine, matrix, x, { layout }));
      bytes.push((engine.memory.wasmUsedBytes - before) / entries);
    }
    for (const contender of contenders)
      if (!(await isRight(contender, matrix, x, "f64"))) throw new Error(`${contender.name} is wrong`);
    const ms = await compare(contenders);
    rows.push([
      `${entries / 1e6}M`,
      ...LAYOUTS.map((layout) => (1e6 * ms[layout]) / entries),
      ...bytes,
      engine.memory.wasmBytes / 2 ** 30,
    ]);
    for (const contender of contenders) contender.dispose();
  }

  // Zeros that are never touched take no memory.
  const entries = 400e6;
  const tooLarge = {
    rows: 1,
    cols: 1,
    rowPtr: [0, entries],
    colIdx: new Uint32Array(entries),
    values: new Float64Array(entries),
  };
  const start = performance.now();
  const refusal = await engine.load(tooLarge).then(
    () => "not refused",
    (error: SegsumError) => error.message,
  );
  const refusalMs = performance.now() - start;
  await engine.dispose();
  return {
    tables: [
      {
        title: "Stand-ins like Wind Tunnel, f64, all threads, every result checked: cost for each entry",
        header: ["entries", "csr, ns", "packed, ns", "csr, bytes", "packed, bytes", "Wasm memory, GiB"],
        rows,
      },
      { title: "400M entries in f64", header: ["outcome", "ms"], rows: [[refusal, refusalMs]] },
    ],
  };
}
