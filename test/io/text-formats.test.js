import { gzipSync } from "node:zlib";
import { readMatrix, readVector } from "segsum";
import { describe, expect, test } from "vitest";
import { bytesOf, denseIn, HARWELL_BOEING, text } from "../support/files.js";
import { toDense } from "../support/matrices.js";

const refusal = (code, message) => ({ name: "SegsumError", code, message: expect.stringMatching(message) });

describe("Matrix Market", () => {
  const clean = text("MM coordinate real general / 2 2 2 / 1 2 3 / 2 1 4");

  test.each([
    ["blanks in the banner", `  ${clean.replace(" matrix ", "   matrix\t")}`],
    ["capitals", clean.toUpperCase()],
    ["one %", clean.slice(1)],
    ["empty lines", `\n\n${clean.replaceAll("\n", "\n \n\n")}`],
    ["a comment above the banner", `% exported\n${clean}`],
    ["CRLF", clean.replaceAll("\n", "\r\n")],
    ["CR", clean.replaceAll("\n", "\r")],
    ["no last line end", clean.trimEnd()],
    ["trailing blanks", clean.replaceAll("\n", " \t\n")],
    ["a byte-order mark", `\ufeff${clean}`],
    ["UTF-16", Buffer.from(`\ufeff${clean}`, "utf16le")],
    ["big-endian UTF-16 without a mark", Buffer.from(clean, "utf16le").swap16()],
    ["a comment in a code page", Buffer.from(clean.replace("\n", "\n% Größe\n"), "latin1")],
    ["indices written as floats", text("MM coordinate real general / 2.0 2 2 / 1.0 2.000e+00 3 / 2 1. 4")],
    ["gzip", gzipSync(clean)],
  ])("with %s reads as the clean file", async (_, content) => {
    expect(await denseIn(content)).toEqual([
      [0, 3],
      [4, 0],
    ]);
  });

  test.each([
    ["MM array real general / 1 5 / .45 / -.1 / 12. / +1 / 1.5D+02", [[0.45, -0.1, 12, 1, 150]]],
    ["MM coordinate integer general / 1 2 2 / 1 1 2147483648 / 1 2 1e+16", [[2147483648, 1e16]]],
    [
      "MM coordinate real skew-symmetric / 2 2 1 / 2 1 3",
      [
        [0, -3],
        [3, 0],
      ],
    ],
    [
      "MM coordinate real symmetric / 2 2 2 / 1 1 4 / 2 1 1",
      [
        [4, 1],
        [1, 0],
      ],
    ],
    [
      "MM coordinate pattern hermitian / 3 3 2 / 1 2 / 3 2",
      [
        [0, 1, 0],
        [1, 0, 1],
        [0, 1, 0],
      ],
    ],
    [
      "MM array real general / 2 2 / 1 / 2 / 3 / 4",
      [
        [1, 3],
        [2, 4],
      ],
    ],
    [
      "MM array real symmetric / 2 2 / 1 / 2 / 3",
      [
        [1, 2],
        [2, 3],
      ],
    ],
    ["MM coordinate real general / 1 2 2 / 1 1 nan / 1 2 -Inf", [[NaN, -Infinity]]],
  ])("%s", async (short, expected) => {
    expect(await denseIn(text(short))).toEqual(expected);
  });

  test.each([
    [
      "MM coordinate pattern general / 1 2 2 / 1 1 4 / 1 2 -3",
      [[4, -3]],
      /"pattern", but the lines have values/,
    ],
    ["MM coordinate general / 1 2 2 / 1 1 4 / 1 2 -3", [[4, -3]], /neither "real" nor "pattern"/],
    ["MM coordinate general / 1 2 1 / % first / 1 2", [[0, 1]], /neither/],
    ["MM array symmetric / 1 1 / 7", [[7]], /neither/],
  ])("%s is read with a note", async (short, expected, note) => {
    const matrix = await readMatrix(bytesOf(text(short)));
    expect(toDense(matrix)).toEqual(expected);
    expect(matrix.notes).toEqual([expect.stringMatching(note)]);
  });

  test("a symmetric file's diagonal is stored once", async () => {
    expect(
      (await readMatrix(bytesOf(text("MM coordinate real symmetric / 2 2 2 / 1 1 4 / 2 1 1")))).values,
    ).toHaveLength(3);
  });

  test.each([
    ["MM coordinate real general / 2 2 3 / 1 1 1 / 2 2 1", "malformed-file", /declares 3 entries.*after 2/],
    ["MM coordinate real general / 2 2 1 / 1 1 1 / 2 2 1", "malformed-file", /line 4.*declares 1 entry/],
    ["MM array real general / 2 1 / 1 / 2 / 3", "malformed-file", /line 5.*declares 2 entries/],
    ["MM coordinate real general / 2 2 1 / 1 1 1 1", "malformed-file", /line 3.*4 fields/],
    ["MM coordinate real general / % note /  / 2 2 1 / 1 1", "malformed-file", /line 5.*2 fields/],
    ["MM coordinate pattern general / 2 2 2 / 1 1 4 / 2 2", "malformed-file", /line 4.*2 fields/],
    ["MM coordinate general / 2 2 1 / 1 1 4 5", "malformed-file", /line 3.*4 fields/],
    ["MM coordinate real / 2 2 1 / 2 1 4", "malformed-file", /banner/],
    ["MM coordinate real general / 45107 100940 2447013140", "limit-exceeded", /line 2.*limit of 500000000/],
    ["MM coordinate real general / 9 9 400000000 / 1 1 1", "malformed-file", /cannot hold/],
    ["MM coordinate real general / 2 2 1 / 0 1 1", "malformed-file", /counts from 1/],
    ["MM coordinate real general / 2 2 1 / 1 3 1", "malformed-file", /column index is 3.*2 columns/],
    ["MM coordinate real general / 2 2 1 / 1 1 1,5", "malformed-file", /line 3.*decimal comma/],
    ["MM coordinate real general / 2 2 1 / 1 1 1e999", "not-finite", /beyond the range/],
    ["MM coordinate real symmetric / 2 2 2 / 1 2 1 / 2 1 1", "malformed-file", /both \(2, 1\) and \(1, 2\)/],
    [
      "MM coordinate complex general / 1 1 1 / 1 1 1 0",
      "unsupported-format",
      /complex.*real and the imaginary/,
    ],
    ["%%MatrixMarkt matrix coordinate real general / 2 2 1 / 1 1 1", "malformed-file", /banner/],
    ["trix coordinate real general / 2 2 1 / 1 1 1", "malformed-file", /banner/],
    ["% only a comment is left / 2 2 2 / 1 1 1.5 / 2 1 1", "malformed-file", /lost its banner/],
    ["3 3 5 / 1 1 1.5 / 2 1 1", "malformed-file", /lost its banner/],
  ])("%s is refused", async (short, code, message) => {
    await expect(denseIn(text(short))).rejects.toMatchObject(refusal(code, message));
  });

  test("a cut gzip stream is refused, even where all entries have arrived", async () => {
    for (const missing of [3, 20])
      await expect(denseIn(gzipSync(clean).subarray(0, -missing))).rejects.toMatchObject(
        refusal("malformed-file", /cut short/),
      );
  });
});

