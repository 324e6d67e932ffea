// Heat in a square plate with cold edges, by linear finite elements and implicit Euler steps:
// (M + dt·K)·u' = M·u. The matrix is assembled as triplets, and one solver serves all steps.

import { createSolver, fromTriplets } from "segsum";

const CELLS = 60;
const h = 1 / CELLS;
const n = (CELLS - 1) ** 2;
/** The unknown at a grid point, or -1 on the edge. */
const unknown = (i, j) => (i % CELLS && j % CELLS ? (j - 1) * (CELLS - 1) + i - 1 : -1);

/** The stiffness of a right triangle, with the right angle's corner first. */
const STIFFNESS = [
  [1, -0.5, -0.5],
  [-0.5, 0.5, 0],
  [-0.5, 0, 0.5],
];

function assemble(dt) {
  const triplets = { rows: n, cols: n, rowIdx: [], colIdx: [], values: [] };
  for (let cell = 0; cell < CELLS * CELLS; cell++) {
    const [i, j] = [cell % CELLS, Math.floor(cell / CELLS)];
    for (const corner of [unknown(i, j), unknown(i + 1, j + 1)]) {
      const nodes = [corner, unknown(i + 1, j), unknown(i, j + 1)];
      nodes.forEach((row, a) =>
        nodes.forEach((column, b) => {
          if (row < 0 || column < 0) return;
          triplets.rowIdx.push(row);
          triplets.colIdx.push(column);
          // Each corner gets a third of the triangle's mass. Repeated positions add up.
          triplets.values.push((a === b ? (h * h) / 6 : 0) + dt * STIFFNESS[a][b]);
        }),
      );
    }
  }
  return fromTriplets(triplets);
}

const wave = (index) => Math.sin(Math.PI * h * (index + 1));
let u = Float64Array.from({ length: n }, (_, k) => wave(k % (CELLS - 1)) * wave(Math.floor(k / (CELLS - 1))));
let time = 0;

const solver = await createSolver(assemble(1e-4), { preconditioner: "amg" });
for (const dt of [1e-4, 4e-4]) {
  // Another step size changes the values, and not the pattern.
  await solver.updateValues(assemble(dt).values);
  for (let step = 0; step < 50; step++, time += dt) {
    const { x, converged, reason } = await solver.solve(
      u.map((value) => h * h * value),
      { x0: u },
    );
    if (!converged) throw new Error(reason);
    u = x;
  }
}
solver.dispose();

const centre = u[unknown(CELLS / 2, CELLS / 2)];
console.log(`centre ${centre.toFixed(4)}, exact ${Math.exp(-2 * Math.PI ** 2 * time).toFixed(4)}`);
