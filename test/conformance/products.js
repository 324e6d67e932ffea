// Kinds of input that sparse products often get wrong.

import { check, checkClose, checkEqual, checkFails } from "../support/check.js";
import { allowance, floatsOf, plainProduct, ramp, random, repeat, withLengths } from "../support/matrices.js";
import { TINY } from "./context.js";

const VARIANTS = ["f32", "f64"].flatMap((precision) =>
  ["csr", "packed"].map((layout) => ({ precision, layout })),
);

export const productCases = {
  async "beta = 0 ignores a NaN in out, and other factors scale"(context) {
    const matrix = withLengths([2, 0, 9, 1, 30]);
    const x = ramp(11);
    const product = plainProduct(matrix, x);
    const engine = await context.engine();
    for (const options of VARIANTS) {
      const Floats = floatsOf(options.precision);
      const operator = await context.load(matrix, options);
      for (const [alpha, beta, old] of [
        [2, 0, NaN],
        [1, -0, Infinity],
        [-0.5, 3, 7],
        [1, 1, -2],
        [0, 2, 5],
      ]) {
        const expected = product.map((value) => alpha * value + (beta ? beta * old : 0));
        const out = new Floats(5).fill(old);
        const resident = engine.vector(out);
        check((await operator.multiply(x, { out, alpha, beta })) === out, "out is returned");
        checkEqual(out, expected);
        await operator.multiply(x, { out: resident, alpha, beta });
        checkEqual(await resident.read(), expected);
      }
    }
  },

  async "no entries, no rows, no columns"(context) {
    const engine = await context.engine();
    for (const [rows, cols] of [
      [3, 4],
      [0, 4],
      [3, 0],
      [0, 0],
      [40_000, 1],
    ]) {
      for (const options of VARIANTS) {
        const matrix = withLengths(repeat(rows, 0), { cols });
        await context.checkExact(matrix, options);
        const operator = await context.load(matrix, options);
        const out = new (floatsOf(options.precision))(rows).fill(2);
        const resident = engine.vector(out);
        checkEqual(await operator.multiply(ramp(cols), { out, beta: 3 }), repeat(rows, 6));
        checkEqual(
          await (await operator.multiply(ramp(cols), { out: resident, beta: 3 })).read(),
          repeat(rows, 6),
        );
      }
    }
  },

  async "all ones, on both sides of each lane, tile, bunch and workgroup edge"(context) {
    for (const size of [3, 12, 24, 48, 96].flatMap((edge) => [edge - 1, edge, edge + 1])) {
      for (const lengths of [[size], repeat(size, 1), [size, size, 1], [1, size - 1, size]]) {
        const matrix = withLengths(lengths, { value: () => 1 });
        for (const y of await context.products(matrix, repeat(11, 1))) checkEqual(y, lengths);
      }
    }
  },

  async "empty rows first, last, in runs, on edges and at the cut"(context) {
    const none = repeat(250, 0);
    const patterns = [
      [0, 0, 5, 7],
      [5, 7, 0, 0],
      [12, 0, 0, 12, 0, 24, 0],
      [24, ...none, 24],
      [...none, 1, ...none],
      [1, 0, 400, 0, 1],
      [11, 0, 1, 0, 11, 0, 2],
    ];
    for (const lengths of patterns) {
      for (const options of VARIANTS) await context.checkExact(withLengths(lengths), options);
      await context.checkExact(withLengths(lengths), {}, context.engine({}, TINY));
    }
  },

  async "a huge value, Inf or NaN stays in its row"(context) {
    const lengths = Array.from(
      { length: 300 },
      (_, row) => 1 + ((row * row) % 7) + (row % 50 === 0 ? 40 : 0),
    );
    const spoilt = (row) => row % 9 === 4;
    for (const options of VARIANTS) {
      for (const poison of context.onGpu && options.precision === "f32"
        ? [2 ** 100]
        : [2 ** 100, Infinity, NaN]) {
        const inValues = withLengths(lengths, { value: (entry, row) => (spoilt(row) ? poison : 1) });
        await context.checkExact(inValues, options);
        // Columns 0 and 5 are the likeliest for padding and for a wide load to touch.
        const inX = withLengths(lengths, {
          column: (entry, row) => (spoilt(row) ? 5 * (entry % 2) : 1 + (entry % 4)),
        });
        await context.checkExact(
          inX,
          options,
          undefined,
          ramp(11).map((value, column) => (column % 5 ? value : poison)),
        );
      }
    }
  },

  async "out is x, or overlaps it"(context) {
    const matrix = withLengths(repeat(11, 6));
    const expected = plainProduct(matrix, ramp(11));
    const operator = await context.load(matrix);
    const x = Float32Array.from(ramp(11));
    const resident = (await context.engine()).vector(x);
    checkEqual(await operator.multiply(x, { out: x }), expected);

    const long = Float32Array.from(ramp(14));
    checkEqual(await operator.multiply(long.subarray(0, 11), { out: long.subarray(3) }), expected);

    await operator.multiply(resident, { out: resident, beta: 2 });
    const first = expected.map((value, row) => value + 2 * ramp(11)[row]);
    checkEqual(await operator.multiply(resident), plainProduct(matrix, first));
    await operator.multiply(resident, { out: resident });
    checkEqual(await resident.read(), plainProduct(matrix, first));
  },

  async "a bad matrix is refused by position, and the engine goes on"(context) {
    const good = { rows: 2, cols: 3, rowPtr: [0, 1, 3], colIdx: [0, 1, 2], values: [1, 2, 3] };
    const typed = { rowPtr: Uint32Array.from(good.rowPtr), colIdx: Uint32Array.from(good.colIdx) };
    const faults = [
      [{ colIdx: [0, 1, 3] }, /colIdx\[2\] is 3, but the matrix has 3 columns/],
      [{ ...typed, colIdx: Uint32Array.of(0, 3, 1) }, /colIdx\[1\] is 3/],
      [{ ...typed, colIdx: Int32Array.of(0, -1, 1) }, /colIdx\[1\] is -1/],
      [{ colIdx: [0, 1.5, 2] }, /colIdx\[1\] is 1.5/],
      [{ colIdx: [2 ** 32 + 1, 1, 2] }, /colIdx\[0\] is 4294967297/],
      [{ ...typed, rows: 3, rowPtr: Uint32Array.of(0, 2, 1, 3) }, /rowPtr\[2\] is 1/],
      [{ ...typed, rowPtr: Uint32Array.of(1, 1, 3) }, /rowPtr\[0\] is 1/],
      [{ ...typed, rowPtr: Uint32Array.of(0, 1, 2) }, /rowPtr\[2\] is 2/],
      [{ rowPtr: [0, 3] }, /rowPtr has length 2/],
    ];
    for (const [fault, pattern] of faults)
      await checkFails(() => context.load({ ...good, ...fault }), "invalid-matrix", pattern);
    checkEqual(await (await context.load(good)).multiply([1, 1, 1]), [1, 5]);
  },

  async "a position stored four times adds up"(context) {
    const matrix = { rows: 1, cols: 1, rowPtr: [0, 4], colIdx: [0, 0, 0, 0], values: [4, 3, 2, 1] };
    for (const options of VARIANTS)
      for (const y of await context.products(matrix, [1], options)) checkEqual(y, [10]);
  },

  async "updateValues takes effect in the order of the calls"(context) {
    const lengths = Array.from({ length: 200 }, (_, row) => (row % 40 === 0 ? 90 : row % 6));
    const [before, after] = [
      withLengths(lengths),
      withLengths(lengths, { value: (entry) => (entry % 11) - 4 }),
    ];
    for (const options of VARIANTS) {
      const operator = await context.load(before, options);
      const [first, , second] = await Promise.all([
        operator.multiply(ramp(11)),
        operator.updateValues(after.values),
        operator.multiply(ramp(11)),
      ]);
      checkEqual(first, plainProduct(before, ramp(11)));
      checkEqual(second, plainProduct(after, ramp(11)));
    }
  },

  async "several vectors at once"(context) {
    const matrix = withLengths([3, 0, 60, 1, 7, 7, 7, 7, 0, 2, 30]);
    const xs = Array.from({ length: 7 }, (_, k) => ramp(11).map((value, column) => value * (k - 2) + column));
    const engine = await context.engine({}, TINY);
    for (const options of VARIANTS) {
      const operator = await context.load(matrix, options, engine);
      for (const count of [1, 3, 5, 7])
        (await operator.multiply(xs.slice(0, count))).forEach((y, k) =>
          checkEqual(y, plainProduct(matrix, xs[k])),
        );
      // Each result goes to the other's input.
      const [u, v] = xs.map((x) => floatsOf(options.precision).from(x));
      const resident = engine.vector(u);
      await operator.multiply([resident, v], { out: [v, resident], alpha: 2, beta: 1 });
      for (const [y, k] of [
        [v, 0],
        [await resident.read(), 1],
      ])
        checkEqual(
          y,
          plainProduct(matrix, xs[k]).map((value, row) => 2 * value + xs[1 - k][row]),
        );
      await checkFails(() => operator.multiply([u, v], { out: [u] }), "dimension-mismatch", /2 vectors/);
    }
  },

  async "overlapping calls each get their own result"(context) {
    const matrices = [withLengths(repeat(60, 9)), withLengths([500, 0, 3])];
    const operators = await Promise.all(
      matrices.map((matrix) => context.load(matrix, {}, context.engine({}, TINY))),
    );
    const xs = Array.from({ length: 12 }, (_, call) => ramp(11).map((value) => value + call));
    const pending = xs.map((x, call) => operators[call % 2].multiply(x));
    operators[0].dispose();
    (await Promise.all(pending)).forEach((y, call) =>
      checkEqual(y, plainProduct(matrices[call % 2], xs[call])),
    );
  },

  async "the same options give the same bits, on any number of threads"(context) {
    const next = random(1);
    const lengths = Array.from({ length: 3000 }, (_, row) => (row % 1000 ? Math.floor(next() * 12) : 20_000));
    for (const options of VARIANTS) {
      const matrix = withLengths(lengths, {
        cols: 500,
        precision: options.precision,
        value: () => next() - 0.5,
      });
      const x = floatsOf(options.precision).from({ length: 500 }, next);
      const [first] = await context.products(matrix, x, { ...options, tile: {} });
      checkClose(first, plainProduct(matrix, x), allowance(matrix, x, options.precision));
      for (const threads of [2, 3]) {
        const operator = await context.load(matrix, { ...options, tile: {} }, context.engine({ threads }));
        for (let round = 0; round < 2; round++) checkEqual(await operator.multiply(x), first);
        operator.dispose();
      }
    }
  },

  async "f64 keeps its accuracy over its whole range"(context) {
    const next = random(2);
    const lengths = Array.from({ length: 600 }, (_, row) => (row === 77 ? 3000 : row % 9));
    const value = (entry, row) => (next() - 0.5) * 10 ** (row - 300 + Math.floor(4 * next()));
    const matrix = withLengths(lengths, { cols: 64, precision: "f64", value });
    const x = Array.from({ length: 64 }, (_, column) => (column % 13 ? (next() - 0.5) * 3 : 0));
    for (const y of await context.products(matrix, x))
      checkClose(y, plainProduct(matrix, x), allowance(matrix, x, "f64"));

    const pairs = [
      [5e-324, 3],
      [1e-310, 1e300],
      [1e-160, 1e-160],
      [1e200, 1e200],
      [-1e200, 1e200],
      [1e-200, 1e-200],
      [Infinity, 0],
      [Number.MAX_VALUE, 1],
    ];
    const edges = withLengths(repeat(8, 1), {
      cols: 8,
      precision: "f64",
      column: (entry) => entry,
      value: (entry) => pairs[entry][0],
    });
    await context.checkExact(
      edges,
      { schedule: 1 },
      undefined,
      pairs.map((pair) => pair[1]),
    );
    const sums = [1e308, 1e308, Infinity, -Infinity, 1 + 2 ** -52, -1, 3e-308, -2.9e-308];
    await context.checkExact(
      withLengths(repeat(4, 2), { cols: 1, precision: "f64", value: (entry) => sums[entry] }),
      { schedule: 1 },
    );
  },

  async "bad operands and use after dispose are refused"(context) {
    const engine = await context.engine();
    const operator = await context.load(withLengths([1, 2]));
    const x = ramp(11);
    await checkFails(
      () => operator.multiply([1, 2]),
      "dimension-mismatch",
      /x has length 2, but the matrix has 11 columns/,
    );
    await checkFails(
      () => operator.multiply(x, { out: new Float32Array(3) }),
      "dimension-mismatch",
      /out has length 3/,
    );
    await checkFails(
      () => operator.multiply(x, { out: [0, 0] }),
      "invalid-argument",
      /out is an Array.*Float32Array/,
    );
    await checkFails(() => operator.multiply(x.with(4, "1")), "invalid-argument", /x\[4\] is "1"/);
    await checkFails(() => operator.multiply(x.with(4, 1e300)), "not-finite", /x\[4\].*f32/);
    await checkFails(() => operator.multiply(x, { beta: 1 }), "invalid-argument", /no out/);
    await checkFails(() => operator.multiply(x, { alpha: NaN }), "invalid-argument", /alpha is NaN/);
    await checkFails(
      () => operator.multiply(engine.vector(x)),
      "invalid-argument",
      /x is f64, but the operator is f32/,
    );
    await checkFails(() => operator.updateValues([1]), "dimension-mismatch", /3 entries/);
    await checkFails(() => operator.updateValues([9, 9, 1e99]), "not-finite", /values\[2\]/);
    await checkFails(
      () => context.load(withLengths([1]), { tile: { W: 0 } }),
      "invalid-argument",
      /tile.W is 0/,
    );
    await checkFails(
      () => context.load(withLengths([1]), { schedule: 1.5 }),
      "invalid-argument",
      /schedule is 1.5/,
    );
    if (context.onGpu) {
      await checkFails(
        () => context.load(withLengths([1]), { tile: { T: 1024, B: 8 } }),
        "limit-exceeded",
        /8192 lanes/,
      );
      await checkFails(
        () => context.load(withLengths([1]), { tile: { T: 128, W: 512, S: 1 } }),
        "limit-exceeded",
        /workgroup memory/,
      );
    }
    checkEqual(await operator.multiply(x), plainProduct(withLengths([1, 2]), x));

    const vector = engine.vector(Float32Array.from(x));
    vector.dispose();
    await checkFails(() => vector.read(), "disposed", /vector/);
    await checkFails(() => operator.multiply(vector), "disposed", /vector/);
    operator.dispose();
    await checkFails(() => operator.multiply(x), "disposed", /operator/);
  },
};
