// Checks and copies what the caller knows about the nodes of a mesh.

import { checkArrayLike, checkInteger, invalid } from "../arguments.js";
import { SegsumError } from "../errors.js";
import type { PreconditionerConfig } from "../iterative/preconditioners/preconditioner.js";
import { asVector, checkFinite, checkVector, isList, type Numbers } from "../matrix/floats.js";
import type { MultigridOptions } from "./types.js";

const DIMENSIONS = [3, 2];

function checkModes(given: readonly Numbers[], rows: number): Float64Array[] {
  if (checkArrayLike("nearNullSpace", given).length === 0)
    throw invalid("nearNullSpace", given, "a list of at least one vector");
  return Array.from(given, (mode, index) =>
    checkVector(`nearNullSpace[${index}]`, mode, rows, "rows").slice(),
  );
}

function flatten(points: readonly Numbers[]): Float64Array {
  const { length } = checkArrayLike("coordinates[0]", points[0]);
  if (!DIMENSIONS.includes(length)) throw invalid("coordinates[0]", points[0], "a point of 2 or 3 numbers");
  const positions = new Float64Array(length * points.length);
  for (let node = 0; node < points.length; node++)
    positions.set(
      asVector(`coordinates[${node}]`, points[node], length, `the first point has ${length}`),
      length * node,
    );
  checkFinite("coordinates", positions);
  return positions;
}

function checkCoordinates(
  given: Numbers | readonly Numbers[],
  rows: number,
  blockSize: number | undefined,
): PreconditionerConfig["coordinates"] {
  const { length } = checkArrayLike("coordinates", given);
  const arePoints = length > 0 && isList(given);
  const positions = arePoints
    ? flatten(given as Numbers[])
    : checkVector("coordinates", given as Numbers, length, "coordinates").slice();
  const blockSizes = (arePoints ? [length] : DIMENSIONS.map((dimensions) => length / dimensions))
    .filter(
      (nodes) =>
        Number.isInteger(nodes) && rows % nodes === 0 && rows / nodes === (blockSize ?? rows / nodes),
    )
    .map((nodes) => rows / nodes);
  if (blockSizes.length > 0) return { positions, blockSizes };
  const count = arePoints ? `${length} points` : `${length} numbers, 2 or 3 for each node`;
  const nodes = blockSize
    ? `${rows / blockSize} nodes of ${blockSize} unknowns`
    : `${rows} rows, with the same number for each node`;
  throw new SegsumError(
    "dimension-mismatch",
    `coordinates has ${count}, but the matrix has ${nodes}; leave out the nodes that have no rows`,
  );
}

export function checkMultigridOptions(options: MultigridOptions, rows: number): PreconditionerConfig {
  const { blockSize, nearNullSpace, coordinates } = options;
  if (blockSize !== undefined && rows % checkInteger("blockSize", blockSize, 1) !== 0)
    throw invalid("blockSize", blockSize, `a divisor of the ${rows} rows`);
  if (nearNullSpace !== undefined && coordinates !== undefined)
    throw new SegsumError(
      "invalid-argument",
      "give either nearNullSpace or coordinates, from which it would follow",
    );
  return {
    blockSize,
    nearNullSpace: nearNullSpace === undefined ? undefined : checkModes(nearNullSpace, rows),
    coordinates: coordinates === undefined ? undefined : checkCoordinates(coordinates, rows, blockSize),
  };
}
