// The speculative segmented sum itself: the paper's example, and the inputs that its pseudo code gets wrong.

import { check, checkEqual } from "../support/check.js";
import { lengthsOf, plainProduct, ramp, repeat, withLengths } from "../support/matrices.js";
import { TINY } from "./context.js";

const NO_ROW = 0xffffffff;

const FAULTS = [
  ["a row that leaves the tile", [0, 1, 3], 1, [1, 6]],
  ["a row that starts on a tile's edge", [0, 4, 7], 3, [15, 112]],
  ["one row that ends inside its last tile", [0, 3], 1, [7]],
  ["tiles past the end", [0, 1], 2, [1]],
  ["a leading empty row", [0, 0, 2], 1, [0, 3]],
  ["a dirty tile's last sum", [0, 1, 1, 3], 1, [1, 0, 6]],
  ["the transmitter after a dirty tile", [0, 3, 3, 5], 3, [7, 0, 24]],
  ["a scatter in place", [0, 1, 1, 2], 1, [1, 0, 2]],
  ["a dirty last tile", [0, 1, 1], 1, [1, 0]],
];

/** Stage one's raw output for the whole matrix. */
async function stageOne(operator, x) {
  const { gpu, cpu } = operator.loaded;
  let raw;
  await gpu.uploadX(Float32Array.from(x));
  await gpu.runForHost(cpu.cuts[0], cpu.cuts.at(-1), ({ sums, speculator, synchronizer }) => {
    const carries = synchronizer.slice();
    raw = {
      sums: new Float32Array(sums.slice().buffer),
      speculator: speculator.slice(),
      carryRows: carries.filter((_, index) => index % 2 === 0),
      carryValues: new Float32Array(carries.buffer).filter((_, index) => index % 2 === 1),
    };
  });
  return raw;
}

const EXAMPLE = withLengths(lengthsOf([0, 3, 8, 14, 19, 27, 29, 29, 34, 37, 37, 44, 48]), { value: () => 1 });

export const algorithmCases = {
  async "the paper's worked example"(context) {
    const x = repeat(EXAMPLE.cols, 1);
    const operator = await context.load(EXAMPLE, { tile: { T: 4, W: 6, S: 2, B: 1 }, schedule: 1 });
    checkEqual(await operator.multiply(x), [3, 5, 6, 5, 8, 2, 0, 5, 3, 0, 7, 4]);
    checkEqual(
      [operator.lastRun.tiles, operator.lastRun.dirtyTiles],
      context.onGpu ? [2, 1] : [0, 0],
      "tiles",
    );
    if (!context.onGpu) return;

    const { sums, speculator, carryRows } = await stageOne(operator, x);
    checkEqual(speculator, [4, 12], "the speculator");
    checkEqual(sums.subarray(0, 10), [3, 5, 6, 5, 8, 2, 5, 3, 7, 4], "the compact sums");
    checkEqual(carryRows, [NO_ROW], "the synchronizer of the one bunch");
  },

  async "the worked example in two bunches"(context) {
    const options = { tile: { T: 4, W: 6, S: 1, B: 1 }, schedule: 1 };
    await context.checkExact(EXAMPLE, options);
    if (!context.onGpu) return;
    const { sums, carryRows, carryValues } = await stageOne(
      await context.load(EXAMPLE, options),
      repeat(EXAMPLE.cols, 1),
    );
    checkEqual(carryRows, [4, NO_ROW], "the synchronizer's rows");
    checkEqual([carryValues[0], sums[4]], [5, 3], "the two parts of row 4");
  },

  ...Object.fromEntries(
    FAULTS.map(([name, rowPtr, S, expected]) => [
      `pseudo code fault: ${name}`,
      async (context) => {
        const matrix = withLengths(lengthsOf(rowPtr), { cols: 1, value: (entry) => 2 ** entry });
        for (const engine of [context.engine(), context.engine({}, TINY)]) {
          for (const y of await context.products(matrix, [1], { tile: { T: 2, W: 1, S, B: 1 } }, engine))
            checkEqual(y, expected);
        }
      },
    ]),
  ),

  async "the paper's parameters and the defaults"(context) {
    const matrix = withLengths(
      Array.from({ length: 900 }, (_, row) => (row === 300 ? 5000 : (row * row) % 13)),
    );
    for (const tile of [
      {},
      { T: 8, W: 16, B: 4, S: 6 },
      { T: 64, W: 16, B: 2, S: 2 },
      { T: 32, W: 8, S: 7 },
      { T: 3, W: 40, S: 1, B: 5 },
    ]) {
      await context.checkExact(matrix, { tile });
    }
  },

  async "rows and runs of empty rows beyond a shader's loop cap"(context) {
    await context.checkExact(withLengths([2, ...repeat(300_000, 0), 1, 0, 3]), {
      tile: { T: 2, W: 1, S: 1, B: 1 },
    });
    await context.checkExact(withLengths([1, 150_000, 2]), { tile: { T: 32, W: 8, S: 4, B: 4 } });
  },

  async "a share is what the GPU takes"(context) {
    const matrix = withLengths([3, 6000, 2]);
    for (const schedule of [0, 0.25, 0.75, 1]) {
      const operator = await context.load(matrix, { schedule });
      checkEqual(await operator.multiply(ramp(11)), plainProduct(matrix, ramp(11)));
      const { gpuShare, tiles, chunks } = operator.lastRun;
      const expected = { cpu: 0, gpu: 1, hybrid: schedule }[context.backend];
      check(Math.abs(gpuShare - expected) < 0.02, `the share is ${gpuShare}, not ${expected}`);
      checkEqual([tiles > 0, chunks > 0], [expected > 0, expected < 1], "the devices that worked");
      operator.dispose();
    }
  },
};
