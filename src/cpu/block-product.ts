import { BLOCK } from "../../assembly/protocol.js";
import { bytesOf } from "../matrix/floats.js";
import type { CpuMatrix } from "./cpu-matrix.js";
import { NULL, offset, type Address } from "./address.js";
import type { Heap } from "./heap.js";
import { nextPass } from "./passes.js";
import { productKernels } from "./kernels.js";

/** One of the vectors of a block. Nothing is written for it once the status at `state` is not 0. */
export interface BlockVector {
  x: Address;
  y: Address;
  state?: Address;
}

/** Room for the interleaved x and y. */
export function blockBytes({ rows, cols, chunks, precision }: CpuMatrix): number {
  return BLOCK * bytesOf(precision) * (cols + rows + chunks);
}

/**
 * Writes the two passes of a product with up to four vectors, and returns the address behind them.
 * `table` is a record's worth of memory. All of x is read before any y is written.
 */
export function describeBlockProduct(
  heap: Heap,
  pass: Address,
  matrix: CpuMatrix,
  vectors: BlockVector[],
  table: Address,
  room: Address,
): Address {
  const kernels = productKernels(heap);
  for (let index = 0; index < BLOCK; index++) {
    const { x, y, state = NULL } = vectors[index] ?? { x: vectors[0].x, y: NULL };
    kernels.describeBlockVector(table, index, x, y, state);
  }
  const { record, cols, chunks, precision, renumbering } = matrix;
  const products = offset(room, BLOCK * bytesOf(precision) * cols);
  kernels.describeBlockProduct(pass, record, table, room, products, cols, chunks, renumbering?.order ?? NULL);
  return nextPass(nextPass(pass));
}
