// The matrix functions against dense loops. The values are small whole numbers, so every result is exact.

import fc from "fast-check";
import * as segsum from "segsum";
import { expect, test, vi } from "vitest";
import { checkFails } from "../support/check.js";
import { fromRows, random, repeat, toDense } from "../support/matrices.js";

const {
  add,
  condense,
  createAssembler,
  diagonal,
  fromBlocks,
  fromDiagonal,
  identity,
  multiply,
  scale,
  submatrix,
  toTriplets,
} = segsum;

const small = fc.integer({ min: -3, max: 3 });
const size = fc.oneof(fc.nat(4), fc.nat(70));
const listOf = (item, length) => fc.array(item, { minLength: length, maxLength: length });
const indices = (count, maxLength = 12) =>
  count ? fc.array(fc.nat(count - 1), { maxLength, size: "max" }) : fc.constant([]);
const table = (rows, cols, entry) =>
  repeat(rows, 0).map((_, i) => repeat(cols, 0).map((_, j) => entry(i, j) + 0));
const holds = (arbitrary, check) =>
  fc.assert(
    fc.property(arbitrary, (input) => void check(input)),
    { seed: 14, numRuns: 120 },
  );

/** Tidy or not, in plain arrays, f32 or f64. */
function matrixOf(rows, cols) {
  const line = cols ? fc.array(fc.tuple(fc.nat(cols - 1), small), { maxLength: 8 }) : fc.constant([]);
  return fc
    .tuple(listOf(line, rows), fc.boolean(), fc.constantFrom(Array, Float32Array, Float64Array))
    .map(([lines, isTidy, Kind]) => {
      const tidy = (entries) => [...new Map(entries)].sort(([a], [b]) => a - b);
      const { rowPtr, colIdx, values } = fromRows(isTidy ? lines.map(tidy) : lines, cols);
      const Indices = Kind === Array ? Array : Uint32Array;
      return {
        rows,
        cols,
        rowPtr: Indices.from(rowPtr),
        colIdx: Indices.from(colIdx),
        values: Kind.from(values),
      };
    });
}

const ones = (matrix) => ({ ...matrix, values: matrix.values.map(() => 1) });
const storedColumns = ({ rows, rowPtr, colIdx }) =>
  repeat(rows, 0).map((_, row) => [...colIdx.slice(rowPtr[row], rowPtr[row + 1])]);

/** `dense` computes from dense operands what `sparse` does from sparse ones. On ones, it gives the pattern. */
function expectLike(operands, cols, sparse, dense, pattern = dense) {
  const before = structuredClone(operands);
  const result = sparse(...operands);
  const expected = dense(...operands.map(toDense));
  expect([result.rows, result.cols, toDense(result)]).toEqual([expected.length, cols, expected]);
  const filled = pattern(...operands.map((matrix) => toDense(ones(matrix))));
  expect(storedColumns(result)).toEqual(filled.map((line) => [...line.keys()].filter((j) => line[j])));
  expect(result.values).toBeInstanceOf(
    operands.every(({ values }) => values instanceof Float32Array) ? Float32Array : Float64Array,
  );
  for (const array of [result.rowPtr, result.colIdx, result.values]) array.fill(9);
  expect(operands).toEqual(before);
}

test("add and scale", () => {
  const inputs = fc
    .tuple(size, size)
    .chain(([m, n]) => fc.tuple(matrixOf(m, n), matrixOf(m, n), small, small));
  holds(inputs, ([a, b, alpha, beta]) => {
    const mix =
      (p, q) =>
      (A, B = A) =>
        table(a.rows, a.cols, (i, j) => p * A[i][j] + q * B[i][j]);
    expectLike([a, b], a.cols, (A, B) => add(A, B, { alpha, beta }), mix(alpha, beta), mix(1, 1));
    expectLike([a, b], a.cols, add, mix(1, 1));
    expectLike([a], a.cols, (A) => scale(A, alpha), mix(alpha, 0), mix(1, 0));
  });
});

