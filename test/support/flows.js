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
