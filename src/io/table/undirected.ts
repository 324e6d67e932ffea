// Making each edge go both ways.

import { show } from "../../errors.js";
import { assemble, type Triplets } from "../../matrix/assemble.js";
import type { Csr } from "../../matrix/csr.js";
import { forEachMirrored } from "../../matrix/mirrored.js";
import { Entries } from "../entries.js";
import { malformed } from "../problems.js";

/** An edge whose sums differ between its two directions. The row is the smaller end. */
interface Uneven {
  row: number;
  column: number;
  sums: [number, number];
  weights: [number[], number[]];
}

/** Whether each weight of the shorter list has a partner in the longer. */
function isPartOf(shorter: number[], longer: number[]): boolean {
  const spare = new Map<number, number>();
  for (const weight of longer) spare.set(weight, (spare.get(weight) ?? 0) + 1);
  for (const weight of shorter) spare.set(weight, (spare.get(weight) ?? 0) - 1);
  return [...spare.values()].every((count) => count >= 0);
}

/** An edge that is listed in both directions counts once. Repeats in one direction add up, as they always do. */
export function bothWays(
  given: Triplets,
  nameOf: (index: number) => string | number,
  notes: Set<string>,
): Csr {
  const matrix = assemble(given);
  const hasRepeats = matrix.values.length < given.values.length;
  const entries = new Entries(2 * matrix.values.length);
  const uneven = new Map<string, Uneven>();
  const between = (row: number, column: number): string =>
    `the edge between ${show(nameOf(row))} and ${show(nameOf(column))}`;
  const directed = (row: number, column: number, [own, back]: number[]): Error =>
    malformed(`${between(row, column)} weighs ${own} one way and ${back} the other, so it is not undirected`);
  forEachMirrored(matrix, (row, column, own, back) => {
    if (own === undefined || back === undefined || Object.is(own + 0, back + 0))
      entries.add(row, column, own ?? (back as number));
    else if (!hasRepeats) throw directed(row, column, [own, back]);
    else if (row < column)
      uneven.set(`${row} ${column}`, { row, column, sums: [own, back], weights: [[], []] });
  });

  if (uneven.size > 0) {
    const isInvolved = new Uint8Array(matrix.rows);
    for (const { row, column } of uneven.values()) isInvolved[row] = isInvolved[column] = 1;
    given.values.forEach((weight, entry) => {
      const [row, column] = [given.rowIdx[entry], given.colIdx[entry]];
      if (isInvolved[row] && isInvolved[column])
        uneven
          .get(`${Math.min(row, column)} ${Math.max(row, column)}`)
          ?.weights[Number(row > column)].push(weight);
    });
    const [{ row, column }] = uneven.values();
    notes.add(
      `${between(row, column)} is repeated unevenly in its two directions; each such edge got the sum of the direction with more lines`,
    );
  }
  for (const { row, column, sums, weights } of uneven.values()) {
    const longer = Number(weights[1].length > weights[0].length);
    if (!isPartOf(weights[1 - longer], weights[longer])) throw directed(row, column, sums);
    entries.add(row, column, sums[longer]);
    entries.add(column, row, sums[longer]);
  }
  return assemble(entries.triplets(matrix.rows, matrix.rows));
}
