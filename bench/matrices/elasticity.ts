import { createAssembler, type Csr } from "segsum";
import { seededRandom } from "../../src/statistics.js";

const CORNERS = Array.from({ length: 8 }, (_, corner) => [corner & 1, (corner >> 1) & 1, corner >> 2]);
const [LAMBDA, MU] = [1.5, 1];

/** The integral over the unit cube of one trilinear function's slope along `first` times another's along `second`. */
function overlap(one: number[], first: number, other: number[], second: number): number {
  return one.reduce((product, side, axis) => {
    const [slope, otherSlope] = [2 * side - 1, 2 * other[axis] - 1];
    if (axis === first) return product * slope * (axis === second ? otherSlope : 1 / 2);
    return product * (axis === second ? otherSlope / 2 : side === other[axis] ? 1 / 3 : 1 / 6);
  }, 1);
}

const CUBE = new Float64Array(24 * 24).map((_, entry) => {
  const [row, column] = [Math.floor(entry / 24), entry % 24];
  const [one, other, i, j] = [
    CORNERS[Math.floor(row / 3)],
    CORNERS[Math.floor(column / 3)],
    row % 3,
    column % 3,
  ];
  const shear = i === j ? [0, 1, 2].reduce((sum, axis) => sum + overlap(one, axis, other, axis), 0) : 0;
  return LAMBDA * overlap(one, i, other, j) + MU * (overlap(one, j, other, i) + shear);
});

/** A block of side³ cubes, each of its own stiffness, clamped on one face. It is made of dense 3 × 3 blocks. */
export function elasticity(side: number): Csr {
  const rows = 3 * side * (side + 1) ** 2;
  const assembler = createAssembler({ rows, cols: rows });
  const random = seededRandom(1);
  for (let cube = 0; cube < side ** 3; cube++) {
    const [x, y, z] = [cube % side, Math.floor(cube / side) % side, Math.floor(cube / side ** 2)];
    const unknowns = CORNERS.flatMap(([dx, dy, dz]) =>
      [0, 1, 2].map((axis) =>
        x + dx ? 3 * (x + dx - 1 + side * (y + dy + (side + 1) * (z + dz))) + axis : -1,
      ),
    );
    const stiffness = 1 + random();
    assembler.addBlock(
      unknowns,
      unknowns,
      CUBE.map((value) => stiffness * value),
    );
  }
  return assembler.finish();
}
