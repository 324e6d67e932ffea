import fc from "fast-check";
import { csr, fromCsc, fromDense, fromTriplets, transpose } from "segsum";
import { expect, test } from "vitest";
import { repeat, toDense } from "../support/matrices.js";

const triplets = fc
  .tuple(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 90 }))
  .chain(([rows, cols]) =>
    fc
      .array(fc.tuple(fc.nat(rows - 1), fc.nat(cols - 1), fc.integer({ min: -3, max: 3 })), {
        maxLength: 200,
        size: "max",
      })
      .map((entries) => {
        const [rowIdx, colIdx, values] = [0, 1, 2].map((field) => entries.map((entry) => entry[field]));
        return { rows, cols, rowIdx, colIdx, values };
      }),
  );

test("all constructors agree with a dense sum of the triplets", () => {
  fc.assert(
    fc.property(triplets, (input) => {
      const { rows, cols, rowIdx, colIdx, values } = input;
      const dense = Array.from({ length: rows }, () => repeat(cols, 0));
      values.forEach((value, entry) => (dense[rowIdx[entry]][colIdx[entry]] += value));
      const matrix = fromTriplets(input);
      expect(toDense(matrix)).toEqual(dense);
      // Sorted, merged, and with the zeros still there.
      const positions = [...new Set(rowIdx.map((row, entry) => row * cols + colIdx[entry]))].sort(
        (a, b) => a - b,
      );
      expect([...matrix.colIdx]).toEqual(positions.map((position) => position % cols));

      const flipped = transpose(matrix);
      expect(toDense(flipped)).toEqual(dense[0].map((_, column) => dense.map((line) => line[column])));
      expect(
        fromCsc({ rows, cols, colPtr: flipped.rowPtr, rowIdx: flipped.colIdx, values: flipped.values }),
      ).toEqual(matrix);
      expect(toDense(fromDense(dense))).toEqual(dense);
    }),
    { seed: 1 },
  );
});

test("any array-like converts, and f32 stays f32", () => {
  const matrix = csr({
    rows: 1,
    cols: 3,
    rowPtr: BigInt64Array.of(0n, 2n),
    colIdx: Int32Array.of(2, 0),
    values: Int8Array.of(5, -1),
  });
  expect(matrix).toEqual({
    rows: 1,
    cols: 3,
    rowPtr: Uint32Array.of(0, 2),
    colIdx: Uint32Array.of(2, 0),
    values: Float64Array.of(5, -1),
  });
  expect(transpose({ ...matrix, values: Float32Array.of(1, 2) }).values).toEqual(Float32Array.of(2, 1));
  expect(fromDense([Float32Array.of(0, 1)]).values).toEqual(Float32Array.of(1));
  expect(fromDense([])).toMatchObject({ rows: 0, cols: 0 });
});

const one = { rows: 2, cols: 2, rowIdx: [0], colIdx: [1], values: [1] };

test.each([
  [() => fromTriplets({ ...one, rowIdx: [2] }), "rowIdx[0] is 2, but the matrix has 2 rows"],
  [() => fromTriplets({ ...one, colIdx: [NaN] }), "colIdx[0] is NaN"],
  [() => fromTriplets({ ...one, colIdx: [0, 1] }), "colIdx has length 2, but values has length 1"],
  [() => fromTriplets({ ...one, values: [null] }), "values[0] is null"],
  [() => fromTriplets({ ...one, rows: 2 ** 31 }), "above the limit"],
  [() => fromTriplets({ ...one, cols: undefined }), "cols is undefined"],
  [() => fromCsc({ ...one, colPtr: [0, 1] }), "colPtr has length 2, but 2 columns need 3"],
  [() => fromDense([[1, 2], [3]]), "rows[1] has length 1"],
  [() => fromDense([1, 2]), "rows[0] is 1"],
  [() => csr(), "the matrix is undefined"],
])("bad input %# names its cause", (build, message) => {
  expect(build).toThrow(
    expect.objectContaining({ name: "SegsumError", message: expect.stringContaining(message) }),
  );
});
