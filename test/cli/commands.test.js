import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { readMatrix, readVector } from "segsum";
import { afterAll, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { text } from "../support/files.js";
import { matFile } from "../support/matlab.js";
import { toDense } from "../support/matrices.js";
import { run, runNode } from "../support/process.js";

const CLI = resolve("dist/node/cli.js");
const cwd = mkdtempSync(join(tmpdir(), "segsum-cli-"));
afterAll(() => rmSync(cwd, { recursive: true }));

const A = text("MM coordinate real symmetric / 2 2 3 / 1 1 4 / 2 1 1 / 2 2 3");
writeFileSync(join(cwd, "a.mtx"), A);
writeFileSync(join(cwd, "b.txt"), "1\n2\n");
const segsum = (line, input) => runNode([CLI, ...line.split(" ").filter(Boolean)], { cwd, input });
const json = async (line, input) => JSON.parse((await segsum(`${line} --json`, input)).stdout);

test.each(["info", "multiply", "solve", "eigs", "pagerank", "convert", "bench"])(
  "%s has help with an example",
  async (name) => {
    expect(await segsum(`${name} --help`)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(new RegExp(`--json[^]*example: segsum ${name} `)),
    });
  },
);

test("help takes a command", async () => {
  expect((await segsum("help solve")).stdout).toMatch(/^usage: segsum solve FILE/);
  expect((await segsum("help")).stdout).toMatch(/^usage: segsum COMMAND/);
});

test("a flag's value may be in any letter case", async () => {
  const flags =
    "--method CG --preconditioner Jacobi --backend CPU --precision F64 --schedule Adaptive --format Matrix-Market";
  expect(await json(`solve a.mtx ${flags}`)).toMatchObject({ converged: true, method: "cg" });
});

test("--version prints the package's", async () => {
  expect((await segsum("--version")).stdout).toBe(`${JSON.parse(readFileSync("package.json")).version}\n`);
});

test("info describes a matrix from standard input, and keeps quiet off a terminal", async () => {
  expect(await json("info -", "0 1\n1 0\n3 3\n")).toMatchObject({
    rows: 4,
    entries: 3,
    symmetry: "symmetric",
    emptyRows: 1,
    rowLengths: { min: 0, max: 1 },
  });
  expect(await segsum("info -", "0 1 2\n1 0 -2\n")).toMatchObject({
    stderr: "",
    stdout: expect.stringMatching(/skew-symmetric[^]*│ █│\n│█ │/),
  });
});

test.each([
  ["x.mtx", "%%"],
  ["x.npy", "\x93N"],
  ["x.npz", "PK"],
  ["x.json", "[0"],
  ["x.txt.gz", "\x1f\x8b"],
  ["X.MTX.GZ", "\x1f\x8b"],
])("solve writes %s", async (name, start) => {
  expect(await json(`solve a.mtx b.txt --out ${name}`)).toMatchObject({ converged: true, method: "direct" });
  expect(readFileSync(join(cwd, name), "latin1").slice(0, 2)).toBe(start);
  checkClose(await readVector(join(cwd, name)), [1 / 11, 7 / 11], 1e-12);
});

test("eigs takes a mass and a negative shift, and writes the vectors as columns", async () => {
  const mass = text("MM coordinate real general / 2 2 2 / 1 1 4 / 2 2 3");
  const [values, entry] = [
    [-1, 1].map((sign) => 1 + sign / Math.sqrt(12)),
    [1 / Math.sqrt(8), 1 / Math.sqrt(6)],
  ];
  checkClose((await json("eigs a.mtx - --shift -2 --count 1", mass)).values, values.slice(0, 1), 1e-12);
  expect((await segsum("eigs a.mtx")).stdout).toMatch(/1 +4.618033989 /);
  const read = {
    "v.mtx": async (path) => toDense(await readMatrix(path)),
    "v.npy": async (path) => toDense(await readMatrix(path)),
    "v.txt": (path) =>
      readFileSync(path, "utf8")
        .trim()
        .split("\n")
        .map((line) => line.split(" ").map(Number)),
    "v.csv": (path) =>
      readFileSync(path, "utf8")
        .trim()
        .split("\n")
        .map((line) => line.split(",").map(Number)),
    "v.json": (path) => [0, 1].map((row) => JSON.parse(readFileSync(path)).map((vector) => vector[row])),
  };
  for (const name in read) {
    checkClose((await json(`eigs a.mtx - --out ${name}`, mass)).values, values, 1e-12);
    const table = await read[name](join(cwd, name));
    checkClose(
      table.flatMap((row) => Array.from(row, Math.abs)),
      [entry[0], entry[0], entry[1], entry[1]],
      1e-12,
    );
  }
  expect(await segsum("eigs a.mtx -", "0 0\n2 2\n")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/mass is 3 × 3/),
  });
});

