import { finish, namesFor, runCase } from "../conformance/suite.js";

/** Runs the conformance suite on some backends, in whatever runtime this is. Gives the failures and the last engine's info. */
export async function runSuite(backends, isWanted = () => true) {
  const failures = [];
  let info;
  for (const backend of backends) {
    for (const name of namesFor(backend).filter((name) => isWanted(backend, name))) {
      try {
        info = await runCase(backend, name);
      } catch (error) {
        failures.push(`${backend}: ${name}: ${error.message} ${error.cause?.message ?? ""}`);
      }
    }
  }
  await finish();
  return { ...info, failures };
}
