// Makes a use of freed Wasm memory show as NaN, in whatever imports this.

import { Heap } from "../../src/cpu/heap.js";

Heap.poisonsFreedBlocks = true;
