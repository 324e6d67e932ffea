// The errors after which another device may take over.

import { SegsumError } from "../errors.js";

const OUT_OF_GPU_MEMORY = "the GPU is out of memory";
const BAD_KERNEL = "the driver cannot run a kernel";

/** Whether the error says that the GPU cannot do the work, as opposed to that the work was wrong. */
export function isGpuFault(error: unknown): error is SegsumError {
  return (
    error instanceof SegsumError &&
    (error.code === "device-lost" || error.cause === OUT_OF_GPU_MEMORY || error.cause === BAD_KERNEL)
  );
}

export function kernelFault(evidence: string): SegsumError {
  return new SegsumError("gpu-error", `${BAD_KERNEL} (${evidence})`, { cause: BAD_KERNEL });
}

export function isKernelFault(error: unknown): error is SegsumError {
  return error instanceof SegsumError && error.cause === BAD_KERNEL;
}

export function outOfGpuMemory(error: GPUError): SegsumError {
  const message = `${OUT_OF_GPU_MEMORY} (${error.message.trim()}); dispose of operators and vectors, or use the "cpu" backend`;
  return new SegsumError("out-of-memory", message, { cause: OUT_OF_GPU_MEMORY });
}