test.each(["solve", "multiply", "eigs", "pagerank"])("%s in f64 does not look for a GPU", async (name) => {
  const env = { SEGSUM_DAWN_FLAGS: "backend=vulkan", VK_ICD_FILENAMES: "none.json" };
  expect(await runNode([CLI, name, "a.mtx"], { cwd, env })).toEqual({
    status: 0,
    stderr: "",
    stdout: expect.not.stringMatching(/WebGPU|install/),
  });
});

test("solve fails when it does not converge", async () => {
  expect(await segsum("solve a.mtx - --method cg --maxIterations 1", "1\n2\n")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^segsum: .*max-iterations.*; tried cg with jacobi: max-iterations\n$/),
  });
});

test("pagerank lists the leaders by their ids", async () => {
  expect(await json("pagerank - --renumber --top 1", "a c\nb c\nc a\n")).toMatchObject({
    converged: true,
    top: [{ vertex: "c" }],
  });
});

const AWKWARD = ["'a", "+1", "-2", "007", "=SUM(A1)", "@b", 'c,"d";=e', "f\ng\u001b", "Иван"];
const RING = AWKWARD.map((id, index) =>
  [id, AWKWARD.at(index - 1)].map((end) => `"${end.replaceAll('"', '""')}"`).join(),
).join("\n");

test("ids that are written as JSON read back unchanged, beside an output of the usual form", async () => {
  const read = (name) => JSON.parse(readFileSync(join(cwd, name)));
  const { top, idsFile } = await json("pagerank - --renumber --out r.json", RING);
  expect(top.map(({ vertex }) => vertex).sort()).toEqual(AWKWARD);
  checkClose(read("r.json"), Array(9).fill(1 / 9), 1e-9);
  expect(read(idsFile)).toEqual({ format: "segsum-ids", version: 1, ids: AWKWARD });
  expect((await segsum("convert - g.npz --renumber", RING)).stdout).toMatch(/ids to g.npz.ids.json/);
  expect(read("g.npz.ids.json").ids).toEqual(AWKWARD);
  expect([...(await readMatrix(join(cwd, "g.npz"))).colIdx]).toEqual([8, 0, 1, 2, 3, 4, 5, 6, 7]);
  expect((await segsum("convert - - --renumber", RING)).stderr).toMatch(/pass --ids FILE/);
});

test("in a table, an id that begins like a formula stays text", async () => {
  const { stdout } = await segsum("pagerank - --renumber --out r.csv", RING);
  expect(stdout).toMatch(/^'=SUM/m);
  expect(stdout).not.toMatch(/^[=+@]/m);
  const cells = ["''a", "'+1", "-2", "007", "'=SUM(A1)", "'@b", 'c,""d"";=e', "f\ng\u001b", "Иван"];
  expect(readFileSync(join(cwd, "r.csv.ids.csv"), "utf8").replaceAll(/0\.1111\d+/g, "S")).toBe(
    `index,id,score\n${cells.map((cell, index) => `${index},"${cell}",S\n`).join("")}`,
  );
});

test("what the reader assumed is printed, and explains a size that is off by one", async () => {
  const table = "1 1 2\n2 2 4\n";
  expect((await segsum("info -", table)).stdout).toMatch(/^note: standard input: .*--base 1/);
  expect((await json("pagerank -", table)).notes).toEqual([expect.stringMatching(/--base 1/)]);
  expect(await segsum("solve - b.txt", table)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^segsum: b has length 2.*--base 1\)\n$/),
  });
  expect(await json("solve - b.txt --base 1", table)).toMatchObject({ x: [0.5, 0.5], notes: [] });
});

test("the flags for tables reach the reader", async () => {
  const table = Buffer.from("p,q,r\n\xff,x,\xfe\n", "latin1");
  const { top } = await json("pagerank - --renumber --header --columns r,0 --encoding cp1251", table);
  expect(top.map(({ vertex }) => vertex)).toEqual(["я", "ю"]);
  expect((await json("info - --directed", "% sym unweighted\n1 2\n")).entries).toBe(1);
});

