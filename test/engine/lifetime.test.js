import { createEngine } from "segsum";
import { expect, test } from "vitest";
import { SMALL_TILE } from "../conformance/context.js";
import { plainProduct, ramp, repeat, withLengths } from "../support/matrices.js";
import { runScript } from "../support/process.js";

const matrix = withLengths(repeat(40, 5));

test.each(["cpu", "hybrid"])("1,000 rounds of load and dispose on %s do not grow memory", async (backend) => {
  const engine = await createEngine({ backend });
  const idle = engine.memory;
  let first;
  for (let round = 0; round < 1000; round++) {
    const operator = await engine.load(matrix, {
      schedule: 0.5,
      tile: SMALL_TILE,
      layout: round % 2 ? "csr" : "packed",
    });
    const vector = engine.vector(new Float32Array(40));
    await operator.multiply(ramp(11), { out: vector, alpha: 2 });
    await expect(engine.load({ ...matrix, cols: 2 })).rejects.toThrow(/colIdx/);
    operator.dispose();
    vector.dispose();
    if (round === 1) first = engine.memory;
  }
  expect(engine.memory).toEqual({ ...idle, wasmBytes: first.wasmBytes });
  await engine.dispose();
});

test.each(["cpu", "gpu", "hybrid", "auto"])(
  "a script on %s that never disposes exits by itself",
  async (backend) => {
    const { status, stdout } = await runScript(`
    import { createEngine, fromTriplets } from "segsum";
    const n = 100000, index = Uint32Array.from({ length: n }, (_, i) => i);
    const engine = await createEngine({ backend: "${backend}" });
    const a = await engine.load(fromTriplets({ rows: n, cols: n, rowIdx: index, colIdx: index, values: Float32Array.from(index) }));
    console.log((await a.multiply(new Float32Array(n).fill(2))).at(-1));`);
    expect({ status, stdout }).toEqual({ status: 0, stdout: "199998\n" });
  },
);

test("dispose lets earlier calls finish and refuses later ones", async () => {
  const engine = await createEngine({ backend: "hybrid" });
  const operator = await engine.load(matrix, { schedule: 0.5 });
  const vector = engine.vector([1]);
  const pending = [operator.multiply(ramp(11)), operator.multiply(ramp(11))];
  const loading = engine
    .load(matrix)
    .then((late) => late.multiply(ramp(11)))
    .catch((error) => error.code);
  await Promise.all([engine.dispose(), engine[Symbol.asyncDispose]()]);
  for (const y of await Promise.all(pending)) expect([...y]).toEqual([...plainProduct(matrix, ramp(11))]);
  expect(await loading).toBe("disposed");
  for (const call of [
    () => operator.multiply(ramp(11)),
    () => engine.load(matrix),
    () => vector.read(),
    async () => engine.vector([1]),
  ]) {
    await expect(call()).rejects.toMatchObject({
      code: "disposed",
      message: expect.stringMatching(/engine/),
    });
  }
  operator.dispose();
  vector.dispose();
});

test("load and vector copy at once, and leave the caller's arrays alone", async () => {
  const engine = await createEngine({ backend: "hybrid" });
  const own = structuredClone(matrix);
  const x = Float32Array.from(ramp(11));
  const loading = engine.load(own, { layout: "packed", schedule: 0.5 });
  const vector = engine.vector(x);
  expect(own).toEqual(matrix);
  for (const array of [own.values, own.colIdx, x]) array.fill(0);
  expect([...(await (await loading).multiply(vector))]).toEqual([...plainProduct(matrix, ramp(11))]);
  await engine.dispose();
});

test('"auto" leaves a software adapter alone, and says why', async () => {
  const [auto, gpu] = await Promise.all([createEngine(), createEngine({ backend: "gpu" })]);
  expect(auto.info.backend).toBe(gpu.info.adapter.software ? "cpu" : "hybrid");
  expect(/software/.test(auto.info.notes.join())).toBe(gpu.info.adapter.software);
  await Promise.all([auto.dispose(), gpu.dispose()]);
});

test('without an adapter, "auto" works and "gpu" says how to get one', async () => {
  const { stdout } = await runScript(
    `import { createEngine } from "segsum";
     const error = await createEngine({ backend: "gpu" }).catch((error) => error);
     console.log(JSON.stringify({ ...(await createEngine()).info, code: error.code, message: error.message }));`,
    { env: { SEGSUM_DAWN_FLAGS: "backend=vulkan", VK_ICD_FILENAMES: "none.json" } },
  );
  expect(JSON.parse(stdout)).toMatchObject({
    backend: "cpu",
    notes: [expect.stringMatching(/no WebGPU adapter/)],
    code: "no-adapter",
    message: expect.stringMatching(/To get one, set up a Vulkan/),
  });
});

test.each([
  [{ backend: "tpu" }, /backend is "tpu"/],
  [{ threads: 0 }, /threads is 0/],
  [{ workers: 2 }, /workers is 2/],
  [{ device: {} }, /must be a GPUDevice/],
  [null, /options is null/],
])("createEngine refuses %j", async (options, message) => {
  await expect(createEngine(options)).rejects.toMatchObject({
    name: "SegsumError",
    message: expect.stringMatching(message),
  });
});

test("a vector of another engine is refused", async () => {
  const [first, second] = await Promise.all(
    [1, 2].map(() => createEngine({ backend: "cpu", workers: false })),
  );
  await expect((await first.load(matrix)).multiply(second.vector(new Float32Array(11)))).rejects.toThrow(
    /another engine/,
  );
});