test("multiply, by a matrix and by a vector", () => {
  const inputs = fc
    .tuple(fc.nat(6), size, fc.oneof(size, fc.constant(3000)))
    .chain(([m, k, n]) => fc.tuple(matrixOf(m, k), matrixOf(k, n), listOf(small, k)));
  holds(inputs, ([a, b, x]) => {
    expectLike([a, b], b.cols, multiply, (A, B) =>
      table(a.rows, b.cols, (i, j) => B.reduce((sum, line, k) => sum + A[i][k] * line[j], 0)),
    );
    expect(multiply(a, x)).toEqual(
      Float64Array.from(toDense(a), (line) => line.reduce((sum, value, k) => sum + value * x[k], 0)),
    );
  });
});

test("a product's long rows come out sorted", () => {
  const columns = repeat(300, 0).map((_, k) => (k * 7919) % 9000);
  const product = multiply(
    fromRows([columns.map((_, k) => [k, 1])], 300),
    fromRows(
      columns.map((column) => [[column, column]]),
      9000,
    ),
  );
  expect([[...product.colIdx], [...product.values]]).toEqual(
    repeat(
      2,
      columns.toSorted((a, b) => a - b),
    ),
  );
});

test("submatrix, diagonal, toDense and toTriplets", () => {
  const inputs = fc.tuple(size, size).chain(([m, n]) => fc.tuple(matrixOf(m, n), indices(m), indices(n, 90)));
  holds(inputs, ([a, rows, cols]) => {
    for (const picked of [cols, cols.toSorted((p, q) => p - q)])
      expectLike(
        [a],
        cols.length,
        (A) => submatrix(A, rows, picked),
        (A) => table(rows.length, cols.length, (i, j) => A[rows[i]][picked[j]]),
      );
    expectLike(
      [a],
      a.cols,
      (A) => segsum.fromTriplets(toTriplets(A)),
      (A) => A,
    );
    expect(toTriplets(a).values).toHaveLength(toDense(ones(a)).flat().filter(Boolean).length);
    expect(segsum.toDense(a)).toEqual(toDense(a));
    expect([...diagonal(a)]).toEqual(
      toDense(a)
        .slice(0, a.cols)
        .map((line, i) => line[i]),
    );
  });
});

test("identity and fromDiagonal", () => {
  holds(fc.array(small), (values) => {
    const n = values.length;
    expect(toDense(identity(n))).toEqual(table(n, n, (i, j) => Number(i === j)));
    expect(toDense(fromDiagonal(values))).toEqual(table(n, n, (i, j) => (i === j ? values[i] : 0)));
    expect(fromDiagonal(Float32Array.from(values)).values).toEqual(Float32Array.from(values));
  });
});

test("fromBlocks", () => {
  const inputs = listOf(fc.nat(5), 4).chain(([m, p, n, q]) =>
    fc.tuple(matrixOf(m, n), matrixOf(m, q), matrixOf(p, q)),
  );
  holds(inputs, (blocks) => {
    const [{ cols: n }, { cols: q }] = blocks;
    expectLike(
      blocks,
      n + q,
      (A, B, D) =>
        fromBlocks([
          [A, B],
          [null, D],
        ]),
      (A, B, D) => [
        ...A.map((line, i) => [...line, ...B[i]]),
        ...D.map((line) => [...repeat(n, 0), ...line]),
      ],
    );
  });
});

test("condense", () => {
  const inputs = fc
    .nat(9)
    .chain((n) => fc.tuple(matrixOf(n, n), fc.shuffledSubarray([...repeat(n, 0).keys()]), listOf(small, n)));
  holds(inputs, ([a, fixed, u]) => {
    const free = [...u.keys()].filter((unknown) => !fixed.includes(unknown));
    const image = (A, x) => A.map((line) => line.reduce((sum, value, j) => sum + value * x[j], 0));
    const [x, values] = [free, fixed].map((list) => list.map((unknown) => u[unknown]));
    const part = (A) => table(free.length, free.length, (i, j) => A[free[i]][free[j]]);
    expectLike([a], free.length, (A) => condense(A, fixed).matrix, part);
    const held = condense(a, fixed);
    expect([...held.free]).toEqual(free);
    expect([...held.reduce(image(toDense(a), u), values)]).toEqual(image(part(toDense(a)), x));
    expect([[...held.expand(x, values)], [...held.reduce(u)]]).toEqual([u, x]);
    expect([...held.expand(x)]).toEqual(u.map((value, unknown) => (fixed.includes(unknown) ? 0 : value)));
  });
});

