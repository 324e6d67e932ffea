import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { checkInteger } from "../arguments.js";
import { asSegsumError } from "../errors.js";
import { adaptivePolicy, dynamicPolicy, fixedPolicy, type Policy, type Run } from "../index.js";
import { toChromeTrace } from "../lab/index.js";
import { probeVector, productError, TOLERANCE } from "../matrix/reference.js";
import { median } from "../statistics.js";
import { ratioChart } from "./chart.js";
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
import { checkWritable, writeOutput } from "./output.js";
import { describeSize, rounded, showProgress } from "./terminal.js";

/** Products that a policy gets to learn from before it is timed. */
const LEARNING = 10;
const BAR = 30;

async function importPolicy(path: string): Promise<Policy> {
  const module = await import(pathToFileURL(resolve(path)).href).catch((error: unknown) => {
    throw asSegsumError(error, "io-error", `cannot import ${path}`);
  });
  return typeof module.default === "function" ? module.default() : module.default;
}

export const bench: Command = {
  summary: "Sweeps the split between CPU and GPU, and compares the policies. Every result is checked.",
  operands: ["FILE"],
  flags: {
    policy: {
      value: "MODULE",
      help: "also run this module's default export: a policy, or a function that makes one",
    },
    steps: { value: "N", help: "of the sweep (default 10)" },
    repeat: { value: "N", help: "timed products for each line (default 7)" },
    trace: { value: "FILE", help: "write one product of each line in the Chrome trace format" },
    chart: { value: "FILE", help: "write the comparison as SVG" },
    ...ENGINE_FLAGS,
    backend: { ...ENGINE_FLAGS.backend, help: "hybrid (default), or auto to do without a GPU" },
    precision: { ...LOAD_FLAGS.precision, help: "f32 (default) or f64" },
    layout: LOAD_FLAGS.layout,
    tile: LOAD_FLAGS.tile,
    ...READ_FLAGS,
  },
  example: "A.mtx.gz --policy ./my-policy.js --trace trace.json --chart chart.svg",

  async run(args) {
    const options = loadOptions(args);
    const { precision = "f32" } = options;
    const steps = checkInteger("--steps", args.number("steps") ?? 10, 1, 128);
    const repeat = checkInteger("--repeat", args.number("repeat") ?? 7, 1);
    const [own, traceFile, chartFile] = ["policy", "trace", "chart"].map((flag) => args.text(flag));
    await checkWritable(traceFile, ["json"]);
    await checkWritable(chartFile, ["svg"]);
    const policies: [string, Policy][] = [
      ...Array.from({ length: steps + 1 }, (_, step): [string, Policy] => [
        `share ${rounded(step / steps)}`,
        fixedPolicy(step / steps),
      ]),
      ["adaptive", adaptivePolicy()],
      ["dynamic", dynamicPolicy()],
    ];
    if (own !== undefined) policies.push([own, await importPolicy(own)]);
    const matrix = await readInput(args);

    return withEngine(
      args,
      precision,
      async (engine) => {
        // One operator serves all, so that the matrix is uploaded once.
        let current = policies[0][1];
        const schedule: Policy = {
          decide: (workload) => current.decide(workload),
          observe: (run) => current.observe?.(run),
        };
        const operator = await engine.load(matrix, {
          ...options,
          precision,
          schedule,
        });
        const x = probeVector(operator.precision, matrix.cols);
        const out = await operator.multiply(x);
        const runWith = async (policy: Policy, trace = false): Promise<Run> => {
          current = policy;
          await operator.multiply(x, { out, trace });
          return operator.lastRun as Run;
        };

        const lines = [];
        for (const [name, policy] of policies) {
          showProgress(() => `checking ${name}`);
          for (let product = 0; product < (policy?.observe ? LEARNING : 1); product++) await runWith(policy);
          const traced = await runWith(policy, true);
          lines.push({
            name,
            policy,
            traced,
            correct: productError(matrix, x, out) <= TOLERANCE[operator.precision],
            runs: [] as Run[],
          });
        }
        for (let round = 1; round <= repeat; round++) {
          showProgress(() => `round ${round} of ${repeat}`);
          for (const { policy, runs } of lines) runs.push(await runWith(policy));
        }

        const results = lines.map(({ name, correct, runs }) => ({
          name,
          correct,
          ms: median(runs.map((run) => run.ms)),
          gpuShare: median(runs.map((run) => run.gpuShare)),
        }));
        const slowest = Math.max(...results.map(({ ms }) => ms));
        const { info } = engine;
        if (traceFile !== undefined)
          await writeOutput(traceFile, [JSON.stringify(toChromeTrace(lines.map(({ traced }) => traced)))]);
        if (chartFile !== undefined) {
          const panel = {
            title: info.adapter?.software ? "software adapter" : "",
            series: { speed: results.map(({ ms }) => results[0].ms / ms) },
          };
          await writeOutput(chartFile, [
            ratioChart(
              "Speed relative to the CPU alone",
              results.map(({ name }) => name),
              [panel],
            ),
          ]);
        }
        const table = results.map(({ name, correct, ms, gpuShare }) => [
          name,
          `${Math.round(100 * gpuShare)}%`,
          rounded(ms),
          correct ? "█".repeat(Math.ceil((BAR * ms) / slowest || 0)) : "WRONG",
        ]);
        return {
          report: {
            format: "segsum-split-sweep",
            version: 1,
            ...info,
            precision: operator.precision,
            results,
          },
          text: `${columns([["matrix", `${describeSize(matrix)}, ${operator.precision}`], ...describeEngine(info)])}\n\n${columns([["policy", "on GPU", "ms"], ...table])}`,
          failure: results.every(({ correct }) => correct)
            ? undefined
            : "a product differs from that of a plain loop",
        };
      },
      "hybrid",
    );
  },
};
