// The one suite that every backend passes, in every runtime.

import { startEngine } from "../../src/engine/engine.js";
import { algorithmCases } from "./algorithm.js";
import { Context } from "./context.js";
import { directCases } from "./direct.js";
import { factorCases } from "./factors.js";
import { productCases } from "./products.js";
import { propertyCases } from "./properties.js";
import { scaleCases } from "./scales.js";
import { solveCases } from "./solves.js";

export const CASES = { ...algorithmCases, ...productCases, ...propertyCases, ...solveCases, ...scaleCases };

/** These use no GPU, and run on the "cpu" backend alone. */
const CPU_CASES = { ...directCases, ...factorCases };

export const namesFor = (backend) => Object.keys(backend === "cpu" ? { ...CASES, ...CPU_CASES } : CASES);

const contexts = new Map();
/** Compiling shaders is most of a software adapter's time, so all engines share this one's device and pipelines. */
let donor;

function contextOf(backend) {
  if (!contexts.has(backend)) {
    if (backend !== "cpu") donor ??= startEngine({ backend: "gpu", workers: false });
    contexts.set(backend, new Context(backend, backend === "cpu" ? undefined : donor));
  }
  return contexts.get(backend);
}

/** Runs one case, and gives the engine's info. */
export async function runCase(backend, name) {
  const context = contextOf(backend);
  await (CASES[name] ?? CPU_CASES[name])(context);
  await context.checkHealthy();
  return (await context.engine()).info;
}

export async function finish() {
  for (const context of contexts.values()) await context.dispose();
  contexts.clear();
  await (await donor)?.dispose();
  donor = undefined;
}
