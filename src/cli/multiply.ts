import { checkInteger } from "../arguments.js";
import type { Run } from "../index.js";
import { precisionOf } from "../matrix/floats.js";
import { probeVector, productError, TOLERANCE } from "../matrix/reference.js";
import { median } from "../statistics.js";
import { columns, type Command } from "./command.js";
import {
  describeEngine,
  ENGINE_FLAGS,
  LOAD_FLAGS,
  loadOptions,
  READ_FLAGS,
  readInput,
  withEngine,
} from "./inputs.js";
import { describeSize, rounded, showProgress } from "./terminal.js";

export const multiply: Command = {
  summary: "Multiplies a matrix by a test vector, checks the result against a plain loop, and times it.",
  operands: ["FILE"],
  flags: {
    ...ENGINE_FLAGS,
    ...LOAD_FLAGS,
    repeat: { value: "N", help: "timed products (default 10)" },
    ...READ_FLAGS,
  },
  example: "A.mtx.gz --backend hybrid --precision f32 --schedule 0.5",

  async run(args) {
    const options = loadOptions(args);
    const repeat = checkInteger("--repeat", args.number("repeat") ?? 10, 1);
    const matrix = await readInput(args);
    return withEngine(args, options.precision ?? precisionOf(matrix.values), async (engine) => {
      const operator = await engine.load(matrix, options);
      const { rows, cols, entries, precision, layout } = operator;
      const x = probeVector(precision, cols);
      const y = await operator.multiply(x);
      let error = productError(matrix, x, y);
      const runs: Run[] = [];
      while (runs.length < repeat) {
        showProgress(() => `product ${runs.length + 1} of ${repeat}`);
        await operator.multiply(x, { out: y });
        runs.push(operator.lastRun as Run);
      }
      error = Math.max(error, productError(matrix, x, y));

      const ms = median(runs.map((run) => run.ms));
      const gflops = ms > 0 ? (2 * entries) / ms / 1e6 : 0;
      const { gpuShare, tiles, dirtyTiles } = runs[repeat - 1];
      const correct = error <= TOLERANCE[precision];
      const { info } = engine;
      return {
        report: {
          rows,
          cols,
          entries,
          precision,
          layout,
          ...info,
          gpuShare,
          tiles,
          dirtyTiles,
          ms,
          gflops,
          error,
          correct,
        },
        text: columns([
          ["matrix", `${describeSize(matrix)}, ${precision}, ${layout}`],
          ...describeEngine(info),
          ["GPU share", `${rounded(100 * gpuShare)}%`],
          ["tiles", tiles],
          ["dirty tiles", dirtyTiles],
          ["time", `${rounded(ms)} ms (median of ${repeat})`],
          ["speed", `${rounded(gflops)} GFLOP/s`],
          [
            "check",
            `${correct ? "passed" : "FAILED"}: off by at most ${error.toExponential(1)} of |A|·|x| in a row`,
          ],
        ]),
        failure: correct ? undefined : "the product differs from that of a plain loop",
      };
    });
  },
};
