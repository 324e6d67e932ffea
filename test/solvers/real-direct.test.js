// Real systems with no options, held to the error of their known solutions. SuperLU's errors come with the data.

import { readMatrix, readVector, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { checksumVector, DATA, expectedIn } from "../support/data.js";
import { plainProduct } from "../support/matrices.js";

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const errorOf = (x, exact) => largest(x.map((value, index) => value - exact[index])) / largest(exact);

describe.skipIf(!DATA)("solve(A, b)", () => {
  test.each(expectedIn("systems"))("$name", async ({ name, path, superluError }) => {
    const matrix = await readMatrix(path);
    const exact = checksumVector(matrix.cols);
    const { x, converged, method, notes } = await solve(matrix, plainProduct(matrix, exact));
    const error = errorOf(x, exact);
    expect(converged).toBe(true);
    if (superluError < 1e-4) expect(error).toBeLessThan(1e-4);
    if (error > 1e-3) expect(notes.join()).toMatch(/ill-conditioned/);
    if (name.includes("cage11")) expect(method).toBe("bicgstab");
  });

  test.each(expectedIn("clients").filter(({ name }) => name !== "neighbour-graph"))(
    "$name",
    async ({ name, path, superluError }) => {
      const [matrix, b, exact] = await Promise.all([
        readMatrix(`${path}.mtx.gz`),
        readVector(`${path}_b.mtx.gz`),
        readVector(`${path}_x.mtx.gz`),
      ]);
      const { x, converged } = await solve(matrix, b);
      expect(converged).toBe(true);
      expect(errorOf(x, exact)).toBeLessThan(Math.max(1e-6, 100 * superluError));
      if (name === "mesh-heat")
        expect(largest(x.map((value, index) => value / exact[index] - 1))).toBeLessThan(1e-6);
    },
  );
});
