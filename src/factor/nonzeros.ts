import type { Address } from "../cpu/address.js";
import { HeapMatrix } from "../cpu/heap-matrix.js";
import { Arena } from "../cpu/heap.js";
import { directKernels } from "../cpu/kernels.js";

/**
 * Where the blocks between a mesh's nodes are fuller than this, they keep their zeros. Those fill in anyway, and whole nodes
 * order faster and better. Fields that do not touch each other leave a block half empty or more.
 */
const FULL_BLOCKS = 0.5;

/** A matrix without the zeros that it stores off its diagonal, which would cost as much fill as any other entry. */
export class Nonzeros {
  private constructor(
    private readonly arena: Arena,
    readonly matrix: HeapMatrix,
    private readonly leftOut: Address,
    private readonly zeros: number,
  ) {}

  /** Undefined if there are none to leave out. The copy has no values yet. */
  static of({ heap, record, values, rows, cols, entries }: HeapMatrix): Nonzeros | undefined {
    const kernels = directKernels(heap);
    const stored = kernels.countZeros(values, 0, entries);
    if (stored === 0) return undefined;
    const arena = new Arena(heap);
    return arena.orDispose(() => {
      const copy = arena.own(new HeapMatrix(heap, { rows, cols, precision: "f64", entries }));
      const leftOut = arena.allocate(4 * (stored + 1));
      const zeros = heap.borrow([4 * rows, 4 * rows], (nodeOf, marks) => {
        const leaveOut = (joinsRows: boolean): number => {
          kernels.findNodes(record, rows, joinsRows, nodeOf);
          return kernels.leaveOutZeroBlocks(record, rows, nodeOf, marks, copy.record, leftOut);
        };
        const inBlocks = leaveOut(true);
        return entries - stored > FULL_BLOCKS * (entries - inBlocks) ? inBlocks : leaveOut(false);
      });
      if (zeros === 0) return void arena.dispose();
      copy.trim();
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
