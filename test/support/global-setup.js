import { adapterEnvironment, browserOptions } from "../../scripts/software-gpu.js";

// The test processes are forked after this, and inherit the environment.
export function setup({ provide }) {
  Object.assign(process.env, adapterEnvironment());
  provide("browser", browserOptions());
  if (!process.env.SEGSUM_DATA)
    console.error("SEGSUM_DATA is not set, so the tests on real files are skipped.");
}
