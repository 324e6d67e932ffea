// Imports from the module of the dense kernels. src/cpu/instances.ts makes the link.

import { Doubles } from "../common/doubles";
import { ActiveFront } from "./active-front";

export declare function updateColumns(active: ActiveFront, firstTile: i32, endTile: i32): void;
export declare function updateCopy(active: ActiveFront, copy: Doubles, pack: usize, weights: usize): void;
