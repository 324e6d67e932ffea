// Products with four vectors, and PageRank beside graphology-metrics.

import { createEngine, pagerank, type Csr, type Engine } from "segsum";
import { probeVector } from "../../src/matrix/reference.js";
import { inPrecision, resident, zerosLike } from "../contenders.js";
import { DirectedGraph, graphologyPagerank } from "../peers/javascript.js";
import type { Cell, Table } from "../report/table.js";
import { subjects, type Findings, type Setting } from "../suite.js";
import { compare, isRight, timed } from "../timing.js";

const FINITE_ELEMENTS = /^(Protein|FEM\/|Wind Tunnel)/;
const GRAPHS = /^(wiki-Vote|p2p-Gnutella31)/;
/** In the 1-norm, for both contenders. */
const ACCURACY = 1e-9;

async function blockCost(
  engine: Engine,
  original: Csr,
  precision: "f32" | "f64",
  layout: "csr" | "packed",
): Promise<number> {
  const matrix = inPrecision(original, precision);
  const x = probeVector(precision, matrix.cols);
  const single = await resident("single", engine, matrix, x, { layout });
  const [xs, out] = [x, zerosLike(x, matrix.rows)].map((values) =>
    [0, 1, 2, 3].map(() => engine.vector(values)),
  );
  const four = {
    name: "four",
    time: timed(() => single.operator.multiply(xs, { out })),
    result: () => out[3].read(),
  };
  if (!(await isRight(four, matrix, x, precision))) throw new Error("the product with four vectors is wrong");
  const ms = await compare([single, four]);
  for (const resource of [single, ...xs, ...out]) resource.dispose();
  return ms.four / ms.single;
}

async function blocks(setting: Setting): Promise<Table> {
  const engine = await createEngine({ backend: "cpu", threads: 1 });
  const kinds = (["f64", "f32"] as const).flatMap((precision) =>
    (["csr", "packed"] as const).map((layout) => [precision, layout] as const),
  );
  const rows: Cell[][] = [];
  for await (const { name, matrix } of subjects({ ...setting, folder: undefined, match: FINITE_ELEMENTS })) {
    const row: Cell[] = [`${name} (stand-in)`];
    for (const kind of kinds) row.push(await blockCost(engine, matrix, ...kind));
    rows.push(row);
  }
  await engine.dispose();
  return {
    title: "A product with 4 vectors, in single products of the same layout, on one thread",
    header: ["matrix", ...kinds.map((kind) => kind.join(" "))],
    rows,
  };
}

async function ranking(setting: Setting): Promise<Table> {
  const rows: Cell[][] = [];
  for await (const { name, matrix } of subjects({ ...setting, match: GRAPHS })) {
    const graph = new DirectedGraph();
    for (let vertex = 0; vertex < matrix.rows; vertex++) graph.addNode(vertex);
    for (let from = 0; from < matrix.rows; from++)
      for (const to of matrix.colIdx.subarray(matrix.rowPtr[from], matrix.rowPtr[from + 1]))
        graph.addEdge(from, to);
    const theirs = (tolerance: number): Record<string, number> =>
      graphologyPagerank(graph, { getEdgeWeight: null, maxIterations: 1000, tolerance });
    const truth = theirs(1e-15 / matrix.rows);
    const errorOf = (scores: Record<number, number>): number =>
      Object.values(truth).reduce((sum, score, vertex) => sum + Math.abs(score - scores[vertex]), 0);

    // Each gets the loosest tolerance of its own kind that reaches the accuracy.
    let [own, other] = [1e-6, 1e-6 / matrix.rows];
    while (errorOf(theirs(other)) > ACCURACY) other /= 2;
    const ours = async (): Promise<Float64Array> => (await pagerank(matrix, { tolerance: own })).scores;
    while (errorOf(await ours()) > ACCURACY)
      if ((own /= 2) < ACCURACY / 2) throw new Error("the scores are wrong");
    const ms = await compare(
      [
        { name: "segsum", time: timed(ours) },
        { name: "graphology", time: timed(() => theirs(other)) },
      ],
      { rounds: 9, turnMs: 60, pauseMs: 5 },
    );
    rows.push([name, ms.segsum, ms.graphology, ms.graphology / ms.segsum]);
  }
  if (rows.length === 0)
    setting.peers.missing.add("PageRank is timed only with a folder that holds wiki-Vote or p2p-Gnutella31");
  return {
    title: "PageRank to 1e-9 in the 1-norm, each from its own form of the graph",
    header: ["graph", "segsum, ms", "graphology-metrics, ms", "ratio"],
    rows,
  };
}

export async function algorithms(setting: Setting): Promise<Findings> {
  return { tables: [await blocks(setting), await ranking(setting)] };
}
