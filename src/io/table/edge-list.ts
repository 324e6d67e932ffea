// Edge lists and tables of triplets.

import { SegsumError } from "../../errors.js";
import { assemble, type Triplets } from "../../matrix/assemble.js";
import type { Csr } from "../../matrix/csr.js";
import { malformed } from "../problems.js";
import { withNotes, type FileMatrix } from "../result.js";
import type { Lines } from "../text.js";
import { doubtsAbout, type Reading } from "./doubts.js";
import { Edges } from "./edges.js";
import { findLayout } from "./layout.js";
import type { TableOptions } from "./options.js";
import { Records } from "./records.js";
import { bothWays } from "./undirected.js";

function extentOf({ rowIdx, colIdx }: Triplets): Reading["extent"] {
  let [least, row, column] = [rowIdx[0], 0, 0];
  for (let entry = 0; entry < rowIdx.length; entry++) {
    least = Math.min(least, rowIdx[entry], colIdx[entry]);
    row = Math.max(row, rowIdx[entry]);
    column = Math.max(column, colIdx[entry]);
  }
  return { least, row, column };
}

function matrixOf(
  { triplets, layout: { konect }, ids, extent }: Reading,
  options: TableOptions,
  notes: Set<string>,
): Csr {
  const size = 1 + Math.max(extent.row, extent.column);
  const sized = { ...triplets, rows: options.rows ?? size, cols: options.cols ?? size };
  const { undirected = konect?.kind === "sym", base = 0 } = options;
  if (!undirected) return assemble(sized);
  if (options.undirected === undefined) {
    if (sized.rows !== sized.cols)
      throw new SegsumError(
        "invalid-argument",
        "rows and cols must be equal, since the file says that its graph is undirected",
      );
    notes.add(
      'the first line says "sym", so each edge goes both ways; to keep them as listed, pass undirected: false (--directed)',
    );
    // In KONECT's multigraphs each line is an edge of its own, in whichever direction it is written.
    if (/^(positive|dynamic|multi)/.test(konect?.weights ?? "")) return assemble(sized, 1);
  }
  return bothWays(sized, (index) => ids?.[index] ?? index + base, notes);
}

/** `certain` says that the caller has named the format. */
export async function readEdgeList(
  lines: Lines,
  options: TableOptions,
  certain: boolean,
): Promise<FileMatrix> {
  const notes = new Set<string>();
  const records = new Records(lines);
  const sample = await records.takeSample();
  const layout = findLayout(sample, options, notes);
  const edges = new Edges(layout, options, notes);
  for (const row of sample) edges.add(row);
  while (await records.fill()) {
    while (lines.inBlock) {
      if (records.isBetweenRows) edges.takeOrdinary(lines);
      const row = records.take();
      if (row) edges.add(row);
    }
  }

  if (edges.entries.count === 0) throw malformed("the table has a header, but no entries", lines.line);
  const triplets = edges.entries.triplets(0, 0);
  const ids = edges.ids?.sort(triplets, notes);
  const reading = { triplets, layout, ids, extent: extentOf(triplets) };
  const doubts = doubtsAbout(reading, options, certain);
  const matrix = matrixOf(reading, options, notes);
  return withNotes(ids ? { ...matrix, ids } : matrix, [...notes, ...doubts]);
}
