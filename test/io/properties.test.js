import fc from "fast-check";
import { gzipSync } from "node:zlib";
import { csr, fromDense, readMatrix, readVector, toMatrixMarket, toNpz } from "segsum";
import { expect, test } from "vitest";
import { checkEqual } from "../support/check.js";
import {
  bytesOf,
  HARWELL_BOEING,
  inChunks,
  mutated,
  mutations,
  OCTAVE,
  tarOf,
  text,
} from "../support/files.js";

const MARKET = text(
  "MM coordinate real symmetric / % note / 3 3 4 / 1 1 1.5e3 / 2 1 -.25 /  / 3 2 7 / 3 3 0.1",
);
const SAMPLES = [
  MARKET,
  MARKET.replaceAll("\n", "\r\n"),
  Buffer.from(`\ufeff${MARKET}`, "utf16le"),
  text("MM array integer general / 2 2 / 1 / 2 / 3 / 4"),
  HARWELL_BOEING,
  OCTAVE,
  text("# links / from,to,weight / 0,1,2.5 / 2,0,1"),
  gzipSync(MARKET),
  tarOf({ "m/m.mtx": MARKET }),
  Buffer.from(
    await (
      await toNpz(
        fromDense([
          [1, 2],
          [0, 3],
        ]),
      )
    ).arrayBuffer(),
  ),
].map(bytesOf);

const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`), { size: "max" });

/** The exact decimal half-way between a double and the next, which is the hardest to round. */
function tieAbove(whole, shift) {
  return `${(2n * (2n ** 52n + whole) + 1n) * 5n ** BigInt(shift)}e-${shift}`;
}

test("values are rounded as Number() rounds them", async () => {
  const ties = fc.tuple(fc.bigInt(0n, 2n ** 52n - 1n), fc.nat(20)).map((parts) => tieAbove(...parts));
  const number = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
    fc
      .tuple(fc.double({ min: -1e9, max: 1e9, noNaN: true }), fc.nat(24))
      .map(([value, places]) => value.toExponential(places)),
    fc
      .tuple(digits(18), digits(22), fc.integer({ min: -330, max: 280 }))
      .map(([whole, fraction, power]) => `${whole}.${fraction}E${power}`),
    ties,
    fc.tuple(ties, fc.constantFrom(".0001e", ".00000000001e")).map(([tie, nudge]) => tie.replace("e", nudge)),
  );
  const texts = fc.sample(number, { seed: 6, numRuns: 60_000, unbiased: true });
  checkEqual(await readVector(bytesOf(texts.join("\n"))), texts.map(Number));
});

const outcomeOf = (source) =>
  readMatrix(source).catch((error) => (error.name === "SegsumError" ? error.message : Promise.reject(error)));

test("results and line numbers do not depend on where chunks end", async () => {
  const broken = bytesOf(`${MARKET.replaceAll("\n", "\r\n")}\r\n1 1 1`);
  // Past the part that is read at once to tell the format.
  const padded = [MARKET, `${MARKET}9 9`].map((content) =>
    bytesOf(content.replace("% note", `% note${"\n%".repeat(2100)}`).replaceAll("\n", "\r\n")),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...SAMPLES, broken, ...padded, ...padded),
      fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 }),
      async (bytes, sizes) => {
        expect(await outcomeOf(inChunks(bytes, sizes))).toEqual(await outcomeOf(bytes));
      },
    ),
    { seed: 7, numRuns: 400 },
  );
});

test("a mutated file gives a valid matrix or a SegsumError", async () => {
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...SAMPLES), mutations, async (sample, changes) => {
      const outcome = await outcomeOf(mutated(sample, changes));
      if (typeof outcome !== "string") expect(csr(outcome).rows).toBe(outcome.rows);
    }),
    { seed: 8, numRuns: 5000, unbiased: true },
  );
});

test("no damage to its first lines turns a Matrix Market file into an edge list", async () => {
  for (let start = 0; start < MARKET.indexOf("3 3 4"); start++) {
    for (let end = start + 1; end < MARKET.indexOf("3 3 4"); end++) {
      const outcome = await outcomeOf(bytesOf(MARKET.slice(0, start) + MARKET.slice(end)));
      expect(typeof outcome === "string" || outcome.rows === 3, `without ${start} to ${end}`).toBe(true);
    }
  }
});

test("what is written reads back with the same bits", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.double(), { minLength: 1, maxLength: 30 }), async (numbers) => {
      const values = Float64Array.from(numbers);
      const matrix = csr({
        rows: 2,
        cols: values.length,
        rowPtr: [0, 0, values.length],
        colIdx: numbers.map((_, column) => column),
        values,
      });
      for (const write of [toMatrixMarket, toNpz])
        expect(await readMatrix(await write(matrix))).toEqual(matrix);
      expect(await readVector(await toMatrixMarket(values))).toEqual(values);
    }),
    { seed: 9 },
  );
});
