// Each frame is one product, u = A·u, in the application's own GPUBuffer. A shader draws that buffer, with no read-back.

import { createEngine, fromTriplets } from "segsum";

const SIDE = 64;
const n = SIDE * SIDE;

// Each cell becomes the mean of itself and its four neighbours, on a torus.
const triplets = { rows: n, cols: n, rowIdx: [], colIdx: [], values: new Float32Array(5 * n).fill(0.2) };
for (let cell = 0; cell < n; cell++) {
  for (const [dx, dy] of [
    [0, 0],
    [1, 0],
    [SIDE - 1, 0],
    [0, 1],
    [0, SIDE - 1],
  ]) {
    triplets.rowIdx.push(cell);
    triplets.colIdx.push(((cell + dx) % SIDE) + ((Math.floor(cell / SIDE) + dy) % SIDE) * SIDE);
  }
}

const device = await (await navigator.gpu.requestAdapter()).requestDevice();
const engine = await createEngine({ backend: "gpu", device });
const step = await engine.load(fromTriplets(triplets));

const u = device.createBuffer({ size: 4 * n, usage: GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST });
device.queue.writeBuffer(u, 4 * (n / 2 + SIDE / 2), Float32Array.of(300));

const canvas = document.querySelector("canvas");
const context = canvas.getContext("webgpu");
const format = navigator.gpu.getPreferredCanvasFormat();
context.configure({ device, format });
const module = device.createShaderModule({
  code: `
    @group(0) @binding(0) var<storage> u: array<f32>;
    @vertex fn cover(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
      return vec4f(f32(i % 2) * 4 - 1, f32(i / 2) * 4 - 1, 0, 1);
    }
    @fragment fn paint(@builtin(position) at: vec4f) -> @location(0) vec4f {
      let cell = vec2u(at.xy) * ${SIDE} / ${canvas.width};
      return vec4f(u[cell.y * ${SIDE} + cell.x] * vec3f(3, 1, 0.3), 1);
    }`,
});
const pipeline = device.createRenderPipeline({
  layout: "auto",
  vertex: { module },
  fragment: { module, targets: [{ format }] },
});
const bindings = device.createBindGroup({
  layout: pipeline.getBindGroupLayout(0),
  entries: [{ binding: 0, resource: { buffer: u } }],
});

for (let frame = 1; ; frame++) {
  await step.multiply(u, { out: u });
  await new Promise(requestAnimationFrame);
  const encoder = device.createCommandEncoder();
  const pass = encoder.beginRenderPass({
    colorAttachments: [{ view: context.getCurrentTexture().createView(), loadOp: "clear", storeOp: "store" }],
  });
  pass.setPipeline(pipeline);
  pass.setBindGroup(0, bindings);
  pass.draw(3);
  pass.end();
  device.queue.submit([encoder.finish()]);
  document.querySelector("output").value = frame;
}
