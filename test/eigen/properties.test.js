// K = Cᵀ·Λ·C and M = Cᵀ·E·C have the eigenvalues of the diagonal pair, whatever the regular C. All the numbers have few
// bits, so the matrices are exact.

import fc from "fast-check";
import { eigsSync } from "segsum";
import { expect, test } from "vitest";
import { jacobiEigen } from "../../src/eigen/dense/jacobi.js";
import { tridiagonalEigen } from "../../src/eigen/dense/tridiagonal.js";
import { checkClose } from "../support/check.js";
import { random, repeat } from "../support/matrices.js";
import { checkModes, congruent } from "../support/modes.js";

const RUNS = Number(process.env.SEGSUM_RUNS ?? 300);

const SPECTRA = {
  spread: (next) => Math.ceil(1000 * next()),
  repeated: (next) => Math.ceil(6 * next()),
  rigid: (next, index) => (index < 6 ? 0 : Math.ceil(300 * next())),
  indefinite: (next) => Math.ceil(400 * next()) - 130,
  negative: (next) => -Math.ceil(1000 * next()),
  distant: (next) => 2 ** 20 + Math.ceil(500 * next()),
  graded: (next) => 2 ** Math.floor(20 * next()),
  equal: () => 3,
};

const problems = fc.record({
  seed: fc.nat(),
  rows: fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 13, max: 160 })),
  spectrum: fc.constantFrom(...Object.keys(SPECTRA)),
  mass: fc.constantFrom("regular", "massless rows", "hidden null space", "constraints"),
  unitBits: fc.constantFrom(0, 0, 20),
  scale: fc.constantFrom([1, 1], [1, 1], [2 ** 200, 2 ** -100], [2 ** -300, 2 ** 100]),
  count: fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 70 })),
  target: fc.constantFrom(
    "smallest",
    "largest",
    "at an eigenvalue",
    "beside an eigenvalue",
    "between",
    "outside",
  ),
});

function build({ seed, rows, spectrum, mass, unitBits, scale }) {
  const next = random(seed);
  const [stiff, heavy, values, isMassless] = [[], [], [], []];
  for (let row = 0; row < rows; row++) {
    const kind = row > 0 && mass !== "regular" ? next() : 1;
    if (mass === "constraints" && kind < 0.2 && row + 1 < rows) {
      // A Lagrange multiplier holds an unknown, which takes its eigenvalue away.
      stiff.push([row, row + 1, scale[0]], [row + 1, row, scale[0]]);
      heavy.push([row++, row - 1, scale[1]]);
      isMassless[row] = true;
    } else if (kind < 0.4) {
      stiff.push([row, row, scale[0] * (mass === "constraints" ? -8 : 8)]);
      isMassless[row] = true;
    } else {
      const [value, weight] = [SPECTRA[spectrum](next, values.length), 2 ** Math.floor(3 * next())];
      stiff.push([row, row, scale[0] * value * weight]);
      heavy.push([row, row, scale[1] * weight]);
      values.push((value * scale[0]) / scale[1]);
    }
  }
  const units = repeat(rows, 0).map(() => 2 ** Math.round(unitBits * (next() - 0.5)));
  const C = units.map((unit, row) => [
    [row, unit],
    ...[row + 1, row + 2 + Math.floor(20 * next())]
      .filter(
        (column) => column < rows && (mass === "hidden null space" || isMassless[row] || !isMassless[column]),
      )
      .map((column) => [column, (next() < 0.5 ? -0.25 : 0.25) * units[column]]),
  ]);
  const isSingular = isMassless.length > 0;
  return {
    K: congruent(stiff, C),
    M: congruent(heavy, C),
    values: values.sort((a, b) => a - b),
    isSingular,
    next,
  };
}

test("eigs finds the wanted pairs of any pencil, or names what is wrong with the request", () => {
  const property = fc.property(problems, (problem) => {
    const { K, M, values, isSingular, next } = build(problem);
    const { target, scale } = problem;
    const count = Math.min(problem.count, K.rows);
    const [unit, some] = [scale[0] / scale[1], values[Math.floor(next() * values.length)]];
    const shift = {
      "at an eigenvalue": some,
      "beside an eigenvalue": some * (1 + 10 ** (-4 - 11 * next())),
      between: some + 0.37 * unit,
      outside: next() < 0.5 ? values[0] - 5000 * unit : values.at(-1) + 5000 * unit,
    }[target];
    const find = () =>
      eigsSync(K, { mass: M, count, ...(shift === undefined ? { which: target } : { shift }) });
    if (count > values.length || (target === "largest" && isSingular))
      return void expect(find).toThrow(/finite/);

    const result = find();
    const near0 = 1e-13 * Math.max(unit, -values[0], values.at(-1));
    if (shift === undefined)
      return checkModes(
        result,
        K,
        M,
        (target === "largest" ? values.toReversed() : values).slice(0, count),
        near0,
      );
    // Two eigenvalues may be equally near, so it is the distances that are known.
    const nearest = (list, value) =>
      list.reduce((a, b) => (Math.abs(a - value) < Math.abs(b - value) ? a : b));
    checkModes(
      result,
      K,
      M,
      Array.from(result.values, (value) => nearest(values, value)),
      near0,
    );
    const distances = (list) => Array.from(list, (value) => Math.abs(value - shift)).sort((a, b) => a - b);
    checkClose(
      distances(result.values),
      distances(values).slice(0, count),
      1e-7 * Math.abs(shift) + 100 * near0,
    );
    expect(result.values).toEqual(result.values.toSorted());
  });
  fc.assert(property, { seed: Number(process.env.SEGSUM_SEED ?? 14), numRuns: RUNS, endOnFailure: true });
});

test.each([jacobiEigen, tridiagonalEigen])("%o decomposes a dense symmetric matrix", (decompose) => {
  const property = fc.property(fc.nat(), fc.nat(30), fc.constantFrom(0.05, 0.3, 1), (seed, n, density) => {
    const next = random(seed);
    const a = repeat(n, 0).map(() => new Float64Array(n));
    for (let j = 0; j < n; j++)
      for (let i = 0; i <= j; i++) a[i][j] = a[j][i] = next() < density ? Math.round(4 * next() - 2) : 0;
    const { values, vectors } = decompose(a.map((column) => column.slice()));
    expect(values).toEqual(values.toSorted((first, second) => first - second));
    const sum = (term) => values.reduce((total, value, k) => total + term(value, vectors[k]), 0);
    for (let j = 0; j < n; j++) {
      checkClose(
        a[j].map((_, i) => sum((value, v) => value * v[i] * v[j])),
        a[j],
        1e-12,
      );
      checkClose(
        a[j].map((_, i) => sum((_, v) => v[i] * v[j])),
        a[j].map((_, i) => Number(i === j)),
        1e-13,
      );
    }
  });
  fc.assert(property, { seed: 14, numRuns: 100 });
});
