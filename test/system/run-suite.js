// Runs the conformance suite on the backends that the arguments name, and prints the outcome as JSON.

import { runSuite } from "./outcome.js";

console.log(JSON.stringify(await runSuite(process.argv.slice(2))));
