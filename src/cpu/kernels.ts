// The kernels of each Wasm module, over a heap's memory. A module is compiled when it is first asked for, and a bundle
// carries it only if it calls its function here. Do not keep the result: it holds the memory.

import type { Exports as CommonExports } from "#embedded/common-types";
import type { Exports as DirectExports } from "#embedded/direct-types";
import common from "#kernels/common";
import dense from "#kernels/dense";
import denseRelaxed from "#kernels/dense-relaxed";
import direct from "#kernels/direct";
import multigrid from "#kernels/multigrid";
import product from "#kernels/product";
import type { Exports as MultigridExports } from "#embedded/multigrid-types";
import type { Exports as ProductExports } from "#embedded/product-types";
import type { Address } from "./address.js";
import { isSupported, type EmbeddedModule } from "./compile.js";
import type { Heap } from "./heap.js";

export type ProductKernels = ProductExports<Address>;

export function commonKernels(heap: Heap): CommonExports<Address> {
  return heap.exportsOf(common) as CommonExports<Address>;
}

export function productKernels(heap: Heap): ProductKernels {
  return heap.exportsOf(product) as ProductKernels;
}

function denseModule(heap: Heap): EmbeddedModule {
  return isSupported(denseRelaxed, heap.isShared) ? denseRelaxed : dense;
}

export function directKernels(heap: Heap): DirectExports<Address> {
  return heap.exportsOf(direct, denseModule) as DirectExports<Address>;
}

export function multigridKernels(heap: Heap): MultigridExports<Address> {
  return heap.exportsOf(multigrid) as MultigridExports<Address>;
}
