// Files to and from a real SciPy: Debian's python3-scipy, unless the python3 on the path has one.

import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readMatrix, readVector, toMatrixMarket, toNpz } from "segsum";
import { afterAll, expect, test } from "vitest";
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
