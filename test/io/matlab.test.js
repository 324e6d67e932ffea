import fc from "fast-check";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { csr, readMatrix, readVector } from "segsum";
import { expect, test } from "vitest";
import { checkFacts, checksumOf, DATA, expectedIn } from "../support/data.js";
import { denseIn, inChunks, mutated, mutations, tarOf } from "../support/files.js";
import { matFile, version4File } from "../support/matlab.js";
import { toDense } from "../support/matrices.js";

const A = [
  [1, 0, -2, 0],
  [0, 0, 3, 4],
];
const OTHER = [
  [0, 7],
  [8, 0],
];
const b = { dense: [[5], [6]] };
const FORMS = [false, true].flatMap((bigEndian) =>
  [false, true].map((compressed) => ({ bigEndian, compressed })),
);
const PROBLEM = {
  struct: {
    title: { text: "A test" },
    Zeros: { sparse: OTHER },
    A: { sparse: A },
    id: { dense: [[7]] },
    aux: { struct: { M: { sparse: OTHER } } },
    x: { dense: [[1], [2], [3], [4]] },
    b,
  },
};

test.skipIf(!DATA).each(expectedIn("matlab"))("$name", async ({ path, refused, ...facts }) => {
  if (refused) {
    return expect(readMatrix(path)).rejects.toMatchObject({
      code: "unsupported-format",
      message: expect.stringMatching(/7\.3.*-v7|complex.*two matrices/),
    });
  }
  const matrix = await readMatrix(path);
  checkFacts(matrix, facts);
  expect(matrix.notes).toBeUndefined();
});

test.skipIf(!DATA)("a real problem's vectors have the checksums that SciPy finds", async () => {
  const sumOf = async (name) => checksumOf(await readVector(`${DATA}/matlab/cavity10.mat`, { name }));
  expect((await sumOf()) / -4.295760257275912e-9).toBeCloseTo(1, 10);
  expect((await sumOf("x")) / 2.0780484777330537e-7).toBeCloseTo(1, 10);
  await expect(readVector(`${DATA}/matlab/mhd4800b.mat`)).rejects.toThrow(/no vector.*"Problem.A"/);
});

test.each(FORMS)("each kind of array is read from a file of the form %j", async (form) => {
  for (const variable of [
    { sparse: A },
    { sparse: A, spare: 3, stored: "int16" },
    { dense: A },
    { dense: A, stored: "int8" },
    { dense: A, size: [2, 4, 1] },
    { cell: [{ text: "first" }, { struct: { K: { sparse: A } } }] },
    PROBLEM,
  ])
    expect(await denseIn(matFile({ note: { text: "hello" }, Problem: variable }, form))).toEqual(A);
  const logical = A.map((row) => row.map((value) => Number(value !== 0)));
  for (const variable of [
    { sparse: logical, stored: "uint8", flags: 0x205 },
    { sparse: logical, flags: 0x209 },
    { dense: logical, stored: "uint8", flags: 0x209 },
  ])
    expect(await denseIn(matFile({ L: variable }, form))).toEqual(logical);
  expect((await readMatrix(matFile({ F: { dense: A, stored: "single", flags: 7 } }, form))).values).toEqual(
    Float32Array.of(1, -2, 3, 4),
  );
  expect(await denseIn(matFile({ Z: { sparse: [[0, 0]] } }, form))).toEqual([[0, 0]]);
  expect([...(await readVector(matFile({ Problem: PROBLEM }, form)))]).toEqual([5, 6]);
  for (const variable of [{ sparse: A }, { dense: A }]) {
    const file = version4File({ b, A: variable }, form);
    expect(await denseIn(file)).toEqual(A);
    expect([...(await readVector(file))]).toEqual([5, 6]);
  }
});

