// Runs the conformance suite's GPU cases in whatever runtime this is, and prints the outcomes as JSON.

import { finish, namesFor, runCase } from "../conformance/suite.js";

const failures = [];
let info;
for (const backend of process.argv.slice(2)) {
  for (const name of namesFor(backend)) {
    try {
      info = await runCase(backend, name);
    } catch (error) {
      failures.push(`${backend}: ${name}: ${error.message} ${error.cause?.message ?? ""}`);
    }
  }
}
await finish();
console.log(JSON.stringify({ adapter: info?.adapter, failures }));
