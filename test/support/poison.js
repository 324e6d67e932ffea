// Makes a use of freed Wasm memory show as NaN.

import { Heap } from "../../src/cpu/heap.js";

Heap.poisonsFreedBlocks = true;
