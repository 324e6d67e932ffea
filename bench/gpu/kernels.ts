import type { Csr, Operator } from "segsum";
import type { LoadedOperator } from "../../src/engine/operator.js";
import { requestDevice } from "../../src/gpu/device.js";
import { encodeAll } from "../../src/gpu/dispatch.js";
import { Usage } from "../../src/gpu/gpu.js";
import type { Contender } from "../timing.js";
import code from "./csr-kernels.wgsl";
import { KernelTimer } from "./kernel-timer.js";

const ROWS_IN_A_WORKGROUP = { scalar: 128, vector: 4 };

/** A device with its adapter's real limits and with the features that segsum can use. */
export async function openDevice(gpu: GPU | undefined): Promise<GPUDevice | undefined> {
  const adapter = await gpu?.requestAdapter({ powerPreference: "high-performance" });
  return adapter ? requestDevice(adapter) : undefined;
}

/** The kernels of an f32 operator on this device, and CSR-scalar and CSR-vector, all timed in the same way. */
export function gpuKernels(
  device: GPUDevice,
  [name, operator]: [string, Operator],
  matrix: Csr,
  x: Float32Array,
): { contenders: Contender[]; dispose(): void } {
  const { rows, rowPtr, colIdx, values } = matrix;
  const buffers = [rowPtr, colIdx, Float32Array.from(values), x, new Float32Array(rows)].map((array) => {
    const buffer = device.createBuffer({
      size: Math.max(array.byteLength, 4),
      usage: Usage.Data,
    });
    device.queue.writeBuffer(buffer, 0, array as Uint32Array<ArrayBuffer>);
    return buffer;
  });
  const y = buffers[4];
  const readBack = device.createBuffer({ size: y.size, usage: Usage.ReadBack });
  const module = device.createShaderModule({ code });

  const clock = new KernelTimer(device);

  // It clears y, so that the next kernel's check cannot pass on this one's result.
  const result = async (): Promise<Float32Array> => {
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(y, 0, readBack, 0, y.size);
    encoder.clearBuffer(y);
    device.queue.submit([encoder.finish()]);
    await readBack.mapAsync(Usage.MapRead);
    const copy = new Float32Array(readBack.getMappedRange().slice(0, 4 * rows));
    readBack.unmap();
    return copy;
  };

  const peers = Object.entries(ROWS_IN_A_WORKGROUP).map(([entryPoint, rowsEach]): Contender => {
    const pipeline = device.createComputePipeline({ layout: "auto", compute: { module, entryPoint } });
    const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
    const bindings = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    const workgroups = Math.max(1, Math.ceil(rows / rowsEach));
    const layers = Math.ceil(workgroups / 65535);
    const multiply = (pass: GPUComputePassEncoder): void => {
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, bindings);
      pass.dispatchWorkgroups(Math.ceil(workgroups / layers), layers);
    };
    return { name: `CSR-${entryPoint}`, time: clock.timer(multiply, values.length), result };
  });

  const dispatches = (operator as LoadedOperator).loaded.gpu?.dispatches(buffers[3], y) ?? [];
  const multiply = (pass: GPUComputePassEncoder): void => encodeAll(pass, dispatches);
  return {
    contenders: [{ name, time: clock.timer(multiply, values.length), result }, ...peers],
    dispose() {
      for (const buffer of [...buffers, readBack]) buffer.destroy();
      clock.dispose();
    },
  };
}
