// Makes a software device pass for hardware, with hardware's faults if wanted. Its shaders still really run.

export interface Disguise {
  /** Added to every wait for the device, as Firefox's timer does. */
  waitMs?: number;
  /** What the driver makes of a shader's text. */
  edit?(code: string): string;
  subgroupMinSize?: number;
}

/** What the device has been asked to do. A submit is a list of its dispatches. */
export interface DeviceLog {
  shaders: number;
  blockingCompiles: number;
  bindGroups: number;
  waits: number;
  submits: { label: string; workgroups: number }[][];
}

/** Puts `around` in the place of an object's method. */
function wrap<T extends object, Name extends keyof T>(
  target: T,
  name: Name,
  around: T[Name] extends (...args: infer Args) => infer Result
    ? (original: (...args: Args) => Result, ...args: Args) => Result
    : never,
): void {
  const original = (target[name] as () => unknown).bind(target);
  Object.defineProperty(target, name, { value: around.bind(undefined, original), configurable: true });
}

export function disguise(
  device: GPUDevice,
  { waitMs = 0, edit, subgroupMinSize = 32 }: Disguise = {},
): DeviceLog {
  const log: DeviceLog = { shaders: 0, blockingCompiles: 0, bindGroups: 0, waits: 0, submits: [] };
  const value = { vendor: "disguised", isFallbackAdapter: false, subgroupMinSize };
  Object.defineProperty(device, "adapterInfo", { value });

  const delayed = async (waiting: Promise<unknown>): Promise<undefined> => {
    log.waits++;
    await waiting;
    if (waitMs > 0) await new Promise((resolve) => setTimeout(resolve, waitMs));
  };
  const { queue } = device;
  Object.defineProperty(device, "queue", { value: queue });
  wrap(queue, "onSubmittedWorkDone", (original) => delayed(original()));
  wrap(device, "createBuffer", (original, descriptor) => {
    const buffer = original(descriptor);
    wrap(buffer, "mapAsync", (map, ...args) => delayed(map(...args)));
    return buffer;
  });
  wrap(device, "createShaderModule", (original, descriptor) => {
    log.shaders++;
    return original({ ...descriptor, code: edit?.(descriptor.code) ?? descriptor.code });
  });
  wrap(
    device,
    "createComputePipeline",
    (original, descriptor) => (log.blockingCompiles++, original(descriptor)),
  );
  wrap(device, "createBindGroup", (original, descriptor) => (log.bindGroups++, original(descriptor)));
  wrap(device, "createCommandEncoder", (original, ...args) => {
    const encoder = original(...args);
    const dispatches: DeviceLog["submits"][number] = [];
    log.submits.push(dispatches);
    wrap(encoder, "beginComputePass", (begin, ...args) => {
      const pass = begin(...args);
      let label = "";
      wrap(pass, "setPipeline", (set, pipeline) => (({ label } = pipeline), set(pipeline)));
      wrap(pass, "dispatchWorkgroups", (dispatch, ...sizes) => {
        dispatches.push({ label, workgroups: sizes[0] });
        return dispatch(...sizes);
      });
      return pass;
    });
    return encoder;
  });
  return log;
}
