// Convection, and the saddle points of flow, on grids.

import { assemble } from "./patterns.js";

/**
 * −ε·Δu + w·∇u on a square or cube of k cells a side, in a whirl. Each face has the share `upwinding` of the diffusion that
 * would make it an M-matrix, so with less than 1 it has entries of the wrong sign, as stabilised finite elements do.
 */
export function whirl(k, dimensions, peclet, upwinding) {
  const stream = (x, y) => Math.sin((Math.PI * x) / k) * Math.sin((Math.PI * y) / k);
  return assemble(k ** dimensions, (add) => {
    for (let cell = 0; cell < k ** dimensions; cell++) {
      const place = [cell % k, Math.floor(cell / k) % k, Math.floor(cell / k / k)];
      const [x, y] = place;
      const fluxes = [stream(x + 1, y + 1) - stream(x + 1, y), stream(x, y + 1) - stream(x + 1, y + 1), 0];
      for (let axis = 0; axis < dimensions; axis++) {
        if (place[axis] === 0 || place[axis] === k - 1) add(cell, cell, 2);
        if (place[axis] === k - 1) continue;
        const [next, half] = [cell + k ** axis, (peclet * fluxes[axis]) / 2 / Math.PI];
        const diffusion = 1 + upwinding * Math.abs(half);
        add(cell, cell, diffusion + half);
        add(cell, next, half - diffusion);
        add(next, cell, -half - diffusion);
        add(next, next, diffusion - half);
      }
    }
  });
}

/**
 * [A Bᵀ; B 0] on a staggered grid of nx × ny cells, open at its right side unless `isClosed`. The velocities and the pressure of
 * a cell are numbered together. A = viscosity·Laplacian + resistance(cell)·mass + wind·∂ₓ.
 */
export function staggered(nx, ny, { viscosity = 1, resistance = () => 0, wind = 0, isClosed = false } = {}) {
  return assemble(3 * nx * ny, (add) => {
    const both = (one, other, value) => (add(one, other, value), add(other, one, value));
    const isWall = (x, y, axis) => (axis ? y === ny - 1 : isClosed && x === nx - 1);
    for (let cell = 0; cell < nx * ny; cell++) {
      const [x, y] = [cell % nx, Math.floor(cell / nx)];
      for (const axis of [0, 1]) {
        const face = 3 * cell + axis;
        add(face, face, 4 * viscosity + wind + 4 * resistance(cell));
        if (isWall(x, y, axis)) continue;
        for (const [dx, dy] of [
          [1, 0],
          [0, 1],
        ]) {
          if (x + dx === nx || y + dy === ny) continue;
          const next = cell + dx + nx * dy;
          if (dy === axis) both(face, 3 * next + 2, -1);
          if (isWall(x + dx, y + dy, axis)) continue;
          both(
            face,
            3 * next + axis,
            (dy === axis ? Math.min(resistance(cell), resistance(next)) : 0) - viscosity,
          );
          if (dx) add(3 * next + axis, face, -wind);
        }
        both(face, 3 * cell + 2, 1);
      }
    }
  });
}
