// Browsers have relaxed SIMD, so the tests run with it on Node 20 too. test/conformance/plain-simd.test.js runs without it.

import { setFlagsFromString } from "node:v8";

if (process.versions.node.startsWith("20.")) setFlagsFromString("--experimental-wasm-relaxed-simd");