test("the assembler starts each round from zero, on a pattern that only grows", () => {
  const blockIn = (m, n) =>
    fc
      .tuple(...[m, n].map((count) => fc.array(fc.integer({ min: -1, max: count - 1 }), { maxLength: 5 })))
      .chain(([rows, cols]) =>
        fc.tuple(
          fc.constant(rows),
          fc.constant(cols),
          listOf(listOf(small, cols.length), rows.length),
          fc.constantFrom("nested", "flat", "each"),
        ),
      );
  const inputs = fc
    .tuple(fc.nat(4), fc.oneof(fc.nat(4), fc.constant(150)))
    .chain(([m, n]) =>
      fc.tuple(
        fc.constant(m),
        fc.constant(n),
        fc.array(fc.array(blockIn(m, n), { maxLength: 50, size: "max" }), { maxLength: 3 }),
      ),
    );
  holds(inputs, ([rows, cols, rounds]) => {
    const assembler = createAssembler({ rows, cols });
    const seen = table(rows, cols, () => 0);
    const results = rounds.map((blocks) => {
      const sums = table(rows, cols, () => 0);
      for (const [rowIdx, colIdx, values, form] of blocks) {
        if (form !== "each") assembler.addBlock(rowIdx, colIdx, form === "flat" ? values.flat() : values);
        rowIdx.forEach((row, i) =>
          colIdx.forEach((column, j) => {
            if (row < 0 || column < 0) return;
            if (form === "each") assembler.add(row, column, values[i][j]);
            sums[row][column] += values[i][j];
            seen[row][column] = 1;
          }),
        );
      }
      return [assembler.finish(), sums, seen.map((line) => [...line.keys()].filter((j) => line[j]))];
    });
    for (const [matrix, sums, pattern] of results)
      expect([toDense(matrix), storedColumns(matrix)]).toEqual([sums, pattern]);
  });
});

test("a block that is refused adds nothing, and a repeated assembly keeps the index arrays", async () => {
  const { add, addBlock, finish } = createAssembler({ rows: 2, cols: 2 });
  add(1, 1, 5);
  const first = finish();
  await checkFails(() => addBlock([0, 1], [0, 2], [1, 1, 1, 1]), "invalid-argument", /colIdx\[1\] is 2/);
  await checkFails(
    () =>
      addBlock(
        [0, 1],
        [0, 1],
        [
          [1, 1],
          [1, "1"],
        ],
      ),
    "invalid-argument",
    /values\[1\]\[1\] is "1"/,
  );
  await checkFails(
    () => addBlock([0, 1], [0, 1], [1, 1, 1]),
    "dimension-mismatch",
    /length 3, but the block is 2 × 2/,
  );
  await checkFails(() => add(0, 0.5, 1), "invalid-argument", /column is 0.5/);
  add(1, 1, 7);
  const second = finish();
  expect([[...first.values], [...second.values], second.colIdx === first.colIdx]).toEqual([[5], [7], true]);
});

test("the assembler takes very long rows and very wide blocks, in any order", () => {
  const [cols, next] = [3000, random(1)];
  const assembler = createAssembler({ rows: 2, cols });
  for (const blocks of [60, 200, 200]) {
    const sums = table(2, cols, () => 0);
    for (let block = 0; block < blocks; block++) {
      const columns = repeat(block % 3 ? 1 : 150, 0).map(() => Math.floor((cols + 1) * next()) - 1);
      assembler.addBlock([block % 2], columns, Float64Array.from(columns));
      for (const column of columns) if (column >= 0) sums[block % 2][column] += column;
    }
    const matrix = assembler.finish();
    expect(toDense(matrix)).toEqual(sums);
    for (const columns of storedColumns(matrix))
      expect(columns).toEqual([...new Set(columns)].sort((a, b) => a - b));
  }
});

test("a repeated assembly allocates only its values", () => {
  const n = 50_000;
  const assembler = createAssembler({ rows: n, cols: n });
  const assemble = () => {
    for (let k = 1; k < n; k++) assembler.addBlock([k - 1, k], [k - 1, k], [1, -1, -1, 1]);
    return assembler.finish();
  };
  assemble();
  let bytes = 0;
  const counting = (Type) =>
    new Proxy(Type, {
      construct: (_, args) => [new Type(...args)].find((array) => (bytes += array.byteLength) >= 0),
    });
  for (const Type of [Int32Array, Uint32Array, Float64Array]) vi.stubGlobal(Type.name, counting(Type));
  const { values } = assemble();
  vi.unstubAllGlobals();
  expect(bytes - values.byteLength).toSatisfy((more) => more >= 0 && more < 100);
});