describe("Harwell-Boeing", () => {
  const expected = [
    [1, 0, -2.5],
    [0, 0, 4],
    [5e-100, 0, 0],
  ];

  test("fields may touch, and Fortran's exponents and scale factor count", async () => {
    for (const content of [
      HARWELL_BOEING,
      HARWELL_BOEING.replace("A title", ""),
      HARWELL_BOEING.replaceAll("\n", "  \r\n\r\n"),
    ])
      expect(await denseIn(content)).toEqual(expected);
  });

  test.each([
    ["(1X,4I1)", " "],
    ["(2X4I1)", "  "],
    ["(X,4(I1))", "|"],
  ])("the format %s leaves a margin", async (format, margin) => {
    const content = HARWELL_BOEING.replaceAll("(4I1)", format)
      .replace("(1P,", `(${margin.length}X,1P,`)
      .replace(/^(13\d\d| 1\.|-2\.)/gm, `${margin}$1`);
    expect(await denseIn(content)).toEqual(expected);
  });

  test.each([
    [" 0.0", 0],
    ["-40.0    ", -4],
    ["40.0", 4],
  ])("a last field %j that is short is read, with a note", async (field, value) => {
    const content = HARWELL_BOEING.replace("2D9", "4D9").replace(/-100\n.*\n/, `-100-2.50D+00${field}`);
    const matrix = await readMatrix(bytesOf(content));
    expect(toDense(matrix)).toEqual(expected.with(1, [0, 0, value]));
    expect(matrix.notes).toEqual([expect.stringMatching(/line 7 ends before its last field/)]);
  });

  test.each([
    ["RUA", "CUA", /complex/],
    ["RUA", "RUE", /elemental/],
    ["1335", "1325", /line 5.*pointer 3/],
    ["1312", "1412", /line 6.*row index is 4/],
    ["    40.00\n", "", /line 8.*2 values/],
    ["(1P,2D9.2)", "(A)", /format of the values/],
  ])("%s as %s is refused", async (from, to, message) => {
    await expect(denseIn(HARWELL_BOEING.replace(from, to))).rejects.toThrow(message);
  });
});

