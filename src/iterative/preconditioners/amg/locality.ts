// In a mesh, two aggregates that touch do so along several ties, which merge into one. In a random graph hardly any merge.

import type { Aggregates } from "../../../cpu/aggregation.js";
import type { Csr } from "../../../matrix/csr.js";
import { spreadOut } from "../../../statistics.js";

const SAMPLED_AGGREGATES = 31;
/** Ties for each neighbouring aggregate. A mesh has 2 or more. */
const LEAST_MERGED = 1.4;
/** An aggregate with so few neighbours has no vote. In a chain no ties merge either, and smoothing suits it. */
const FEW_NEIGHBOURS = 4;

/** Whether most of a sample of the aggregates lie as they would in a mesh. */
export function looksLikeMesh({ rows, rowPtr, colIdx }: Csr, { count, ids }: Aggregates): boolean {
  const ties = new Array<number[] | undefined>(count);
  const sample = spreadOut(count, SAMPLED_AGGREGATES).map((id) => (ties[id] ??= []));
  for (let node = 0; node < rows; node++) {
    const list = ids[node] < count ? ties[ids[node]] : undefined;
    for (let entry = rowPtr[node]; list && entry < rowPtr[node + 1]; entry++)
      if (ids[colIdx[entry]] !== ids[node]) list.push(ids[colIdx[entry]]);
  }
  let votes = 0;
  for (const list of sample) {
    const neighbours = new Set(list).size;
    if (neighbours > FEW_NEIGHBOURS) votes += list.length < LEAST_MERGED * neighbours ? -1 : 1;
  }
  return votes >= 0;
}
