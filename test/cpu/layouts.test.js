// Each loop and each kind of group, at the sizes that the real thresholds choose them for.

import { createEngine } from "segsum";
import { afterAll, describe, expect, test } from "vitest";
import { checkEqual } from "../support/check.js";
import { plainProduct, random, withLengths } from "../support/matrices.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
afterAll(() => engine.dispose());

const next = random(7);
const upTo = (end) => Math.floor(next() * end);
const lengths = (rows, length) => Array.from({ length: rows }, (_, row) => length(row));
const anywhere = (cols) => ({ cols, column: () => upTo(cols) });
let run = 0;
const inRuns = (cols, gap) => ({
  cols,
  column: () => (run = (run + (next() < 0.88 ? 1 : upTo(gap))) % cols),
});

/** Nodes of one to eight rows, which share their unsorted columns. */
function inNodes(nodes, length, cols) {
  const rows = lengths(nodes, () => {
    const columns = lengths(length(), () => upTo(cols));
    return lengths(1 + upTo(8), () => columns);
  }).flat();
  return [
    rows.map((columns) => columns.length),
    { cols, column: (entry, row, position) => rows[row][position] },
  ];
}

const PATTERNS = {
  "rows that share their columns": inNodes(500, () => upTo(next() < 0.9 ? 60 : 300), 5000),
  "such rows over a wide span": inNodes(200, () => 16 + upTo(30), 300_000),
  "short, irregular rows": [lengths(20_000, () => upTo(12)), anywhere(3000)],
  "mostly empty rows": [lengths(60_000, () => (next() < 0.7 ? 0 : upTo(4))), anywhere(200_000)],
  "one entry a row": [lengths(40_000, () => 1), anywhere(200_000)],
  ...Object.fromEntries(
    [2, 4, 6, 8].map((width) => [
      `even rows of ${width}`,
      [lengths(9000, (row) => (row % 90 ? width - (row % 2) : 40)), anywhere(900)],
    ]),
  ),
  "a window beyond the scratch area": [
    lengths(9000, (row) => (row === 300 ? 15_000 : upTo(3) * upTo(5))),
    anywhere(900),
  ],
  "long rows": [lengths(2000, () => upTo(90)), anywhere(5000)],
  "long rows over very many columns": [lengths(300, () => upTo(500)), anywhere(400_000)],
  runs: [lengths(1500, (row) => (row % 200 ? 20 + upTo(90) : 1500)), inRuns(5000, 50)],
  "runs over a wide span": [lengths(1500, () => 20 + upTo(90)), inRuns(4_000_000, 3000)],
  "a stencil": [
    lengths(20_000, (row) => (row % 50 ? 5 : 4)),
    { cols: 21_000, column: (entry, row, position) => row + 50 * position },
  ],
  "panels of sorted rows": [
    lengths(60, () => upTo(9000)),
    { cols: 100_000, column: (entry, row, position) => 11 * position + upTo(11) },
  ],
  "panels of unsorted rows": [lengths(300, () => upTo(7000)), anywhere(100_000)],
  "one row over many chunks": [[3, 200_000, 0, 5], anywhere(70_000)],
};

describe.each(Object.keys(PATTERNS))("%s", (name) => {
  test.each(["f32", "f64"].flatMap((precision) => ["csr", "packed"].map((layout) => [precision, layout])))(
    "%s, %s",
    async (precision, layout) => {
      const matrix = withLengths(PATTERNS[name][0], { ...PATTERNS[name][1], precision });
      const x = Array.from({ length: matrix.cols }, (_, column) =>
        column % 997 === 0 ? Infinity : (column % 13) - 6,
      );
      const finite = x.map((value) => (value === Infinity ? 1 : value));
      const before = engine.memory.wasmUsedBytes;
      const operator = await engine.load(matrix, { layout });
      const size =
        (engine.memory.wasmUsedBytes - before) /
        (matrix.rowPtr.byteLength + matrix.colIdx.byteLength + matrix.values.byteLength);
      expect(size).toBeLessThan(layout === "csr" ? 1.05 : 1.3);
      checkEqual(await operator.multiply(x), plainProduct(matrix, x));

      const ys = await operator.multiply([finite, x, finite]);
      ys.forEach((y, k) => checkEqual(y, plainProduct(matrix, k === 1 ? x : finite)));

      const changed = { ...matrix, values: matrix.values.map(() => upTo(9) - 4) };
      await operator.updateValues(changed.values);
      checkEqual(await operator.multiply(finite), plainProduct(changed, finite));
      operator.loaded.cpu.withCsr(({ colIdx, values }) => {
        checkEqual(colIdx, changed.colIdx, "the unpacked columns");
        checkEqual(values, changed.values, "the unpacked values");
      });
      operator.dispose();
    },
  );
});

test.each(
  [
    "short, irregular rows",
    "runs",
    "a stencil",
    "panels of unsorted rows",
    "rows that share their columns",
  ].flatMap((name) => ["f32", "f64"].map((precision) => [name, precision])),
)("values that repeat may give way to others, and come back: %s, %s", async (name, precision) => {
  const matrix = withLengths(PATTERNS[name][0], { ...PATTERNS[name][1], precision });
  const constant = matrix.values.map(() => 3);
  const byDiagonal = constant.slice();
  for (let row = 0; row < matrix.rows; row++)
    for (let entry = matrix.rowPtr[row]; entry < matrix.rowPtr[row + 1]; entry++)
      byDiagonal[entry] = (entry - matrix.rowPtr[row]) % 7;
  const withExceptions = (values) => values.map((value) => (next() < 0.003 ? value + 1 : value));
  const x = Array.from({ length: matrix.cols }, () => upTo(9) - 4);
  const operator = await engine.load({ ...matrix, values: constant }, { layout: "packed" });
  checkEqual(await operator.multiply(x), plainProduct({ ...matrix, values: constant }, x));
  for (const values of [withExceptions(constant), byDiagonal, withExceptions(byDiagonal), constant]) {
    await operator.updateValues(values);
    const expected = plainProduct({ ...matrix, values }, x);
    for (const y of [await operator.multiply(x), ...(await operator.multiply([x, x, x]))])
      checkEqual(y, expected);
  }
  operator.dispose();
});

test("addresses above 2 GiB", async () => {
  const large = await createEngine({ backend: "cpu", threads: 2 });
  // Memory that is never touched costs nothing.
  large.runtime.heap.allocate(2 ** 31);
  for (const name of [
    "short, irregular rows",
    "even rows of 4",
    "runs",
    "a stencil",
    "one row over many chunks",
  ]) {
    const matrix = withLengths(...PATTERNS[name]);
    const x = Array.from({ length: matrix.cols }, (_, column) => column % 7);
    for (const layout of ["csr", "packed"])
      checkEqual(await (await large.load(matrix, { layout })).multiply(x), plainProduct(matrix, x));
  }
  await large.dispose();
});

test("a matrix beyond the limit is refused before any of it is read", async () => {
  const huge = { length: 400e6 };
  await expect(
    engine.load({ rows: 1, cols: 1, rowPtr: [0, 400e6], colIdx: huge, values: huge }),
  ).rejects.toThrow(/limit of 4 GiB/);
});
