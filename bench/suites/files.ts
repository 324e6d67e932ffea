// Reading large Matrix Market files, beside SciPy.

import { execFileSync } from "node:child_process";
import { closeSync, openSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";
import { readMatrix, transpose, type Csr } from "segsum";
import { generate, scaled, standInNamed } from "../matrices/stand-ins.js";
import type { Cell } from "../report/table.js";
import type { Findings, Setting } from "../suite.js";
import { compare, timed, type Contender } from "../timing.js";

/** Column by column, as the SuiteSparse collection has its files, and with all the digits. */
function write(path: string, matrix: Csr): void {
  const { rows, rowPtr, colIdx, values } = transpose(matrix);
  const file = openSync(path, "w");
  writeSync(
    file,
    `%%MatrixMarket matrix coordinate real general\n${matrix.rows} ${matrix.cols} ${values.length}\n`,
  );
  for (let column = 0, text = ""; column < rows; column++) {
    for (let entry = rowPtr[column]; entry < rowPtr[column + 1]; entry++)
      text += `${colIdx[entry] + 1} ${column + 1} ${values[entry]}\n`;
    if (text.length < 1 << 16 && column < rows - 1) continue;
    writeSync(file, text);
    text = "";
  }
  closeSync(file);
}

/** The peak of a whole fresh process. Linux would hand a child our own peak through getrusage, so it is read from /proc. */
function peakBytes(path: string): number {
  const script = `
    await (await import("segsum")).readMatrix(process.argv[1]);
    const status = await (await import("node:fs/promises")).readFile("/proc/self/status", "utf8").catch(() => "");
    console.log(1024 * (/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS));`;
  return parseInt(
    execFileSync(process.execPath, ["--input-type=module", "--eval", script, path], {
      encoding: "utf8",
      env: { ...process.env, FORCE_COLOR: "0" },
    }),
  );
}

export async function files({ peers }: Setting): Promise<Findings> {
  const spec = standInNamed("Wind Tunnel");
  const path = join(peers.folder, "matrix.mtx");
  const rows: Cell[][] = [];
  for (const [entries, rounds] of [
    [10e6, 5],
    [32e6, 1],
  ]) {
    const matrix = generate(scaled(spec, entries / spec.entries));
    write(path, matrix);
    peers.setProblem(
      {
        ...matrix,
        rows: 0,
        cols: 0,
        rowPtr: new Uint32Array(1),
        colIdx: new Uint32Array(),
        values: new Float64Array(),
      },
      new Float64Array(),
    );
    let read = matrix;
    const own: Contender = {
      name: "segsum",
      time: timed(async () => (read = await readMatrix(path))),
      result: () => read.values,
    };
    const contenders = [own, ...(await peers.contenders(["SciPy-mmread"], 1))];
    const ms = await compare(contenders, { rounds, turnMs: 1, pauseMs: 5 });
    for (const { name, result } of contenders) {
      const values = await result?.();
      if (!matrix.values.every((value, entry) => value === values?.[entry]))
        throw new Error(`${name} read other values`);
    }
    const csrBytes = matrix.rowPtr.byteLength + matrix.colIdx.byteLength + matrix.values.byteLength;
    rows.push([
      `${entries / 1e6}M`,
      statSync(path).size / 1e6,
      ms.segsum / 1000,
      ms["SciPy-mmread"] / 1000,
      ms["SciPy-mmread"] / ms.segsum,
      peakBytes(path) / csrBytes,
    ]);
  }
  const header = ["entries", "file, MB", "segsum, s", "SciPy, s", "speed / SciPy", "peak memory / CSR"];
  return {
    tables: [
      { title: "Reading Matrix Market into CSR; SciPy is mmread on all threads, and tocsr", header, rows },
    ],
  };
}
