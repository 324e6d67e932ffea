// The one suite that every backend passes, in every runtime.

import { algorithmCases } from "./algorithm.js";
import { Context } from "./context.js";
import { productCases } from "./products.js";
import { propertyCases } from "./properties.js";
import { solveCases } from "./solves.js";

export const CASES = { ...algorithmCases, ...productCases, ...propertyCases, ...solveCases };

let context;

/** Runs one case, and gives the engine's info. */
export async function runCase(backend, name, options) {
  if (context?.backend !== backend) {
    await finish();
    context = new Context(backend, options);
  }
  await CASES[name](context);
  await context.checkHealthy();
  return (await context.engine()).info;
}

export async function finish() {
  await context?.dispose();
  context = undefined;
}
