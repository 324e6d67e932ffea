// Seeded matrices with the patterns of meshes, saddle points and circuits.

import { shuffled } from "./factorable.js";
import { fromRows, random } from "./matrices.js";

/** `fill` gets a function that adds a value to an entry. */
export function assemble(size, fill) {
  const lines = Array.from({ length: size }, () => new Map());
  fill((row, column, value) => lines[row].set(column, (lines[row].get(column) ?? 0) + value));
  return fromRows(lines.map((line) => [...line]));
}

export function forEntries({ rows, rowPtr, colIdx, values }, visit) {
  for (let row = 0; row < rows; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) visit(row, colIdx[entry], values[entry]);
}

/** A copy with other values. An entry whose new value is undefined is left out. */
export const mapEntries = (matrix, change) =>
  assemble(matrix.rows, (add) =>
    forEntries(matrix, (row, column, value) => {
      const changed = change(row, column, value);
      if (changed !== undefined) add(row, column, changed);
    }),
  );

/** The same pattern with unsymmetric values. A dominant diagonal stays so. */
export const skewed = (matrix) =>
  mapEntries(matrix, (row, column, value) => (column > row ? value / 2 : value));

/** The same unknowns in a random order. */
export function renumbered(matrix, seed) {
  const order = shuffled(matrix.rows, random(seed));
  return assemble(matrix.rows, (add) =>
    forEntries(matrix, (row, column, value) => add(order[row], order[column], value)),
  );
}

/** A definite matrix on the graph whose edges `list` gives to its argument. */
export const network = (size, list) =>
  assemble(size, (add) => {
    for (let node = 0; node < size; node++) add(node, node, 1);
    list((one, other) => {
      add(one, one, 1);
      add(other, other, 1);
      add(one, other, -1);
      add(other, one, -1);
    });
  });

/** Bilinear elements on k × k nodes: the nine-point mesh. */
export const quadrilaterals = (k) =>
  network(k * k, (join) => {
    for (let node = 0; node < k * k; node++) {
      const [x, y] = [node % k, Math.floor(node / k)];
      if (x + 1 < k) join(node, node + 1);
      for (const step of [-1, 0, 1])
        if (y + 1 < k && x + step >= 0 && x + step < k) join(node, node + k + step);
    }
  });

/** An irregular mesh: random points in a square or cube, each joined to those within a reach that holds about `degree`. */
export function cloud(size, dimensions, degree, seed) {
  const next = random(seed);
  const reach = (degree / size / (dimensions === 2 ? Math.PI : (4 * Math.PI) / 3)) ** (1 / dimensions);
  const points = Array.from({ length: size }, () => [next(), next(), dimensions === 2 ? 0 : next()]);
  points.sort((a, b) => a[0] - b[0]);
  return network(size, (join) =>
    points.forEach(([x, y, z], one) => {
      for (let other = one + 1; other < size && points[other][0] - x < reach; other++) {
        const point = points[other];
        if ((point[0] - x) ** 2 + (point[1] - y) ** 2 + (point[2] - z) ** 2 < reach ** 2) join(one, other);
      }
    }),
  );
}

/** Each new node is tied to `links` old ones, and prefers those with many ties (Barabási and Albert). */
export function hubs(size, links, seed) {
  const next = random(seed);
  const ends = [0];
  return network(size, (join) => {
    for (let node = 1; node < size; node++) {
      const others = Array.from({ length: links }, () => ends[Math.floor(next() * ends.length)]);
      for (const other of others) {
        join(node, other);
        ends.push(node, other);
      }
    }
  });
}

/** [d·I A; Aᵀ d·I], as in optimal control. With a small d, its pivots must be 2 × 2. */
export const coupled = (matrix, diagonal) =>
  assemble(2 * matrix.rows, (add) => {
    if (diagonal) for (let row = 0; row < 2 * matrix.rows; row++) add(row, row, diagonal);
    forEntries(matrix, (row, column, value) => {
      add(row, matrix.rows + column, value);
      add(matrix.rows + column, row, value);
    });
  });

/** [K Bᵀ; B 0] of Stokes flow on a staggered grid of k × k cells, open at two sides. */
export const stokes = (k) =>
  assemble(3 * k * k, (add) => {
    const cells = k * k;
    const both = (one, other, value) => {
      add(one, other, value);
      add(other, one, value);
    };
    for (let cell = 0; cell < cells; cell++) {
      const following = [cell % k < k - 1 ? cell + 1 : -1, cell + k < cells ? cell + k : -1];
      following.forEach((beyond, axis) => {
        const face = axis * cells + cell;
        add(face, face, 4);
        for (const other of following) if (other >= 0) both(face, axis * cells + other, -1);
        both(face, 2 * cells + cell, 1);
        if (beyond >= 0) both(face, 2 * cells + beyond, -1);
      });
    }
  });

/**
 * Modified nodal analysis of `stages` ladders of resistors. Each has a voltage source, whose row has no diagonal entry, and
 * `inputs` transistors that are driven by nodes of any earlier stage.
 */
export function circuit({ stages, nodes, inputs, seed }) {
  const next = random(seed);
  const below = (bound) => Math.floor(next() * bound);
  return assemble(stages * (nodes + 1), (add) => {
    for (let stage = 0; stage < stages; stage++) {
      const first = stage * (nodes + 1);
      for (let node = first + 1; node < first + nodes; node++) {
        for (const other of [node - 1, Math.max(node - 2 - below(4), first)]) {
          const conductance = 1 + next();
          add(node, node, conductance + 0.5);
          add(other, other, conductance);
          add(node, other, -conductance);
          add(other, node, -conductance);
        }
      }
      add(first, first + nodes, 1);
      add(first + nodes, first, 1);
      for (let input = 0; stage > 0 && input < inputs; input++)
        add(first + 1 + below(nodes - 1), below(first), 0.1);
    }
  });
}

/** The same matrix with its nodes, of `blockSize` rows each, in a random order. `order` has the old row of each new one. */
export function scattered({ rows, rowPtr, colIdx, values }, blockSize = 1) {
  const nodes = shuffled(rows / blockSize, random(5));
  const order = new Uint32Array(rows).map(
    (_, row) => nodes[Math.floor(row / blockSize)] * blockSize + (row % blockSize),
  );
  const places = new Uint32Array(rows);
  order.forEach((old, row) => (places[old] = row));
  const result = { rows, cols: rows, rowPtr: rowPtr.slice(), colIdx: colIdx.slice(), values: values.slice() };
  order.forEach((old, row) => {
    let entry = result.rowPtr[row];
    for (let from = rowPtr[old]; from < rowPtr[old + 1]; from++)
      [result.colIdx[entry], result.values[entry++]] = [places[colIdx[from]], values[from]];
    result.rowPtr[row + 1] = entry;
  });
  return { matrix: result, order };
}
