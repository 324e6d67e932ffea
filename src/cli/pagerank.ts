import { checkInteger } from "../arguments.js";
import { pagerank as rank } from "../index.js";
import { columns, type Command } from "./command.js";
import { asSpreadsheetText, chooseIdsFile, IDS_FLAG, writeIds } from "./ids.js";
import { ENGINE_FLAGS, READ_FLAGS, readInput, readVectorInput, withEngine } from "./inputs.js";
import { checkWritable, VECTOR_FORMATS, writeVectorTo } from "./output.js";
import { describeSize, showProgress } from "./terminal.js";

export const pagerank: Command = {
  summary: "Ranks the vertices of a graph, in which entry (i, j) is a link from i to j.",
  operands: ["FILE"],
  flags: {
    top: { value: "N", help: "how many to list (default 10)" },
    out: { value: "FILE", help: "write all scores as .mtx, .npy, .npz or .json, or else one a line" },
    ids: IDS_FLAG,
    damping: { value: "X", help: "default 0.85" },
    personalization: { value: "FILE", help: "where jumps land" },
    tolerance: { value: "X", help: "on the 1-norm of the error (default 1e-10)" },
    "max-iterations": { value: "N", help: "default: as many as the damping can need" },
    unweighted: { help: "count each link as 1" },
    ...ENGINE_FLAGS,
    ...READ_FLAGS,
  },
  example: "wiki-Vote.txt.gz --top 5 --out scores.npy",

  async run(args) {
    const count = checkInteger("--top", args.number("top") ?? 10, 0);
    const [out, jumps] = [args.text("out"), args.text("personalization")];
    const options = {
      damping: args.number("damping"),
      tolerance: args.number("tolerance"),
      maxIterations: args.number("max-iterations"),
      weighted: !args.has("unweighted"),
    };
    await checkWritable(out, VECTOR_FORMATS);
    const idsFile = await chooseIdsFile(args, out);
    const graph = await readInput(args);
    const personalization = jumps === undefined ? undefined : await readVectorInput(args, jumps);
    showProgress(() => "ranking");
    const { scores, converged, iterations } = await withEngine(args, "f64", (engine) =>
      rank(graph, { ...options, personalization, engine }),
    );
    if (out !== undefined) await writeVectorTo(out, scores);
    if (idsFile && graph.ids) await writeIds(idsFile, graph.ids, scores);

    const least = scores.toSorted().at(-Math.min(count, scores.length)) ?? 0;
    const leaders: number[] = [];
    scores.forEach((score, vertex) => count > 0 && score >= least && leaders.push(vertex));
    const top = leaders
      .sort((first, second) => scores[second] - scores[first])
      .slice(0, count)
      .map((vertex) => ({
        vertex: graph.ids?.[vertex] ?? vertex + (args.number("base") ?? 0),
        score: scores[vertex],
      }));
    return {
      report: { converged, iterations, top, idsFile },
      text: [
        `${describeSize(graph)}, ${iterations} iterations`,
        ...(idsFile ? [`wrote the ids to ${idsFile}`] : []),
        columns([
          ["vertex", "score"],
          ...top.map(({ vertex, score }) => [
            asSpreadsheetText(String(vertex)).replaceAll("\n", "\\n"),
            score.toPrecision(6),
          ]),
        ]),
      ].join("\n"),
      failure: converged ? undefined : `the scores did not converge in ${iterations} iterations`,
      wroteToStdout: out === "-" || idsFile === "-",
    };
  },
};