test.each([
  [{ b, A: { sparse: A }, tol: { dense: [[1]] } }, {}],
  [{ A: { dense: A }, b }, {}],
  [{ f: { sparse: [[1], [2]] }, A: { sparse: A } }, {}],
  [{ D: { dense: OTHER }, A: { sparse: A } }, {}, /"A" .* was read, and not "D" \(2 × 2\).*name/],
  [{ K: { sparse: OTHER }, Problem: PROBLEM }, {}, /not "K"[^"]*$/],
  [{ K: { sparse: OTHER }, M: { sparse: A } }, { name: "M" }],
  [{ K: { sparse: OTHER }, M: { dense: A }, s: { struct: { M: { dense: OTHER } } } }, { name: "M" }],
  [{ s: { struct: { K: { sparse: OTHER }, M: { sparse: A } } } }, { name: "M" }],
  [{ c: { cell: [{ sparse: OTHER }, { sparse: A }] } }, { name: "c{2}" }],
])("the matrix is found in workspace %#", async (variables, options, note) => {
  const file = matFile(variables, { compressed: true });
  for (const source of [file, gzipSync(file), inChunks(file, [1, 7])]) {
    const matrix = await readMatrix(source, options);
    expect(toDense(matrix)).toEqual(A);
    expect(matrix.notes).toEqual(note && [expect.stringMatching(note)]);
  }
});

test("a name reaches a variable inside an archive", async () => {
  const file = matFile({ K: { sparse: OTHER }, M: { sparse: A } });
  expect(await denseIn(tarOf({ "d/km.mat": file, "d/notes.txt": "" }), { name: "M" })).toEqual(A);
  expect(await denseIn(tarOf({ "d/a.mat": "", "d/km.mat": file }), { name: "km.mat/M" })).toEqual(A);
});

test.each([
  [
    { K: { sparse: A }, M: { sparse: OTHER }, b },
    {},
    "malformed-file",
    /"K" \(2 × 4, sparse\), "M".*option name/,
  ],
  [{ K: { dense: A }, M: { dense: OTHER } }, {}, "malformed-file", /"K".*"M".*option name/],
  [{ K: { dense: A }, f: { sparse: [[1], [2]] } }, {}, "malformed-file", /"K".*"f".*option name/],
  [{ Z: { sparse: A, flags: 0x805 }, D: { dense: A } }, {}, "unsupported-format", /complex/],
  [{ K: { sparse: A } }, { name: "k" }, "invalid-argument", /name is "k", but the file holds "K"/],
  [{ T: { dense: A, size: [2, 2, 2] } }, { name: "T" }, "unsupported-format", /2 × 2 × 2.*reshape/],
  [{ s: { text: "words" } }, {}, "malformed-file", /no matrix/],
  [{ K: { sparse: A, size: [1, 4] } }, {}, "malformed-file", /in "K".*1 rows/],
  [{ K: { dense: A, size: [20_000, 20_000] } }, {}, "malformed-file", /has 8 values/],
  [{ K: { sparse: A, size: [2e9, 4] } }, {}, "limit-exceeded", /limit of 268435456/],
  [{ K: { sparse: A, size: [2e8, 4] } }, {}, "limit-exceeded", /maxBytes/],
])("workspace %# is refused", async (variables, options, code, message) => {
  await expect(readMatrix(matFile(variables), options)).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});

test("two vectors need a name", async () => {
  const file = matFile({ A: { sparse: A }, b, x: { dense: [[1, 2, 3, 4]] } });
  await expect(readVector(file)).rejects.toThrow(/"b".*"x".*option name/);
  await expect(readVector(file, { name: "A" })).rejects.toThrow(/is a matrix/);
  expect([...(await readVector(file, { name: "x" }))]).toEqual([1, 2, 3, 4]);
});

test("maxBytes bounds what is unpacked, and a variable that is not wanted is not", async () => {
  const zeros = { dense: Array(1000).fill(Array(1000).fill(0)) };
  const file = matFile({ zeros, A: { sparse: A } }, { compressed: true });
  expect(await denseIn(file, { maxBytes: 1e6 })).toEqual(A);
  await expect(readMatrix(file, { name: "zeros", maxBytes: 1e6 })).rejects.toMatchObject({
    code: "limit-exceeded",
  });
  expect(await readMatrix(file, { name: "zeros" })).toMatchObject({ rows: 1000, cols: 1000 });
});

test("a file that is cut anywhere is refused", async () => {
  for (const file of [
    ...FORMS.map((form) => matFile({ Problem: PROBLEM }, form)),
    version4File({ A: { sparse: A } }),
  ])
    for (let length = 1; length < file.length; length += 3)
      await expect(readMatrix(file.subarray(0, length))).rejects.toMatchObject({ name: "SegsumError" });
});

test("a mutated file gives a valid matrix of bounded size, or a SegsumError", async () => {
  const samples = [
    ...FORMS.map((form) => matFile({ b, Problem: PROBLEM }, form)),
    version4File({ b, A: { sparse: A } }),
    ...(DATA ? expectedIn("matlab").map(({ path }) => readFileSync(path)) : []),
  ];
  const small = samples.filter(({ length }) => length < 10_000);
  const check = async (sample, changes) => {
    const outcome = await readMatrix(mutated(sample, changes)).catch((error) => error);
    if (outcome instanceof Error)
      expect(outcome).toMatchObject({ name: "SegsumError", code: expect.not.stringMatching(/memory/) });
    else expect(csr(outcome).rowPtr.byteLength).toBeLessThan(2 ** 27);
  };
  for (const [files, numRuns] of [
    [small, 3000],
    [samples, 150],
  ])
    await fc.assert(fc.asyncProperty(fc.constantFrom(...files), mutations, check), {
      seed: 10,
      numRuns,
      unbiased: true,
    });
});
