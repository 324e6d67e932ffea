import { readMatrix, readVector } from "segsum";
import { expect, test } from "vitest";
import { bytesOf, denseIn, OCTAVE, text } from "../support/files.js";

const A = [
  [1, 0, 2.5],
  [0, 0, 3],
];
const variable = (name, type, rest) => text(`# name: ${name} / # type: ${type} / ${rest} /  / `);
const SPARSE = "# nnz: 3 / # rows: 2 / # columns: 3 / 1 1 1 / 1 3 2.5 / 2 3 3";
const DENSE = "# rows: 2 / # columns: 3 /  1 0 2.5 /  0 0 3";

test.each([
  OCTAVE,
  OCTAVE.replaceAll("\n", "\r\n"),
  variable("A", "sparse matrix", SPARSE),
  variable("A", "global sparse matrix", SPARSE).replaceAll("#", "%"),
  variable("A", "matrix", DENSE),
  variable("A", "float matrix", "# ndims: 2 /  2 3 /  1 /  0 /  0 /  0 /  2.5 /  3"),
])("Octave's text %# is read", async (content) => {
  expect(await denseIn(content)).toEqual(A);
});

test("the members of structs and cells have their names", async () => {
  const content = [
    "# Created by Octave\n",
    variable("r", "double_range", "# base, limit, increment / 1 3 1"),
    variable("s", "string", "# elements: 1 / # length: 26 / é / # name: no / # type: bool"),
    variable("Problem", "scalar struct", "# ndims: 2 /  1 1 / # length: 3"),
    variable("aux", "cell", "# rows: 1 / # columns: 2"),
    variable("<cell-element>", "scalar", "7"),
    variable("<cell-element>", "diagonal matrix", "# rows: 2 / # columns: 2 / 8 / 9"),
    variable("A", "sparse matrix", SPARSE),
    variable("b", "matrix", "# rows: 2 / # columns: 1 /  5 /  6"),
    variable("S", "struct", "# ndims: 2 /  1 2 / # length: 1"),
    variable("a", "cell", "# rows: 1 / # columns: 2"),
    variable("<cell-element>", "bool", "1"),
    variable("<cell-element>", "scalar", "4"),
  ].join("");
  expect(await denseIn(content)).toEqual(A);
  expect([...(await readVector(bytesOf(content)))]).toEqual([5, 6]);
  expect((await denseIn(content, { name: "Problem.aux{2}" })).flat()).toEqual([8, 0, 0, 9]);
  expect(await denseIn(content, { name: "S(2).a" })).toEqual([[4]]);
  await expect(denseIn(content, { name: "no" })).rejects.toThrow(/holds "r" \(1 × 3\), "Problem.aux\{1\}"/);
  await expect(denseIn(content, { name: "r" })).rejects.toThrow(/double_range.*-v7/);
});

test.each([
  [OCTAVE.replace("2 3 3\n", ""), /declares 3 values, but there are 2/],
  [OCTAVE.replace("2 3 3", "2 4 3"), /line 9.*from 1 to 3/],
  [variable("Z", "sparse complex matrix", SPARSE), /complex/],
  [OCTAVE + variable("M", "sparse matrix", SPARSE), /"A".*"M".*option name/],
])("Octave's text %# is refused", async (content, message) => {
  await expect(denseIn(content)).rejects.toThrow(message);
});

test("other formats with similar comments stay what they are", async () => {
  const market = "MM array real general / % Created by Octave / % type: matrix / % rows: 1 / 1 1 / 4";
  expect(await denseIn(text(market))).toEqual([[4]]);
  expect((await readMatrix(bytesOf(text("# name: roads / # type: directed / 0 4")))).rows).toBe(5);
});
