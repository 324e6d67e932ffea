// The packed layout in a numbering of its own, which the caller must not notice.

import { createEngine } from "segsum";
import { afterAll, describe, expect, test } from "vitest";
import { SerialCaller } from "../../src/cpu/executor.js";
import { HeapMatrix } from "../../src/cpu/heap-matrix.js";
import { Heap } from "../../src/cpu/heap.js";
import { LEAST_SAVING, Renumbering } from "../../src/cpu/renumbering.js";
import { runTaskNow } from "../../src/engine/tasks.js";
import { checkEqual } from "../support/check.js";
import { plainProduct, random, withLengths } from "../support/matrices.js";
import { scattered } from "../support/patterns.js";
import { grid } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
afterAll(() => engine.dispose());

const next = random(3);
const upTo = (end) => Math.floor(next() * end);
const integers = (length) => Array.from({ length }, () => upTo(9) - 4);
const ROWS = 70_001;

/** An unsymmetric band with repeated columns, empty rows, and one row that spans chunks. */
function band(precision) {
  const lengths = Array.from({ length: ROWS }, (_, row) =>
    row === 30_000 ? 90_000 : row % 50 ? 6 + upTo(8) : 0,
  );
  const column = (entry, row) => (row + ROWS + upTo(201) - 100) % ROWS;
  return scattered(withLengths(lengths, { cols: ROWS, column, precision })).matrix;
}

describe.each(["f32", "f64"])("a scattered band in %s", (precision) => {
  const matrix = band(precision);
  const xs = [0, 1, 2, 3, 4].map(() => integers(ROWS));

  test("gives the caller's products, one or several at a time, and frees all its memory", async () => {
    const before = engine.memory.wasmUsedBytes;
    const operator = await engine.load(matrix, { layout: "packed" });
    expect(operator.loaded.cpu.renumbering).toBeDefined();
    (await operator.multiply(xs)).forEach((y, index) => checkEqual(y, plainProduct(matrix, xs[index])));
    const vector = engine.vector(matrix.values.constructor.from(xs[0]));
    await operator.multiply(vector, { out: vector, alpha: 2, beta: 1 });
    checkEqual(
      await vector.read(),
      plainProduct(matrix, xs[0]).map((sum, row) => 2 * sum + xs[0][row]),
    );
    for (const resource of [vector, operator]) resource.dispose();
    expect(engine.memory.wasmUsedBytes).toBe(before);
  });

  test("takes new values in the caller's order, and checks a pattern against the caller's", async () => {
    const operator = await engine.load(matrix, { layout: "packed" });
    const changed = { ...matrix, values: matrix.values.map(() => upTo(9) - 4) };
    await operator.updateValues(changed);
    checkEqual(await operator.multiply(xs[0]), plainProduct(changed, xs[0]));
    const kept = operator.loaded.cpu.toCsr();
    for (const name of ["rowPtr", "colIdx", "values"]) checkEqual(kept[name], changed[name], name);
    operator.dispose();
  });
});

test.each([
  ["a GPU may share its products", { backend: "hybrid" }],
  ["there is no room for a second copy", { backend: "cpu", maxBytes: 22e6 }],
])("it keeps the caller's numbering where %s", async (_, options) => {
  const [matrix, x] = [band("f64"), integers(ROWS)];
  const other = await createEngine({ ...options, threads: 1 });
  const operator = await other.load(
    options.maxBytes ? matrix : { ...matrix, values: Float32Array.from(matrix.values) },
    { layout: "packed" },
  );
  expect(operator.loaded.cpu.renumbering).toBeUndefined();
  checkEqual(await operator.multiply(x), plainProduct(matrix, x));
  await other.dispose();
});

describe("the test of whether it pays", () => {
  function tried(matrix, leastSaving = LEAST_SAVING.inEachProduct, blockSize) {
    const heap = new Heap(false);
    const widths = [];
    const caller = new (class extends SerialCaller {
      *call(...args) {
        widths.push(yield* super.call(...args));
        return widths.at(-1);
      }
    })();
    const found = runTaskNow(
      Renumbering.find(caller, HeapMatrix.copyOf(heap, matrix, "f64"), leastSaving, blockSize),
    );
    return { widths, order: found && heap.indices(found.order, matrix.rows) };
  }

  test("makes no search in a matrix that is well ordered, or small", () => {
    for (const matrix of [grid([42, 42, 42]), scattered(grid([39, 39, 39])).matrix])
      expect(tried(matrix, LEAST_SAVING.once)).toEqual({ widths: [], order: undefined });
  });

  test("gives up the search in a random graph, before the widest level", () => {
    const { widths, order } = tried(
      withLengths(new Array(ROWS).fill(14), { cols: ROWS, column: () => upTo(ROWS) }),
      0.1,
    );
    expect(order).toBeUndefined();
    expect(widths[0]).toSatisfy((width) => width > ROWS / 4 && width < ROWS / 2);
  });

  test("drops an order that is hardly better", () => {
    const column = (entry, row) => Math.min(Math.max(row + upTo(8001) - 4000, 0), ROWS - 1);
    const { widths, order } = tried(
      withLengths(new Array(ROWS).fill(8), { cols: ROWS, column }),
      LEAST_SAVING.once,
    );
    expect(widths[0]).toBeLessThan(ROWS / 4);
    expect(order).toBeUndefined();
  });

  test("asks more of a single product than of a solve", () => {
    const { matrix } = scattered(grid([300, 300]), 2);
    expect(tried(matrix, LEAST_SAVING.once).order).toBeDefined();
    expect(tried(matrix).order).toBeUndefined();
  });

  test("keeps the rows of a block together", () => {
    const { order } = tried(scattered(grid([42, 42, 42]), 3).matrix, LEAST_SAVING.once, 3);
    expect(order.every((old, row) => old === order[row - (row % 3)] + (row % 3) && old % 3 === row % 3)).toBe(
      true,
    );
  });
});
