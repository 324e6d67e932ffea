import { createEngine } from "segsum";
import { expect, test } from "vitest";
import { platform } from "../../src/platform/node.js";
import { checkEqual } from "../support/check.js";
import { plainProduct, ramp, withLengths } from "../support/matrices.js";

const [MAP_READ, COPY_SOURCE, COPY_TARGET, STORAGE] = [1, 4, 8, 0x80];

test.each([
  ["gpu", "f32"],
  ["hybrid", "f64"],
])("%s in %s multiplies the application's buffers with no read-back", async (backend, precision) => {
  const device = await (await (await platform.gpu()).requestAdapter()).requestDevice();
  const matrix = withLengths([3, 0, 40, 2], { precision });
  const Floats = matrix.values.constructor;
  const upload = (values, usage = STORAGE | COPY_SOURCE) => {
    const buffer = device.createBuffer({
      size: values.length * Floats.BYTES_PER_ELEMENT,
      usage: usage | COPY_TARGET,
    });
    device.queue.writeBuffer(buffer, 0, Floats.from(values));
    return buffer;
  };
  const engine = await createEngine({ backend, device });
  const operator = await engine.load(matrix, { tile: { T: 4, W: 3, S: 2, B: 2 } });
  const [x, y, readBack] = [upload(ramp(11)), upload([1, 1, 1, 1, 77]), upload(ramp(5), MAP_READ)];
  const expected = plainProduct(matrix, ramp(11));

  const { counts } = engine.runtime.gpu;
  const before = { ...counts };
  const pending = operator.multiply(x, { out: y, alpha: 2, beta: 3 });
  // The application's next submit sees the result, without waiting.
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(y, 0, readBack, 0, y.size);
  device.queue.submit([encoder.finish()]);
  expect(await pending).toBe(y);
  expect(counts).toEqual({ ...before, submits: before.submits + 1 });

  checkEqual(await operator.multiply(x), expected);
  await expect(operator.multiply(y)).rejects.toThrow(/x is a GPUBuffer of \d+ bytes, but needs/);
  await expect(operator.multiply(x, { out: readBack })).rejects.toThrow(/STORAGE/);
  x.destroy();
  await expect(operator.multiply(x, { out: y })).rejects.toMatchObject({ code: "gpu-error" });
  checkEqual(await operator.multiply(ramp(11)), expected);

  // The device outlives the engine.
  await engine.dispose();
  await readBack.mapAsync(MAP_READ);
  checkEqual(new Floats(readBack.getMappedRange()), [...expected.map((value) => 2 * value + 3), 77]);
  device.destroy();
});

test("a product for the host takes one submit and one read-back", async () => {
  const engine = await createEngine({ backend: "hybrid" });
  const operator = await engine.load(withLengths([30, 0, 400, 2]), { schedule: 0.5, tile: { T: 4, W: 3 } });
  const { counts } = engine.runtime.gpu;
  const before = { ...counts };
  await operator.multiply(ramp(11));
  expect(counts).toEqual({ ...before, submits: before.submits + 1, readBacks: before.readBacks + 1 });
  await engine.dispose();
});
