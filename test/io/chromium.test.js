import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { launch, openModule } from "../support/browser.js";
import { checkFacts, DATA, expectedIn } from "../support/data.js";
import { bytesOf, readMatrixIn, tarOf, text } from "../support/files.js";
import { matFile } from "../support/matlab.js";
import { random } from "../support/matrices.js";

const browser = await launch();
afterAll(() => browser.close());
const page = await openModule(browser, "src/index.ts");

const readInPage = (bytes, chunkBytes) => readMatrixIn(page, bytes, { chunkBytes });

const SEVEN = text("MM coordinate real general / 1 1 1 / 1 1 7");

test("a file that is fetched is written and read again", async () => {
  const files = [bytesOf(SEVEN), gzipSync(tarOf({ "m/m.mtx": SEVEN }))];
  const outcomes = await page.evaluate(
    (contents) => {
      const { readMatrix, toNpz } = window.loaded;
      const read = async (bytes) => {
        const matrix = await readMatrix(URL.createObjectURL(new Blob([Uint8Array.from(bytes)])));
        return [...(await readMatrix(await toNpz(matrix))).values];
      };
      return Promise.all(contents.map(read));
    },
    files.map((bytes) => [...bytes]),
  );
  expect(outcomes).toEqual([[7], [7]]);
});

test.skipIf(!DATA)("an .npz file that is not compressed is read", async () => {
  const read = (name) => readInPage(readFileSync(`${DATA}/formats/npz-generated/${name}`));
  expect((await read("csr_f64_stored.npz")).values).toEqual((await read("expected.mtx")).values);
});

test.skipIf(!DATA).each(expectedIn("matlab"))("$name", async ({ path, refused, ...facts }) => {
  const outcome = await readInPage(readFileSync(path));
  if (refused) expect(outcome.code).toBe("unsupported-format");
  else checkFacts(outcome, facts);
});

test("a compressed variable is passed over, or checked to its end", async () => {
  const zeros = { dense: Array(300).fill(Array(300).fill(0)) };
  const file = matFile(
    {
      A: {
        sparse: [
          [0, 7],
          [0, 0],
        ],
      },
      zeros,
    },
    { compressed: true },
  );
  expect((await readInPage(file)).values).toEqual([7]);
  const damaged = matFile({ zeros }, { compressed: true });
  damaged[damaged.length - 1] ^= 1;
  expect((await readInPage(damaged)).code).toBe("malformed-file");
});

test("a gzip file may have several members, and padding", async () => {
  const next = random(3);
  const values = Array.from({ length: 30_000 }, () => 1 + next());
  const large = `%%MatrixMarket matrix array real general\n1 ${values.length}\n${values.join("\n")}\n`;
  const inMembers = (content, ...cuts) =>
    Buffer.concat([0, ...cuts].map((cut, index) => gzipSync(content.slice(cut, cuts[index]))));
  const padded = (bytes) => Buffer.concat([bytes, Buffer.alloc(700)]);
  for (const chunkBytes of [1000, 1 << 20])
    expect((await readInPage(inMembers(large, 256, 65_792, 65_792, 400_001), chunkBytes)).values).toEqual(
      values,
    );
  for (const bytes of [
    inMembers(SEVEN, 0, 9, 50, SEVEN.length),
    padded(inMembers(SEVEN, 9)),
    // Stored as they are, the inner members' marks show in the outer stream.
    gzipSync(inMembers(SEVEN, 9, 50), { level: 0 }),
  ])
    for (const chunkBytes of [1, 2, 3, 7, 1000])
      expect((await readInPage(bytes, chunkBytes)).values).toEqual([7]);
});

test("a gzip member that is damaged or cut short is refused", async () => {
  const [first, second] = [gzipSync(SEVEN), gzipSync("% the end\n")];
  const withWrongSum = (bytes) => bytes.map((byte, at) => (at === bytes.length - 6 ? byte ^ 1 : byte));
  for (const parts of [
    [first.subarray(0, -5)],
    [first, second.subarray(0, -1)],
    [first.subarray(0, -1), second],
    [withWrongSum(first), second],
    [first, withWrongSum(second)],
  ])
    expect(await readInPage(Buffer.concat(parts))).toMatchObject({ code: "malformed-file" });
});

test("a source that fails inside a gzip stream gives its own error", async () => {
  const code = await page.evaluate(
    (bytes) => {
      const chunks = async function* () {
        yield Uint8Array.from(bytes);
        throw new Error("the line is down");
      };
      return window.loaded.readMatrix(chunks()).catch((error) => error.code);
    },
    [...gzipSync(`${SEVEN}${"%\n".repeat(5000)}`, { level: 0 }).subarray(0, 9000)],
  );
  expect(code).toBe("io-error");
});
