// The modes of a membrane that is held along its outline, on a grid of bilinear elements.

import { createAssembler, eigs } from "segsum";

/** Nodes along each side of the grid. */
export const SIDE = 128;
// prettier-ignore
const STIFFNESS = [4, -1, -2, -1, -1, 4, -1, -2, -2, -1, 4, -1, -1, -2, -1, 4].map((value) => value / 6);
// prettier-ignore
const MASS = [4, 2, 1, 2, 2, 4, 2, 1, 1, 2, 4, 2, 2, 1, 2, 4].map((value) => value / 36);

/** `isInside(x, y)` tells the shape, within the unit square. Each mode has a height for each node of the grid. */
export async function findModes(isInside, count, signal) {
  // A node outside gets the index -1, which the assembler leaves out. That holds it at 0.
  let size = 0;
  const unknowns = new Int32Array(SIDE * SIDE).map((_, node) => {
    const place = [node % SIDE, Math.floor(node / SIDE)];
    const isFree =
      place.every((k) => k > 0 && k < SIDE - 1) && isInside(...place.map((k) => (k + 0.5) / SIDE));
    return isFree ? size++ : -1;
  });
  if (size < 10 * count) throw new Error("That outline holds too little. Draw a larger loop.");

  const [stiffness, mass] = [0, 1].map(() => createAssembler({ rows: size, cols: size }));
  for (let node = 0; node < SIDE * (SIDE - 1) - 1; node++) {
    const corners = [node, node + 1, node + SIDE + 1, node + SIDE].map((corner) => unknowns[corner]);
    stiffness.addBlock(corners, corners, STIFFNESS);
    mass.addBlock(corners, corners, MASS);
  }
  const { values, vectors, converged } = await eigs(stiffness.finish(), {
    mass: mass.finish(),
    count,
    signal,
  });
  if (!converged) throw new Error("The modes did not converge.");

  const modes = vectors.map((vector, k) => {
    const peak = vector.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most));
    const heights = Float32Array.from(unknowns, (unknown) => (unknown < 0 ? 0 : vector[unknown] / peak));
    return { pitch: Math.sqrt(values[k] / values[0]), heights };
  });
  return { size, modes };
}
