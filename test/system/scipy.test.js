// Files to and from a real SciPy: Debian's python3-scipy, unless the python3 on the path has one.

import fc from "fast-check";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readMatrix, readVector, toMatrixMarket, toNpz } from "segsum";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { launch, openModule } from "../support/browser.js";
import { mutated, mutations, readMatrixIn } from "../support/files.js";
import { random, toDense, withLengths } from "../support/matrices.js";
import { run } from "../support/process.js";

const folder = mkdtempSync(join(tmpdir(), "segsum-scipy-"));
afterAll(() => rmSync(folder, { recursive: true }));

async function python(script) {
  const program =
    (await run("python3", ["-c", "import scipy"])).status === 0 ? "python3" : "/usr/bin/python3";
  const { status, stdout, stderr } = await run(
    program,
    ["-c", `import numpy as np, scipy.io as io, scipy.sparse as sp\n${script}`],
    { cwd: folder },
  );
  expect(status, stderr).toBe(0);
  return stdout.trim().split("\n");
}

const hex = (array) => Buffer.from(array.buffer).toString("hex");

test.each(["f64", "f32"])("SciPy reads %s back bit for bit", async (precision) => {
  const next = random(1);
  const special = [-0, 0, 5e-324, 1.7976931348623157e308, 1e21, 0.1];
  const matrix = withLengths([3, 0, 40, 7], {
    cols: 50,
    precision,
    column: (entry, row, position) => position,
    value: (entry) => special[entry] ?? (next() - 0.5) * 10 ** (60 * next() - 30),
  });
  writeFileSync(join(folder, "a.mtx"), Buffer.from(await (await toMatrixMarket(matrix)).arrayBuffer()));
  writeFileSync(join(folder, "a.npz"), Buffer.from(await (await toNpz(matrix)).arrayBuffer()));
  const lines = await python(`
for m in (io.mmread("a.mtx").tocsr(), sp.load_npz("a.npz")):
    print(*m.shape, *(part.tobytes().hex() for part in (m.indptr, m.indices, m.data)))`);
  const start = `4 50 ${hex(matrix.rowPtr)} ${hex(matrix.colIdx)}`;
  expect(lines).toEqual([
    `${start} ${hex(Float64Array.from(matrix.values))}`,
    `${start} ${hex(matrix.values)}`,
  ]);
});

test("all that SciPy and NumPy write is read", async () => {
  await python(`
import zipfile
dense = np.array([[1, 0, 2, 0], [0, 0, 3, 4]])
for kind in "int8 uint8 int16 uint16 int32 uint32 int64 uint64 float32 float64 longdouble".split():
    for form in ("csr", "csc", "coo", "dia", "bsr"):
        sp.save_npz(f"m-{kind}-{form}", sp.csr_matrix(dense.astype(kind)).asformat(form), compressed=form < "csr")
sp.save_npz("m-blocks", sp.bsr_matrix(dense, blocksize=(2, 2)))
np.save("m-fortran", np.asfortranarray(dense).astype(">f2"))
io.mmwrite("m-array.mtx", dense)
io.mmwrite("m-sparse.mtx", sp.coo_matrix(dense.astype("uint32")))
io.hb_write("m-boeing.rb", sp.csc_matrix(dense.astype(float)))
with zipfile.ZipFile("m-archive.zip", "w") as archive:
    archive.write("m-sparse.mtx")
    archive.writestr("readme.html", "")
np.save("vector", np.array([1.5, 0, -2], ">f4"))`);
  const names = readdirSync(folder).filter((name) => name.startsWith("m-"));
  expect(names).toHaveLength(61);
  for (const name of names)
    expect(toDense(await readMatrix(join(folder, name))), name).toEqual([
      [1, 0, 2, 0],
      [0, 0, 3, 4],
    ]);
  expect(await readVector(join(folder, "vector.npy"))).toEqual(Float64Array.of(1.5, 0, -2));
});

test("what savemat writes is read or refused alike in Node and in Chromium", async () => {
  await python(`
dense = np.array([[1, 0, 2, 0], [0, 0, 3, 4]])
sparse, b = sp.csc_matrix(dense.astype(float)), np.array([[5.0], [6.0]])
for form, options in {"4": {"format": "4"}, "6": {}, "7": {"do_compression": True}}.items():
    for kind in "int16 uint8 int32 float32 float64".split() + ([] if form == "4" else ["int8", "uint64"]):
        io.savemat(f"w-same-dense-{kind}-{form}.mat", {"b": b, "A": dense.astype(kind), "s": "text"}, **options)
        io.savemat(f"w-same-sparse-{kind}-{form}.mat", {"b": b, "A": sparse.astype(kind)}, **options)
    io.savemat(f"w-logical-{form}.mat", {"b": b, "A": sparse > 0}, **options)
    io.savemat(f"w-complex-{form}.mat", {"b": b, "A": sparse * 1j}, **options)
    io.savemat(f"w-two-{form}.mat", {"b": b, "K": 2 * sparse, "M": sparse}, **options)
    if form != "4":
        problem = {"name": "p", "Zeros": 2 * sparse, "A": sparse, "id": 7, "aux": {"c": np.array([b, "x"], object)}, "b": b}
        io.savemat(f"w-same-problem-{form}.mat", {"Problem": problem}, **options)
np.savez("w-same-arrays", b=b, A=dense)`);
  const browser = await launch();
  onTestFinished(() => browser.close());
  const page = await openModule(browser, "src/index.ts");
  const names = readdirSync(folder).filter((name) => name.startsWith("w-"));
  expect(names).toHaveLength(50);
  const files = names.map((name) => readFileSync(join(folder, name)));
  for (const [index, name] of names.entries()) {
    const [, kind] = name.split("-");
    expect([...(await readVector(files[index]))], name).toEqual([5, 6]);
    for (const read of [
      (options) => readMatrix(files[index], options).catch((error) => error),
      (options) => readMatrixIn(page, files[index], options),
    ]) {
      const refusal = { complex: /complex/, two: /"K".*"M".*option name/ }[kind];
      if (refusal) expect((await read()).message, name).toMatch(refusal);
      if (kind === "complex") continue;
      expect(toDense(await read(kind === "two" ? { name: "M" } : {})).flat(), name).toEqual(
        kind === "logical" ? [1, 0, 1, 0, 0, 0, 1, 1] : [1, 0, 2, 0, 0, 0, 3, 4],
      );
    }
  }

  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...files), mutations, async (file, changes) => {
      const outcome = await readMatrix(mutated(file, changes)).catch((error) => error);
      if (outcome instanceof Error) expect(outcome.name).toBe("SegsumError");
      else expect(outcome.rowPtr.byteLength).toBeLessThan(2 ** 27);
    }),
    { seed: 13, numRuns: 1500, unbiased: true },
  );
});
