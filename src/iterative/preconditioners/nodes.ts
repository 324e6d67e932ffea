// The nodes of a mesh, each with several unknowns, and the rigid motions that follow from their positions.

import type { StoredMatrix } from "../../operator/stored.js";
import type { PreconditionerConfig } from "./preconditioner.js";

/** The unknowns for each node. Where the coordinates would fit both a plane and space, the pattern decides. */
export function blockSizeOf(config: PreconditionerConfig, matrix: StoredMatrix): number {
  const { blockSize, nearNullSpace, coordinates } = config;
  if (blockSize ?? nearNullSpace) return blockSize ?? 1;
  const found = matrix.blockSize;
  return !coordinates || coordinates.blockSizes.includes(found) ? found : coordinates.blockSizes[0];
}

/** A 1 for one unknown of every node. */
export function translation(rows: number, blockSize: number, axis: number): Float64Array {
  const mode = new Float64Array(rows);
  for (let row = axis; row < rows; row += blockSize) mode[row] = 1;
  return mode;
}

/**
 * The first unknowns of a node are its displacements. If as many follow as there are rotations, they are its angles, as in a
 * frame or a shell. Any others, such as a temperature, get a constant each.
 */
export function rigidMotions(rows: number, blockSize: number, positions: Float64Array): Float64Array[] {
  const nodes = rows / blockSize;
  const dimensions = positions.length / nodes;
  // The rotation about each axis turns the first of these toward the second.
  const planes =
    blockSize < dimensions
      ? []
      : dimensions === 2
        ? [[0, 1]]
        : [
            [1, 2],
            [2, 0],
            [0, 1],
          ];
  const hasAngles = blockSize === dimensions + planes.length;
  const rotations = planes.map(([from, to], axis) => {
    const mode = hasAngles ? translation(rows, blockSize, dimensions + axis) : new Float64Array(rows);
    // About the first node, since a rotation about a far origin would be a translation to within rounding.
    for (let node = 0; node < nodes; node++) {
      mode[blockSize * node + from] = positions[to] - positions[dimensions * node + to];
      mode[blockSize * node + to] = positions[dimensions * node + from] - positions[from];
    }
    return mode;
  });
  const length = hasAngles ? dimensions : blockSize;
  return [...Array.from({ length }, (_, axis) => translation(rows, blockSize, axis)), ...rotations];
}
