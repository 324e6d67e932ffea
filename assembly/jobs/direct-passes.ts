// Imports from the direct solver's module, which is loaded only when it is needed. src/cpu/instances.ts makes the link.

import { Pass } from "../common/pass";

export declare function runDirectChunk(pass: Pass, chunk: u32, thread: u32): void;
export declare function finishDirectPass(pass: Pass): void;
