import { solve as solveSystem, type Csr, type SolveOptions, type SolveResult } from "../index.js";
import { precisionOf } from "../matrix/floats.js";
import { methodChoices } from "../iterative/methods/table.js";
import { preconditionerChoices } from "../iterative/preconditioners/table.js";
import { columns, type Command } from "./command.js";
import {
  describeEngine,
  ENGINE_FLAGS,
  LOAD_FLAGS,
  loadOptions,
  READ_FLAGS,
  readInput,
  readVectorInput,
  withEngine,
} from "./inputs.js";
import { checkWritable, VECTOR_FORMATS, writeVectorTo } from "./output.js";
import { describeSize, rounded, showProgress } from "./terminal.js";

function listChoices([first, ...others]: string[]): string {
  return `${first} (default), ${others.slice(0, -1).join(", ")} or ${others.at(-1)}`;
}

function describeMethod({
  method,
  preconditioner,
  innerPrecision,
  factorization,
  errorEstimate,
}: Omit<SolveResult, "x" | "history">): string {
  return factorization && errorEstimate !== undefined
    ? `${method}, ${factorization.kind} with ${factorization.entries.toLocaleString("en-US")} entries`
    : `${method}, preconditioner ${preconditioner}, in ${innerPrecision}`;
}

function rowSums({ rows, rowPtr, values }: Csr): Float64Array {
  const sums = new Float64Array(rows);
  for (let row = 0; row < rows; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) sums[row] += values[entry];
  return sums;
}

export const solve: Command = {
  summary:
    "Solves A·x = b. Without B, b is A times a vector of ones. The exit status is 1 if it did not converge.",
  operands: ["FILE", "[B]"],
  flags: {
    out: { value: "FILE", help: "write x as .mtx, .npy, .npz or .json, or else one number a line" },
    method: { value: "NAME", choices: methodChoices(), help: listChoices(methodChoices()) },
    preconditioner: {
      value: "NAME",
      choices: preconditionerChoices(),
      help: listChoices(preconditionerChoices()),
    },
    x0: { value: "FILE", help: "the first guess" },
    rtol: { value: "X", help: "stop at |b - A·x| <= max(rtol·|b|, atol) (default 1e-8)" },
    atol: { value: "X", help: "default 0" },
    "max-iterations": { value: "N", help: "default 10·n" },
    restart: { value: "N", help: "of GMRES (default 30)" },
    "block-size": { value: "N", help: "unknowns for each node, for amg" },
    "inner-precision": { ...LOAD_FLAGS.precision, help: "f32 or f64" },
    ...ENGINE_FLAGS,
    ...LOAD_FLAGS,
    ...READ_FLAGS,
  },
  example: "A.mtx b.txt --preconditioner amg --out x.mtx",

  async run(args) {
    const [, rightHandSide] = args.operands;
    const [out, start] = [args.text("out"), args.text("x0")];
    const loading = loadOptions(args);
    const options: SolveOptions = {
      method: args.text<"auto">("method"),
      preconditioner: args.text<"auto">("preconditioner"),
      rtol: args.number("rtol"),
      atol: args.number("atol"),
      maxIterations: args.number("max-iterations"),
      restart: args.number("restart"),
      blockSize: args.number("block-size"),
      innerPrecision: args.text("inner-precision"),
      onProgress: ({ iterations, residual, factored }) =>
        showProgress(() =>
          factored === undefined
            ? `iteration ${iterations}: residual ${residual.toExponential(2)}`
            : `factoring: ${Math.floor(100 * factored)}%`,
        ),
    };
    await checkWritable(out, VECTOR_FORMATS);
    const matrix = await readInput(args);
    const b = rightHandSide === undefined ? rowSums(matrix) : await readVectorInput(args, rightHandSide);
    const x0 = start === undefined ? undefined : await readVectorInput(args, start);

    const precision = options.innerPrecision ?? loading.precision ?? precisionOf(matrix.values);
    return withEngine(args, precision, async (engine) => {
      const began = performance.now();
      // A plain matrix leaves the layout to the solver.
      const a = Object.values(loading).some((option) => option !== undefined)
        ? await engine.load(matrix, loading)
        : matrix;
      const { x, history, ...result } = await solveSystem(a, b, { ...options, engine, x0 });
      const ms = performance.now() - began;
      if (out !== undefined) await writeVectorTo(out, x);
      const { converged, reason, iterations, residual, errorEstimate, notes, tried } = result;
      return {
        report: {
          ...result,
          ms,
          history,
          ...(out === undefined && args.has("json") ? { x: Array.from(x) } : {}),
        },
        text: columns([
          ["matrix", describeSize(matrix)],
          ["b", rightHandSide ?? "A times a vector of ones"],
          ...describeEngine(engine.info),
          ["method", describeMethod(result)],
          // A failure lists what was tried in its one line.
          ...notes.filter((note) => converged || !/ took over$/.test(note)).map((note) => ["note", note]),
          ["result", `${reason} after ${iterations} ${iterations === 1 ? "iteration" : "iterations"}`],
          ["residual", residual.toExponential(2)],
          ...(errorEstimate === undefined ? [] : [["error estimate", errorEstimate.toExponential(0)]]),
          ["time", `${rounded(ms)} ms`],
        ]),
        failure: converged
          ? undefined
          : `the solve did not converge: ${reason}, with a residual of ${residual.toExponential(2)}; tried ${tried.join(", ") || "nothing"}`,
        wroteToStdout: out === "-",
      };
    });
  },
};