describe("edge lists", () => {
  test.each([
    "0 1 2.5 / 2 0 -1",
    "# Nodes: 3 / # From\tTo / 0\t1\t2.5 / % more / 2\t0\t-1 # last",
    "row,col,value / 0,1,2.5 / 2, 0, -1",
    "sep=; / Links of 2024 / ;; / from;to;weight; / 0;1;2.5; / ;; / 2;0;-1;",
    '"i","j","x" / "0","1","2.5" / "2","0","-1"',
    ",weight,target,source / 0,2.5,1,0 / 1,-1,0,2",
    "0.0 1.000000e+00 2.5 / 2.0 0.0 \u22121",
    "0 1 2 / 2 0 -1 / 0 1 0.5",
  ])("%s", async (short) => {
    expect(await denseIn(text(short))).toEqual([
      [0, 2.5, 0],
      [0, 0, 0],
      [-1, 0, 0],
    ]);
  });

  test.each([
    [
      "1 2 / 2 2",
      { base: 1 },
      [
        [0, 1],
        [0, 1],
      ],
    ],
    ["0 2 7", { rows: 1, cols: 3 }, [[0, 0, 7]]],
    [
      "0 1 / 1 0 / 1 1 / 2 1",
      { undirected: true },
      [
        [0, 1, 0],
        [1, 1, 1],
        [0, 1, 0],
      ],
    ],
    [
      "1 1 1 / 1 1 2",
      { format: "edges" },
      [
        [0, 0],
        [0, 3],
      ],
    ],
  ])("%s with %j", async (short, options, expected) => {
    expect(await denseIn(text(short), options)).toEqual(expected);
  });

  test.each([
    [
      "116374117927631468606 9 / 116374117927631468607 9.0",
      ["9", "116374117927631468606", "116374117927631468607"],
    ],
    ["source,target / Oslo,Bern / Rome,Bern", ["Bern", "Oslo", "Rome"]],
  ])("renumber takes %s", async (short, ids) => {
    expect(await readMatrix(bytesOf(text(short)), { renumber: true })).toMatchObject({
      rows: 3,
      ids,
      rowPtr: Uint32Array.of(0, 0, 1, 2),
      colIdx: Uint32Array.of(0, 0),
    });
  });

  test.each([
    ["0;1;2,5", {}, /line 1.*decimal comma/],
    ["0 1 2,5", {}, /line 1.*decimal comma/],
    ["0,1,2,5", {}, /decimal comma/],
    ["0 1 / 1 2 3", {}, /line 2.*3 fields/],
    ["0 1 / #DIV/0! 2", {}, /line 2.*#DIV/],
    ["0 1 #N/A / 1 2 #N/A", {}, /line 1.*#N\/A/],
    ["row,col,value / 0,1, / 1,2,", {}, /line 2.*header names 3/],
    ["0 1 / -1 2", {}, /line 2.*"-1"/],
    ["x 1 / 1 2", {}, /line 1.*neither a header nor an entry/],
    ["0 999999999999", {}, /limit.*renumber/],
    ["1 0", { base: 1 }, /count from 1/],
    ["0 1 2 / 1 0 3", { undirected: true }, /2 one way and 3 the other/],
    ["MM array real general / 1 1 / 1", { undirected: true }, /for edge lists/],
    ["# nothing", {}, /no entries/],
    ["Oslo Bern", {}, /renumber/],
  ])("%s with %j is refused", async (short, options, message) => {
    await expect(denseIn(text(short), options)).rejects.toThrow(message);
  });
});

describe("vectors", () => {
  test.each([
    "1 / 0 / -2.5",
    '# b / load / 1; /  / "0" / -2.5e0 ',
    "1,0,-2.5",
    "\tload / 0\t1 / 1\t0 / 2\t-2.5",
    "b / 1; 0; -2.5;",
    "1\t0 -2.5 # loads",
    '"1","0","-2.5"',
    ",0 / 0,1 / 1,0 / 2,-2.5",
    '"","x" / "1",1 / "2",0 / "3",-2.5',
    '"x" / "1" 1 / "2" 0 / "3" -2.5',
    "[1, 0, -2.5]",
    "\ufeff[[1], [0], [-2.5]]",
    "MM array real general / 3 1 / 1 / 0 / -2.5",
    "MM coordinate real general / 1 3 2 / 1 3 -2.5 / 1 1 1",
    "%%MatrixMarket vector coordinate real general / 3 2 / 1 1 / 3 -2.5",
  ])("%s", async (short) => {
    expect(await readVector(bytesOf(text(short)))).toEqual(Float64Array.of(1, 0, -2.5));
  });

  test.each([
    ["1 / 2,5", /line 2.*decimal comma/],
    ["2,5", /line 1.*decimal comma.*"2, 5"/],
    ["2,5 / 1,5", /line 1.*decimal comma/],
    ["2,5;1,5", /line 1.*decimal comma/],
    [",x / 0, / 1,", /line 2.*an index and a value/],
    ["1,,3", /not a number/],
    ["1 2 / 3 4", /line 1.*one number/],
    [",x / 1,7 / 0,8", /line 3.*must count the lines/],
    ["1 / 2 3", /line 2.*one number/],
    ["1 / #VALUE! / 2", /line 2.*#VALUE/],
    ["NA / 1", /line 1.*not a number/],
    ["[1, null]", /element 1.*null/],
    ["[1, 2", /JSON is damaged/],
    ["MM array real general / 2 2 / 1 / 2 / 3 / 4", /2 × 2/],
    ["", /no numbers/],
  ])("%s is refused", async (short, message) => {
    await expect(readVector(bytesOf(text(short)))).rejects.toThrow(message);
  });
});
