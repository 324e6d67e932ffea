// Seeded random patterns, tile parameters, splits and thread counts.

import fc from "fast-check";
import { ramp, random, repeat, withLengths } from "../support/matrices.js";
import { TINY } from "./context.js";

/** Each set of parameters costs a shader compilation, so a few seeded ones serve all runs. */
const TILES = fc.sample(
  fc.record({
    T: fc.integer({ min: 1, max: 20 }),
    W: fc.integer({ min: 1, max: 6 }),
    S: fc.integer({ min: 1, max: 3 }),
    B: fc.integer({ min: 1, max: 4 }),
  }),
  { seed: 5, numRuns: 5, unbiased: true },
);

const stretch = fc.oneof(
  fc.array(fc.nat(4), { maxLength: 40, size: "max" }),
  fc.array(fc.nat(70), { maxLength: 12 }),
  fc.tuple(fc.nat(60), fc.nat(9)).map(([count, length]) => repeat(count, length)),
  fc.nat(300).map((count) => repeat(count, 0)),
  fc.nat(700).map((length) => [length]),
);

const COLUMNS = {
  scattered: (cols, next) => () => Math.floor(next() * cols),
  band: (cols) => (entry, row, position) => (row + position) % cols,
  diagonals: (cols) => (entry, row, position) => (row + 17 * position) % cols,
  runs: (cols, next) => {
    let column = 0;
    return () => (column = (column + (next() < 0.8 ? 1 : Math.floor(next() * 40))) % cols);
  },
};

const setting = fc.record({
  lengths: fc.array(stretch, { maxLength: 5 }).map((stretches) => stretches.flat()),
  cols: fc.constantFrom(1, 13, 900, 70_000),
  columns: fc.constantFrom(...Object.keys(COLUMNS)),
  seed: fc.nat(),
  precision: fc.constantFrom("f32", "f64"),
  layout: fc.constantFrom("csr", "packed"),
  tile: fc.constantFrom(...TILES),
  schedule: fc.oneof(
    fc.nat(20).map((step) => step / 20),
    fc.constant("adaptive"),
    fc.integer({ min: 1, max: 6 }).map((parts) => ({ decide: () => ({ parts }) })),
  ),
  engine: fc.constantFrom(
    [{ threads: 1 }, TINY],
    [{}, TINY],
    [{ threads: 3 }, { chunkWork: 150, handOffWork: 0 }],
    [{}, {}],
    [{ workers: false }, { chunkWork: 400 }],
  ),
});

export const propertyCases = {
  "any pattern, tile, split and thread count gives the plain loop's product": (context) =>
    fc.assert(
      fc.asyncProperty(setting, ({ lengths, cols, columns, seed, engine, ...options }) => {
        const matrix = withLengths(lengths, { cols, column: COLUMNS[columns](cols, random(seed)) });
        const x = ramp(cols).map((value, column) => value + (column % 61));
        return context.checkExact(matrix, options, context.engine(...engine), x);
      }),
      { seed: 2015, numRuns: context.onGpu ? 80 : 500 },
    ),
};