test("a product with nine million scattered entries is right in every row", () => {
  const n = 3000;
  const column = fromRows(
    repeat(n, 0).map((_, i) => [[0, i + 1]]),
    1,
  );
  const { rowPtr, colIdx, values } = multiply(
    column,
    fromRows([repeat(n, 0).map((_, j) => [33 * j, j + 1])], 33 * n),
  );
  expect(rowPtr.every((start, i) => start === n * i)).toBe(true);
  expect(colIdx.every((index, entry) => index === 33 * (entry % n))).toBe(true);
  expect(values.every((value, entry) => value === (Math.floor(entry / n) + 1) * ((entry % n) + 1))).toBe(
    true,
  );
});

test("a product sorts columns that lie far apart", () => {
  const [cols, next] = [5_000_000, random(2)];
  for (const count of [5, 40, 700, 6000]) {
    const columns = [...new Set(repeat(count, 0).map(() => Math.floor(cols * next())))];
    const ones = fromRows([columns.map((_, k) => [k, 1])], columns.length);
    const { colIdx, values } = multiply(
      ones,
      fromRows(
        columns.map((column) => [[column, column]]),
        cols,
      ),
    );
    expect([[...colIdx], [...values]]).toEqual(
      repeat(
        2,
        columns.toSorted((a, b) => a - b),
      ),
    );
  }
});

const [I2, I3] = [identity(2), identity(3)];
const row = fromRows([repeat(100_000, 0).map((_, column) => [column, 1])], 100_000);

test.each([
  [() => add(I2, I3), "dimension-mismatch", /A is 2 × 2 and B is 3 × 3/],
  [() => add(I2, { ...I2, colIdx: Uint32Array.of(0, 2) }), "invalid-matrix", /^B: colIdx\[1\] is 2/],
  [() => add(I2, { ...I2, colIdx: Uint32Array.of(0, 2 ** 31) }), "invalid-matrix", /^B: colIdx\[1\]/],
  [() => add(I2, I2, { beta: NaN }), "invalid-argument", /beta is NaN/],
  [() => scale(I2, "2"), "invalid-argument", /factor is "2"/],
  [() => multiply(I2, I3), "dimension-mismatch", /a row for each column/],
  [() => multiply(I2, [1]), "dimension-mismatch", /x has length 1/],
  [
    () =>
      multiply(I2, [
        [1, 0],
        [0, 1],
      ]),
    "invalid-argument",
    /fromDense/,
  ],
  [() => multiply(segsum.transpose(row), row), "limit-exceeded", /the result: the number of entries/],
  [() => submatrix(I2, [0], [-1]), "invalid-argument", /cols\[0\] is -1/],
  [() => submatrix(I2, repeat(30_000, 0), repeat(30_000, 0)), "limit-exceeded", /the result/],
  [() => identity(2 ** 30), "limit-exceeded", /rows/],
  [() => segsum.toDense(identity(100_000)), "limit-exceeded", /100000 × 100000/],
  [() => fromBlocks([[I2, I3]]), "dimension-mismatch", /blocks\[0\]\[1\] is 3 × 3, but blocks\[0\]\[0\]/],
  [() => fromBlocks([[I2, null]]), "invalid-argument", /block column 1 is all null/],
  [() => fromBlocks([[I2], [I2, I2]]), "dimension-mismatch", /blocks\[1\] has length 2/],
  [() => condense(I3, [1, 2, 1]), "invalid-argument", /fixedIndices\[2\] is 1, and so is fixedIndices\[0\]/],
  [() => condense(I3, [3]), "invalid-argument", /fixedIndices\[0\] is 3/],
  [() => condense(row, []), "dimension-mismatch", /square/],
  [() => condense(I3, [1]).reduce([1, 2, 3], [1, 2]), "dimension-mismatch", /fixedValues has length 2/],
])("bad call %# names its cause", (call, code, pattern) => checkFails(call, code, pattern));
