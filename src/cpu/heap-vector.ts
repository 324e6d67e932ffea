import { bytesOf, type Floats, type Precision } from "../matrix/floats.js";
import type { Address } from "./address.js";
import type { Heap } from "./heap.js";

type ArrayOf<P extends Precision> = P extends "f64" ? Float64Array : Floats;

/** A vector in Wasm memory. Its contents are undefined at first. */
export class HeapVector<P extends Precision = Precision> {
  readonly address: Address;

  constructor(
    readonly heap: Heap,
    readonly precision: P,
    readonly length: number,
  ) {
    this.address = heap.allocate(length * bytesOf(precision));
  }

  /** Good until the next allocation. */
  get view(): ArrayOf<P> {
    return this.heap.floats(this.precision, this.address, this.length) as ArrayOf<P>;
  }

  dispose(): void {
    this.heap.free(this.address);
  }
}

export type F64Vector = HeapVector<"f64">;
