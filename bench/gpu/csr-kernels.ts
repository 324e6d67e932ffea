import type { Csr } from "segsum";
import { timed, type Contender } from "../timing.js";
import code from "./csr-kernels.wgsl";

const [MAP_READ, COPY_SOURCE, COPY_TARGET, STORAGE] = [0x1, 0x4, 0x8, 0x80];
const ROWS_IN_A_WORKGROUP = { scalar: 128, vector: 4 };

/** A device with its adapter's real limits and with the features that segsum can use. */
export async function openDevice(gpu: GPU | undefined): Promise<GPUDevice | undefined> {
  const adapter = await gpu?.requestAdapter();
  const limits = [
    "maxBufferSize",
    "maxStorageBufferBindingSize",
    "maxComputeWorkgroupStorageSize",
    "maxComputeInvocationsPerWorkgroup",
    "maxComputeWorkgroupSizeX",
  ] as const;
  return adapter?.requestDevice({
    requiredFeatures: (["subgroups", "timestamp-query"] as const).filter((feature) =>
      adapter.features.has(feature),
    ),
    requiredLimits: Object.fromEntries(limits.map((limit) => [limit, adapter.limits[limit]])),
  });
}

/** CSR-scalar and CSR-vector in f32. Like our resident product, each run is one submit that is waited for. */
export function csrKernels(
  device: GPUDevice,
  matrix: Csr,
  x: Float32Array,
): { contenders: Contender[]; dispose(): void } {
  const { rows, rowPtr, colIdx, values } = matrix;
  const buffers = [rowPtr, colIdx, Float32Array.from(values), x, new Float32Array(rows)].map((array) => {
    const buffer = device.createBuffer({
      size: Math.max(array.byteLength, 4),
      usage: STORAGE | COPY_SOURCE | COPY_TARGET,
    });
    device.queue.writeBuffer(buffer, 0, array as Uint32Array<ArrayBuffer>);
    return buffer;
  });
  const y = buffers[4];
  const readBack = device.createBuffer({ size: y.size, usage: MAP_READ | COPY_TARGET });
  const module = device.createShaderModule({ code });

  const submit = (record: (encoder: GPUCommandEncoder) => void): Promise<void> => {
    const encoder = device.createCommandEncoder();
    record(encoder);
    device.queue.submit([encoder.finish()]);
    return device.queue.onSubmittedWorkDone();
  };

  // It clears y, so that the next kernel's check cannot pass on this one's result.
  const result = async (): Promise<Float32Array> => {
    await submit((encoder) => {
      encoder.copyBufferToBuffer(y, 0, readBack, 0, y.size);
      encoder.clearBuffer(y);
    });
    await readBack.mapAsync(MAP_READ);
    const copy = new Float32Array(readBack.getMappedRange().slice(0, 4 * rows));
    readBack.unmap();
    return copy;
  };

  const contenders = Object.entries(ROWS_IN_A_WORKGROUP).map(([entryPoint, rowsEach]): Contender => {
    const pipeline = device.createComputePipeline({ layout: "auto", compute: { module, entryPoint } });
    const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
    const bindings = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    const workgroups = Math.max(1, Math.ceil(rows / rowsEach));
    const layers = Math.ceil(workgroups / 65535);
    const multiply = (encoder: GPUCommandEncoder): void => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, bindings);
      pass.dispatchWorkgroups(Math.ceil(workgroups / layers), layers);
      pass.end();
    };
    return { name: `CSR-${entryPoint}`, time: timed(() => submit(multiply)), result };
  });
  return { contenders, dispose: () => [...buffers, readBack].forEach((buffer) => buffer.destroy()) };
}
