// Without isolation there are no workers, and Wasm memory is detached when it grows. The shaders are the same.

import { testInChromium } from "./in-chromium.js";
import { CASES } from "./suite.js";

/** These compile many or large shaders, and would show nothing that they do not show in the isolated page. */
const REPEATS = [
  // It varies only the tile.
  "the paper's parameters and the defaults",
  // There is only one thread here.
  "the same options give the same bits, on any number of threads",
  // One of its engines has `workers: false`, which takes the same path.
  "any pattern, tile, split and thread count gives the plain loop's product",
];

testInChromium({
  isolated: false,
  backends: ["gpu", "hybrid"],
  names: Object.keys(CASES).filter((name) => !REPEATS.includes(name)),
});
