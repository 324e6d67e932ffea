import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { fromDense, readMatrix, toNpz } from "segsum";
import { describe, expect, onTestFinished, test } from "vitest";
import { serve } from "../support/browser.js";
import { checksumOf, checksumVector, DATA, expectedIn } from "../support/data.js";
import { bytesOf, denseIn, tarOf, text } from "../support/files.js";
import { plainProduct, toDense } from "../support/matrices.js";

const single = (value) => text(`MM coordinate real general / 1 1 1 / 1 1 ${value}`);

test.skipIf(!DATA).each(expectedIn("formats"))(
  "$name",
  async ({ path, refused, rows, cols, checksum, scale }) => {
    if (refused)
      return expect(readMatrix(path)).rejects.toMatchObject({
        name: "SegsumError",
        message: expect.stringMatching(/line \d+|complex|elemental|bzip2/),
      });
    const matrix = await readMatrix(path);
    expect(matrix).toMatchObject({ rows, cols });
    expect(Math.abs(checksumOf(plainProduct(matrix, checksumVector(cols))) - checksum)).toBeLessThanOrEqual(
      (matrix.values instanceof Float32Array ? 1e-5 : 1e-12) * scale,
    );
  },
);

test("every kind of source gives the matrix, with progress", async () => {
  const bytes = gzipSync(single(7));
  const server = await serve((path) => (path === "/a" ? bytes : undefined));
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length)).map((_, index) => bytes[index]);
  for (const source of [
    bytes,
    shared,
    new Uint8Array(bytes).buffer,
    new Blob([bytes]),
    new Blob([bytes]).stream(),
    new Response(bytes),
    new URL(`${server.url}/a`),
    `${server.url}/a`,
  ]) {
    let last;
    expect(toDense(await readMatrix(source, { onProgress: (progress) => (last = progress) }))).toEqual([[7]]);
    expect(last.bytes).toBe(bytes.length);
  }
  for (const source of [`${server.url}/b`, "missing.mtx", pathToFileURL("missing.mtx"), "test"])
    await expect(readMatrix(source)).rejects.toMatchObject({ code: "io-error" });
  server.close();
  await expect(readMatrix(single(7))).rejects.toThrow(/new Blob/);
  await expect(readMatrix(42)).rejects.toThrow(/the source is 42/);
  await expect(readMatrix(bytes, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "aborted" });
});

describe("archives", () => {
  test("a tar gives its main matrix, wherever it stands", async () => {
    const tar = tarOf({
      "m/m_b.mtx": single(1),
      "m/._m.mtx": "junk",
      "m/README.txt": "text",
      "m/m.mtx": single(2),
      "m/m_x.mtx": single(3),
    });
    expect(await denseIn(gzipSync(tar))).toEqual([[2]]);
    expect(await denseIn(tarOf({ "data/only.mtx.gz": gzipSync(single(4)), "data/notes.pdf": "" }))).toEqual([
      [4],
    ]);
    await expect(denseIn(tarOf({ "a.mtx": single(1), "b.mtx": single(2) }))).rejects.toThrow(
      /several data files/,
    );
    await expect(denseIn(tarOf({ "g/g.edges": "0 1\n1 2\n" }).subarray(0, 516))).rejects.toThrow(/cut short/);
  });

  test.each(["gnu", "pax", "ustar"])("a tar in the format %s may have long paths", async (format) => {
    const cwd = mkdtempSync(join(tmpdir(), "segsum-tar-"));
    onTestFinished(() => rmSync(cwd, { recursive: true }));
    const path = join("d".repeat(70), `${"ä".repeat(48)}.mtx`);
    mkdirSync(join(cwd, dirname(path)));
    writeFileSync(join(cwd, path), single(6));
    execFileSync("tar", [`--format=${format}`, "-cf", "long.tar", path], { cwd });
    expect(toDense(await readMatrix(join(cwd, "long.tar")))).toEqual([[6]]);
  });

  test("a bomb and a false size are refused early", async () => {
    const member = gzipSync(Buffer.alloc(2 ** 24, "\n"));
    let seen = 0;
    const bomb = Buffer.concat([gzipSync(single(1)), ...new Array(2000).fill(member)]);
    await expect(readMatrix(bomb, { onProgress: ({ bytes }) => (seen = bytes) })).rejects.toMatchObject({
      code: "limit-exceeded",
    });
    expect(seen).toBeLessThan(bomb.length / 4);
    await expect(denseIn(gzipSync(single(1)), { maxBytes: 20 })).rejects.toThrow(/limit of 20 bytes/);
    await expect(
      denseIn(gzipSync(text("MM coordinate real general / 9 9 400000000 / 1 1 1"))),
    ).rejects.toThrow(/ends after 1/);

    const npz = Buffer.from(await (await toNpz(fromDense([[1]]))).arrayBuffer());
    npz.writeUInt32LE(4e9, npz.lastIndexOf("PK\x01\x02") + 24);
    await expect(denseIn(npz)).rejects.toMatchObject({ code: "limit-exceeded" });
  });

  test.each([
    ["BZh91AY&SY", /bzip2.*bunzip2/],
    ["MATLAB 5.0 MAT-file, Platform: GLNXA64", /MATLAB.*loadmat/],
    ["<!DOCTYPE html>", /HTML/],
    ["\0\0\0\0\x03\0\0\0", /binary/],
  ])("%j is refused by name", async (start, message) => {
    await expect(denseIn(start)).rejects.toMatchObject({
      code: "unsupported-format",
      message: expect.stringMatching(message),
    });
  });
});
