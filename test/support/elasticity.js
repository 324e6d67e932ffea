import { fromTriplets } from "segsum";
import { assemble } from "./patterns.js";

const CORNERS = Array.from({ length: 8 }, (_, corner) => [corner & 1, (corner >> 1) & 1, corner >> 2]);
const [LAMBDA, MU] = [1.5, 1];

/** The 24 × 24 stiffness of a trilinear unit cube, by Gauss quadrature. */
function cubeStiffness() {
  const stiffness = new Float64Array(24 * 24);
  for (const point of CORNERS.map((corner) => corner.map((side) => 0.5 + (side - 0.5) / Math.sqrt(3)))) {
    const gradients = CORNERS.map((corner) =>
      [0, 1, 2].map((axis) =>
        corner.reduce(
          (product, side, k) => product * (k === axis ? 2 * side - 1 : side ? point[k] : 1 - point[k]),
          1,
        ),
      ),
    );
    stiffness.forEach((_, entry) => {
      const [row, column] = [Math.floor(entry / 24), entry % 24];
      const [g, h, i, j] = [
        gradients[Math.floor(row / 3)],
        gradients[Math.floor(column / 3)],
        row % 3,
        column % 3,
      ];
      const inner = i === j ? g[0] * h[0] + g[1] * h[1] + g[2] * h[2] : 0;
      stiffness[entry] += (LAMBDA * g[i] * h[j] + MU * (g[j] * h[i] + inner)) / 8;
    });
  }
  return stiffness;
}

/** A block of cubes that is clamped at x = 0. */
export function elasticBlock(nx, ny, nz) {
  const nodes = nx * (ny + 1) * (nz + 1);
  const stiffness = cubeStiffness();
  const triplets = { rows: 3 * nodes, cols: 3 * nodes, rowIdx: [], colIdx: [], values: [] };
  for (let cube = 0; cube < nx * ny * nz; cube++) {
    const [x, y, z] = [cube % nx, Math.floor(cube / nx) % ny, Math.floor(cube / nx / ny)];
    const unknowns = CORNERS.flatMap(([dx, dy, dz]) =>
      [0, 1, 2].map((axis) => (x + dx ? 3 * (x + dx - 1 + nx * (y + dy + (ny + 1) * (z + dz))) + axis : -1)),
    );
    stiffness.forEach((value, entry) => {
      const [row, column] = [unknowns[Math.floor(entry / 24)], unknowns[entry % 24]];
      if (row < 0 || column < 0) return;
      triplets.rowIdx.push(row);
      triplets.colIdx.push(column);
      triplets.values.push(value);
    });
  }
  const motions = [
    () => [1, 0, 0],
    () => [0, 1, 0],
    () => [0, 0, 1],
    (x, y) => [-y, x, 0],
    (x, y, z) => [0, -z, y],
    (x, y, z) => [z, 0, -x],
  ];
  const field = (motion) =>
    Array.from({ length: nodes }, (_, node) =>
      motion(node % nx, Math.floor(node / nx) % (ny + 1), Math.floor(node / nx / (ny + 1))),
    ).flat();
  return {
    matrix: fromTriplets(triplets),
    rigidMotions: motions.map(field),
    coordinates: field((...point) => point),
  };
}

/** Bars along the edges and diagonals of nx × ny squares, held at x = 0. With `bends`, each node also has an angle. */
export function planeLattice(nx, ny, bends) {
  const size = bends ? 3 : 2;
  const points = Array.from({ length: nx * (ny + 1) }, (_, node) => [1 + (node % nx), Math.floor(node / nx)]);
  const matrix = assemble(size * points.length, (add) => {
    /** Adds the square of a sum of [point, unknown, factor] to the energy. */
    const spring = (...all) => {
      const terms = all
        .filter(([[x]]) => x > 0)
        .map(([[x, y], unknown, factor]) => [size * (x - 1 + nx * y) + unknown, factor]);
      for (const [row, one] of terms) for (const [column, other] of terms) add(row, column, one * other);
    };
    for (const end of points) {
      for (const [dx, dy] of [
        [1, 0],
        [0, 1],
        ...(bends
          ? []
          : [
              [1, 1],
              [1, -1],
            ]),
      ]) {
        const start = [end[0] - dx, end[1] - dy];
        if (start[1] < 0 || start[1] > ny) continue;
        const along = (x, y) => [
          [end, 0, x],
          [end, 1, y],
          [start, 0, -x],
          [start, 1, -y],
        ];
        spring(...along(dx, dy));
        if (bends) for (const point of [start, end]) spring(...along(-dy, dx), [point, 2, -1]);
      }
    }
  });
  return { matrix, points };
}
