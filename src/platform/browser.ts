import workerSource from "#embedded/worker-browser";
import type { Platform } from "./platform.js";

let blobUrl: string | undefined;

export const platform: Platform = {
  cores: () => globalThis.navigator?.hardwareConcurrency || 2,

  sharingObstacle: () =>
    globalThis.crossOriginIsolated
      ? undefined
      : 'the page is not cross-origin isolated (serve it with "Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp")',

  async startWorker(url, onDeath) {
    // A Blob starts wherever a bundler or a CDN has put this module.
    const worker = new Worker(
      url ?? (blobUrl ??= URL.createObjectURL(new Blob([workerSource], { type: "text/javascript" }))),
    );
    const advice = url
      ? `${url} did not load; serve the file "segsum/worker.js" there, with the page's isolation headers`
      : 'its script did not load; if a Content-Security-Policy forbids blob: workers, serve "segsum/worker.js" and pass workerUrl';
    worker.addEventListener("error", (event) => onDeath(event.message || advice));
    return { endpoint: worker, keepAlive() {}, terminate: async () => worker.terminate() };
  },

  async gpu() {
    const gpu = globalThis.navigator?.gpu;
    if (!gpu) throw new Error("this browser does not offer WebGPU here");
    return gpu;
  },

  adapterAdvice: "use a browser with WebGPU turned on, and a page on https or localhost",
  uploadsSharedViews: true,

  // Timers are clamped to 4 ms, and to a second in a hidden tab. Messages are not.
  yieldToEvents: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => {
        port1.close();
        resolve();
      };
      port2.postMessage(null);
    }),
};
