import { show } from "../errors.js";
import { coordinateText, npzParts } from "../io/write.js";
import { asFloats, type Precision } from "../matrix/floats.js";
import { UsageError, type Command } from "./command.js";
import { chooseIdsFile, IDS_FLAG, writeIds } from "./ids.js";
import { LOAD_FLAGS, READ_FLAGS, readInput } from "./inputs.js";
import { checkWritable, extensionOf, writeOutput } from "./output.js";
import { clearProgress, describeSize, showProgress } from "./terminal.js";

const FORMATS = ["mtx", "npz"];

export const convert: Command = {
  summary: "Writes a matrix as Matrix Market (.mtx, .mtx.gz) or as SciPy's .npz.",
  operands: ["FILE", "[OUT]"],
  flags: {
    out: { value: "FILE", help: "in place of OUT" },
    to: {
      value: "NAME",
      choices: FORMATS,
      help: "mtx or npz (default: by the name of OUT; mtx for -)",
    },
    ids: IDS_FLAG,
    precision: LOAD_FLAGS.precision,
    ...READ_FLAGS,
  },
  example: "west0479.rua west0479.npz",

  async run(args) {
    const out = args.operands[1] ?? args.text("out");
    if (out === undefined) throw new UsageError('OUT is missing; see "segsum convert --help"');
    const format =
      args.text("to") ?? (out === "-" ? "mtx" : FORMATS.find((name) => name === extensionOf(out)));
    if (format === undefined)
      throw new UsageError(
        `the name ${show(out)} does not tell the format; end it in .mtx, .mtx.gz or .npz, or pass --to`,
      );
    const promised = extensionOf(out);
    if (promised !== format && FORMATS.includes(promised))
      args.notes.push(`${out} holds ${format}, as --to says, and not what its name says`);
    await checkWritable(out);
    const idsFile = await chooseIdsFile(args, out);

    const read = await readInput(args);
    const matrix = { ...read, values: asFloats(read.values, "values", args.text<Precision>("precision")) };
    showProgress(() => `writing ${out}`);
    await writeOutput(out, format === "npz" ? await npzParts(matrix) : coordinateText(matrix));
    if (idsFile && read.ids) await writeIds(idsFile, read.ids);
    clearProgress();
    return {
      report: { out, format, rows: matrix.rows, cols: matrix.cols, entries: matrix.values.length, idsFile },
      text: `wrote ${out}: ${describeSize(matrix)}${idsFile ? `\nwrote the ids to ${idsFile}` : ""}`,
      wroteToStdout: out === "-" || idsFile === "-",
    };
  },
};