test("each file may name its own variable", async () => {
  const diagonal = (first, second) => ({
    sparse: [
      [first, 0],
      [0, second],
    ],
  });
  writeFileSync(
    join(cwd, "s.mat"),
    matFile({ K: diagonal(2, 8), M: diagonal(1, 2), f: { dense: [[2, 4]] }, g: { dense: [[1, 1]] } }),
  );
  checkClose((await json("solve s.mat s.mat:f --name K")).x, [1, 0.5], 1e-12);
  checkClose((await json("eigs s.mat:K s.mat:M")).values, [2, 4], 1e-12);
  expect((await segsum("eigs s.mat s.mat --name K")).stderr).toMatch(/"K".*"M".*write s.mat:NAME/);
});

test("convert goes through each format", async () => {
  await segsum("convert - c.npz", A);
  await segsum("convert c.npz c.mtx.gz");
  expect(toDense(await readMatrix(Buffer.from((await segsum("convert c.mtx.gz -")).stdout)))).toEqual([
    [4, 1],
    [1, 3],
  ]);
});

test("a failed write leaves the old file whole", async () => {
  writeFileSync(join(cwd, "old.mtx"), "precious");
  const input = Array.from({ length: 5000 }, (_, row) => `${row} 0\n`).join("");
  const outcome = await run(
    "sh",
    ["-c", `trap '' XFSZ; ulimit -f 1; exec "$0" "$1" convert - old.mtx`, process.execPath, CLI],
    { cwd, input },
  );
  expect(outcome).toMatchObject({ status: 1, stderr: expect.stringMatching(/cannot write old.mtx/) });
  expect(readFileSync(join(cwd, "old.mtx"), "utf8")).toBe("precious");
  expect(readdirSync(cwd).filter((name) => name.endsWith(".tmp"))).toEqual([]);
});

test("bench sweeps the split, runs the user's policy, and writes a trace and a chart", async () => {
  const { results } = await json(
    `bench a.mtx --steps 2 --repeat 1 --tile T=2,W=1 --policy ${resolve("examples/policy.js")} --trace t.json --chart c.svg`,
  );
  expect(results.map(({ name }) => name)).toEqual([
    "share 0",
    "share 0.5",
    "share 1",
    "adaptive",
    "dynamic",
    expect.stringMatching(/policy.js/),
  ]);
  expect(results.every(({ correct }) => correct)).toBe(true);
  expect(JSON.parse(readFileSync(join(cwd, "t.json"))).traceEvents.length).toBeGreaterThan(12);
  expect(readFileSync(join(cwd, "c.svg"), "utf8")).toMatch(/<svg[^]*adaptive/);
});

test.each([
  ["", 2, /no command/],
  ["fly a.mtx", 2, /"fly" is no command/],
  ["info", 2, /FILE is missing/],
  ["info a.mtx --fast", 2, /--fast/],
  ["solve a.mtx --rtol tiny", 2, /--rtol is "tiny"/],
  ["solve none.mtx --method magic", 2, /--method is "magic".*cg/],
  ["solve a.mtx --max-iterations -1", 2, /maxIterations is -1/],
  ["multiply a.mtx --tile T=0", 2, /T is 0/],
  ["pagerank a.mtx --top 0.5", 2, /--top is 0.5/],
  ["info a.mtx --base 2", 2, /base is 2/],
  ["eigs a.mtx --which largest --shift 1", 2, /which/],
  ["solve a.mtx --out x.mat", 2, /cannot be written as .mat.*npz/],
  ["bench a.mtx --chart c.png", 2, /cannot be written as .png.*svg/],
  ["info none.mtx", 1, /cannot read .*none.mtx/],
  ["solve a.mtx --out no/such/x.txt", 1, /cannot write/],
  ["info -", 1, /line 3.*\\u001b\[2J\\u009b/],
])("`segsum %s` is one line of error", async (line, status, message) => {
  const outcome = await segsum(line, text("MM coordinate real general / 1 1 1 / 1 1 \x1b[2J\u009b"));
  expect(outcome).toMatchObject({
    status,
    stdout: "",
    stderr: expect.stringMatching(/^segsum: \P{Cc}*\n$/u),
  });
  expect(outcome.stderr).toMatch(message);
});
