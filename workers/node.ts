import { expose } from "comlink";
import nodeEndpoint from "comlink/dist/esm/node-adapter.mjs";
import { JobLoop } from "./job-loop.js";

// A dynamic import works whether Node takes this script for CommonJS or for a module.
void import("node:worker_threads").then(({ parentPort }) => {
  if (parentPort) expose(new JobLoop(parentPort), nodeEndpoint(parentPort));
});
