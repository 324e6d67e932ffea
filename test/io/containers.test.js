import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { fromDense, readMatrix, readVector, toNpz } from "segsum";
import { describe, expect, onTestFinished, test } from "vitest";
import { serve } from "../support/browser.js";
import { checkFacts, DATA, expectedIn } from "../support/data.js";
import { bytesOf, denseIn, tarOf, text } from "../support/files.js";
import { toDense } from "../support/matrices.js";

const single = (value) => text(`MM coordinate real general / 1 1 1 / 1 1 ${value}`);

test.skipIf(!DATA).each(expectedIn("formats"))("$name", async ({ path, refused, ...facts }) => {
  if (refused)
    return expect(readMatrix(path)).rejects.toMatchObject({
      name: "SegsumError",
      message: expect.stringMatching(/line \d+|complex|elemental|bzip2/),
    });
  checkFacts(await readMatrix(path), facts);
});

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

  const square = (value) => text(`MM coordinate real general / 2 2 1 / 2 2 ${value}`);
  const column = (value) => text(`MM array real general / 2 1 / 0 / ${value}`);
  const packers = [
    tarOf,
    (files) =>
      zipSync(Object.fromEntries(Object.entries(files).map(([name, content]) => [name, bytesOf(content)]))),
  ];
  const TEN_X = {
    "cells/barcodes.tsv.gz": gzipSync("AAAC-1\nAAAG-1\n"),
    "cells/features.tsv": "1\t2\n3\t4\n",
    "cells/matrix.mtx.gz": gzipSync(square(5)),
  };

  test.each([
    [{ "data/data_matrix.mtx": square(5) }, {}],
    [{ "A.dat": square(5), README: "" }, {}],
    [{ "g.edgelist": "0 0 0\n1 1 5\n" }, {}],
    [
      {
        "net/meta.net": "name: x",
        "net/out.net": "% asym posweighted\n0 0 0\n1 1 5\n",
        "net/README.net": "",
      },
      {},
    ],
    [{ matrix: square(5) }, {}],
    [TEN_X, {}],
    [{ "m/m.txt": "% A description", "m/m.mtx": square(5), "m/m_b.mtx": column(1) }, {}],
    [{ "b.mtx": column(1), "A.mtx": square(5) }, {}, /"A.mtx" was read, and not "b.mtx".*name/],
    [{ "notes.txt": "Made by hand", "A.mtx": square(5), "x.dat": "\0" }, {}, /not "notes.txt", "x.dat"/],
    [{ "K/M.mtx": square(1), "K/K.mtx": square(5) }, {}, /not "K\/M.mtx"/],
    [{ "g/g_labels.txt": "0 1\n1 1\n", "g/g.txt": "0 0 0\n1 1 5\n" }, {}, /not "g\/g_labels.txt"/],
    [{ "m/m.mtx": square(1), "m/m_M.mtx": square(5) }, { name: "m_M" }],
    [{ "./a/A.mtx": square(1), "./b/A.mtx": square(5) }, { name: "b/A.mtx" }],
    [{ "a/A.mtx": square(1), "A.mtx": square(5) }, { name: "A.mtx" }],
    [{ "a/A.mtx": square(1), "a/B": square(5) }, { name: "B" }],
  ])("the matrix is found in archive %#", async (files, options, note) => {
    for (const pack of packers) {
      const matrix = await readMatrix(pack(files), options);
      expect(toDense(matrix)[1]).toEqual([0, 5]);
      expect(matrix.notes).toEqual(note && [expect.stringMatching(note)]);
    }
  });

  test.each([
    [
      { "data/data_matrix.mtx": square(1), "data/other.mtx": square(2) },
      {},
      /data_matrix.*other.*option name/,
    ],
    [{ "a/a.mtx": square(1), "b/b.mtx": square(2) }, {}, /a\/a.mtx.*b\/b.mtx.*option name/],
    [{ "A.mtx": square(1), "g.edgelist": "0 1\n" }, {}, /option name/],
    [{ "A.mtx": square("x"), "B.mtx": square(2) }, {}, /option name/],
    [{ "edges.csv": "a,b\n", "nodes.csv": "0,31\n1,45\n" }, {}, /option name/],
    [{ "A.mtx": square("x"), "notes.txt": "Made by hand" }, {}, /in "A.mtx", line 3/],
    [{ one: square(1), two: square(2) }, {}, /"one", "two".*option name/],
    [{ "A.mtx": square(1) }, { name: "B" }, /name is "B", but the archive holds "A.mtx"/],
    [{ "a/A.mtx": square(1), "b/A.mtx": square(2) }, { name: "A" }, /several/],
  ])("no matrix is guessed in archive %#", async (files, options, message) => {
    for (const pack of packers) await expect(readMatrix(pack(files), options)).rejects.toThrow(message);
  });

  test("a vector is found beside a matrix", async () => {
    for (const [files, name] of [
      [{ "m/m_x.mtx": column(1), "m/m.mtx": square(2), "m/m_b.mtx": column(5) }],
      [{ "A.mtx": square(2), "b.txt": "0\n5\n" }],
      [{ "x.mtx": column(1), "b.mtx": column(5) }, "b"],
    ])
      expect([...(await readVector(tarOf(files), { name }))]).toEqual([0, 5]);
    await expect(readVector(tarOf({ "x.mtx": column(1), "b.txt": "0\n?\n" }))).rejects.toThrow(/option name/);
    await expect(readVector(tarOf({ "m/m.mtx": square(2), "m/m_x.mtx": column(1) }))).rejects.toThrow(
      /2 × 2/,
    );
  });

  test("a limit that is reached in a member is named", async () => {
    const tar = gzipSync(tarOf({ "a.txt": "0 1\n".repeat(1e6) }));
    await expect(readMatrix(tar, { maxBytes: 2e6 })).rejects.toMatchObject({ code: "limit-exceeded" });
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
    ["MATLAB 7.3 MAT-file, Platform: GLNXA64", /7\.3.*-v7/],
    ["Octave-1-L\0", /Octave.*-v7/],
    ["<!DOCTYPE html>", /HTML/],
    ["\0\0\0\0\x03\0\0\0", /binary/],
  ])("%j is refused by name", async (start, message) => {
    await expect(denseIn(start)).rejects.toMatchObject({
      code: "unsupported-format",
      message: expect.stringMatching(message),
    });
  });
});
