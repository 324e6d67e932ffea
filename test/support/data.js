// The real files in SEGSUM_DATA, and the figures that SciPy computed from them.

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect } from "vitest";
import { plainProduct } from "./matrices.js";

export const DATA = process.env.SEGSUM_DATA && resolve(process.env.SEGSUM_DATA);

/** Without the folder there is one placeholder, so that its test shows up as skipped. */
export function expectedIn(folder) {
  if (!DATA) return [{ name: "the files of SEGSUM_DATA", iterations: {} }];
  const expected = JSON.parse(readFileSync(join(DATA, folder, "expected.json"), "utf8"));
  return Object.entries(expected).map(([name, facts]) => ({
    name,
    path: join(DATA, folder, name),
    ...facts,
  }));
}

export const checksumVector = (length) => Float64Array.from({ length }, (_, index) => 1 + (index % 7) / 8);
export const checksumOf = (y) => y.reduce((sum, value, index) => sum + (1 + (index % 5)) * value, 0);

export function checkFacts(matrix, { rows, cols, checksum, scale }) {
  expect(matrix).toMatchObject({ rows, cols });
  expect(Math.abs(checksumOf(plainProduct(matrix, checksumVector(cols))) - checksum)).toBeLessThanOrEqual(
    (matrix.values instanceof Float32Array ? 1e-5 : 1e-12) * scale,
  );
}
