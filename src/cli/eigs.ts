import { eigs as findPairs, SegsumError, type EigsOptions } from "../index.js";
import { columns, type Command } from "./command.js";
import { ENGINE_FLAGS, READ_FLAGS, readInput, withEngine } from "./inputs.js";
import { checkWritable, VECTOR_FORMATS, writeColumnsTo } from "./output.js";
import { describeSize, showProgress } from "./terminal.js";

export const eigs: Command = {
  summary: "Finds a few eigenvalues of a symmetric matrix K, or those of K·v = λ·M·v with a mass matrix.",
  operands: ["FILE", "[MASS]"],
  flags: {
    count: { value: "N", help: "how many (default 6)" },
    which: {
      value: "END",
      choices: ["largest", "smallest"],
      help: "largest or smallest (default: smallest with a mass, else largest)",
    },
    shift: { value: "X", help: "find those nearest to X instead" },
    out: {
      value: "FILE",
      help: "write the vectors as the columns of a .mtx, .npy, .npz or text table, or as .json",
    },
    tolerance: { value: "X", help: "on each residual, relative to its eigenvalue (default 1e-8)" },
    "max-iterations": { value: "N", help: "default 5000" },
    ...ENGINE_FLAGS,
    ...READ_FLAGS,
  },
  example: "K.mtx M.mtx --count 10 --out modes.npy",

  async run(args) {
    const [, massFile] = args.operands;
    const out = args.text("out");
    const options: EigsOptions = {
      count: args.number("count"),
      which: args.text("which"),
      shift: args.number("shift"),
      tolerance: args.number("tolerance"),
      maxIterations: args.number("max-iterations"),
    };
    await checkWritable(out, VECTOR_FORMATS);
    const matrix = await readInput(args);
    const mass = massFile === undefined ? undefined : await readInput(args, 1);
    if (mass?.ids?.some((id, index) => id !== matrix.ids?.[index]))
      throw new SegsumError(
        "dimension-mismatch",
        "the two files have different ids, so --renumber numbers them differently",
      );
    showProgress(() => "searching");
    const { vectors, values, residuals, ...result } = await withEngine(args, "f64", (engine) =>
      findPairs(matrix, { ...options, mass, engine }),
    );
    if (out !== undefined) await writeColumnsTo(out, vectors);
    const { converged, iterations, method, notes } = result;
    const pairs = Array.from(values, (value, k) => [
      k + 1,
      value.toPrecision(10),
      residuals[k].toExponential(1),
    ]);
    return {
      report: { ...result, values: Array.from(values), residuals: Array.from(residuals) },
      text: [
        `${describeSize(matrix)}, ${iterations} ${iterations === 1 ? "iteration" : "iterations"} of ${method}`,
        ...notes.map((note) => `note: ${note}`),
        columns([["pair", "eigenvalue", "residual"], ...pairs]),
      ].join("\n"),
      failure: converged ? undefined : `the eigenpairs did not converge in ${iterations} iterations`,
      wroteToStdout: out === "-",
    };
  },
};
