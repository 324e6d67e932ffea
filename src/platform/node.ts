import nodeEndpoint from "comlink/dist/esm/node-adapter.mjs";
import workerSource from "#embedded/worker-node";
import { messageOf } from "../errors.js";
import { usableCores } from "./node-cores.js";
import type { Platform } from "./platform.js";

/** Stays referenced for good: Dawn can crash when it is collected before its devices. */
let dawn: Promise<GPU> | undefined;

const DRIVER_ADVICE =
  "set up a Vulkan, Metal or Direct3D 12 driver, or point VK_ICD_FILENAMES at a software driver such as SwiftShader";

function loadAdvice(error: unknown): string {
  // The package may be there, and lack its native part for this system.
  const isMissing = /Cannot find (package|module) ['"]webgpu['"]/.test(messageOf(error));
  return isMissing ? 'install the package "webgpu"' : 'use a system on which the package "webgpu" loads';
}

async function loadDawn(): Promise<GPU> {
  // A variable keeps bundlers from following this import to a native module.
  const name = "webgpu";
  const { create } = await import(/* webpackIgnore: true */ /* @vite-ignore */ name).catch(
    (error: unknown) => {
      platform.adapterAdvice = loadAdvice(error);
      throw new Error(
        `the optional package "webgpu" could not be loaded (${messageOf(error).split("\n")[0]})`,
      );
    },
  );
  return create(process.env.SEGSUM_DAWN_FLAGS?.split(" ") ?? []);
}

export const platform: Platform = {
  cores: usableCores,
  sharingObstacle: () => undefined,

  async startWorker(_url, onDeath) {
    // A program without workers should not pay for loading this. With no wait, they start while the caller copies its matrix.
    const { Worker } =
      process.getBuiltinModule?.("node:worker_threads") ?? (await import("node:worker_threads"));
    // The application's flags, such as a loader or --input-type, are not meant for this script.
    const worker = new Worker(workerSource, { eval: true, execArgv: [] });
    worker.on("error", (error) => onDeath(messageOf(error)));
    worker.on("exit", (status) => onDeath(`it exited with status ${status}`));
    let terminated = false;
    return {
      endpoint: {
        ...nodeEndpoint(worker),
        // Comlink sends a last message when its proxy is collected, and Bun 1.3 throws if the worker is gone by then.
        postMessage: (message) => terminated || worker.postMessage(message),
      },
      keepAlive: (alive) => (alive ? worker.ref() : worker.unref()),
      async terminate() {
        terminated = true;
        worker.ref();
        await worker.terminate();
      },
    };
  },

  gpu: async () => globalThis.navigator?.gpu ?? (await (dawn ??= loadDawn())),

  adapterAdvice: DRIVER_ADVICE,
  // Dawn for Node dies of a segmentation fault on a shared view.
  uploadsSharedViews: false,
  yieldToEvents: () => new Promise((resolve) => setImmediate(resolve)),
};
