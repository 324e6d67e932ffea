import type { Address } from "../cpu/address.js";
import { HeapMatrix } from "../cpu/heap-matrix.js";
import { Arena } from "../cpu/heap.js";
import { directKernels } from "../cpu/kernels.js";

/** A matrix without the zeros that it stores off its diagonal, which would cost as much fill as any other entry. */
export class Nonzeros {
  private constructor(
    private readonly arena: Arena,
    readonly matrix: HeapMatrix,
    private readonly leftOut: Address,
    private readonly zeros: number,
  ) {}

  /** Undefined if it stores none. The copy has no values yet. */
  static of({ heap, record, rows, cols, entries }: HeapMatrix): Nonzeros | undefined {
    const kernels = directKernels(heap);
    const zeros = kernels.countStoredZeros(record, 0, rows);
    if (zeros === 0) return undefined;
    const arena = new Arena(heap);
    return arena.orDispose(() => {
      const copy = arena.own(
        new HeapMatrix(heap, { rows, cols, precision: "f64", entries: entries - zeros }),
      );
      const leftOut = arena.allocate(4 * (zeros + 1));
      kernels.listNonzeros(record, rows, copy.record, leftOut);
      return new Nonzeros(arena, copy, leftOut, zeros);
    });
  }

  /** False if an entry that was left out is no longer 0. */
  takeValues({ heap, record }: HeapMatrix): boolean {
    return directKernels(heap).copyNonzeros(record, this.matrix.record, this.leftOut, this.zeros) === 1;
  }

  dispose(): void {
    this.arena.dispose();
  }
}
