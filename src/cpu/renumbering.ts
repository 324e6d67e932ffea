// A mesher's numbering scatters the elements of x that neighbouring rows read. The order of a breadth-first search brings them
// together, as in Cuthill and McKee's method.

import { findBlockSize } from "../matrix/block-size.js";
import type { Cut } from "../matrix/cuts.js";
import type { Floats, Precision } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import { NULL, type Address } from "./address.js";
import { inParallel, type Caller } from "./executor.js";
import { HeapMatrix } from "./heap-matrix.js";
import { Arena, type Heap } from "./heap.js";
import { commonKernels, productKernels } from "./kernels.js";
import { nextPass } from "./passes.js";

/**
 * The cache lines of x that a renumbering must save for each row. To permute x and y in each product costs about two. A solve
 * permutes them once, and has only the copy to repay.
 */
export const LEAST_SAVING = { inEachProduct: 2, once: 0.5 };
/** With fewer rows, x stays in the second-level cache in any order, and 16 bits hold each index. */
const LEAST_ROWS = 2 ** 16;
/** The lines for each row in a good order: those of its own level, and of the levels on either side. */
const FEWEST_LINES = 3 / 8;
/** The test looks at windows of so many rows: one for each `spacing` rows, and at most `most`. */
const WINDOWS = { rows: 1024, spacing: 2 ** 14, most: 8 };
/** No level of a solid mesh has more than about so many times rows^⅔. A wider one shows a graph that no order makes local. */
const WIDEST_LEVEL = 12;
/** Both loops jump from row to row. */
const NS = { entry: 3, row: 60 };

function timeToVisit({ rows, entries }: HeapMatrix): number {
  return NS.entry * entries + NS.row * rows;
}

function linesPerRow({ heap, record, rows }: HeapMatrix, order = NULL, places = NULL): number {
  const windows = Math.min(Math.floor(rows / WINDOWS.spacing), WINDOWS.most);
  const words = Math.ceil(rows / 32);
  return heap.borrow([4 * words], (stamps) => {
    heap.indices(stamps, words).fill(0);
    let lines = 0;
    for (let window = 1; window <= windows; window++) {
      const first = Math.floor(((window - 0.5) * rows) / windows);
      lines += productKernels(heap).countLines(
        record,
        order,
        places,
        first,
        first + WINDOWS.rows,
        stamps,
        window,
      );
    }
    return lines / (windows * WINDOWS.rows);
  });
}

export class Renumbering {
  /** The old number for each new one, and the reverse. */
  readonly order: Address;
  private readonly places: Address;
  private readonly arena: Arena;

  private constructor(
    private readonly heap: Heap,
    private readonly size: number,
  ) {
    const arena = (this.arena = new Arena(heap));
    this.order = arena.allocate(4 * size);
    this.places = arena.orDispose(() => arena.allocate(4 * size));
  }

  /** Whether a matrix is large enough for one, and of the right shape. */
  static mayServe({ rows, cols }: { rows: number; cols: number }): boolean {
    return rows === cols && rows >= LEAST_ROWS;
  }

  /** Undefined unless it saves so many lines for each row. Blocks of rows stay together; by default the pattern tells their size. */
  static *find(
    caller: Caller,
    matrix: HeapMatrix,
    leastSaving: number,
    blockSize?: number,
  ): Task<Renumbering | undefined> {
    const { heap, record, rows } = matrix;
    const allowed = Renumbering.mayServe(matrix) ? linesPerRow(matrix) - leastSaving : 0;
    if (allowed < FEWEST_LINES) return undefined;
    const temporary = new Arena(heap);
    try {
      const found = temporary.own(new Renumbering(heap, rows));
      const { order, places } = found;
      const [size, enough] = [
        blockSize ?? findBlockSize(matrix.csr),
        Math.floor(WIDEST_LEVEL * rows ** (2 / 3)),
      ];
      const { widestLevel } = commonKernels(heap);
      // Until the order is known, the places lend their room to the search.
      if (
        (yield* caller.call(timeToVisit(matrix), widestLevel, record, rows, size, enough, order, places)) >
        enough
      )
        return undefined;
      productKernels(heap).invertOrder(order, places, rows);
      return linesPerRow(matrix, order, places) <= allowed ? temporary.handOver(found) : undefined;
    } finally {
      temporary.dispose();
    }
  }

  /** A copy of a matrix in the new numbering, or with `isBack` in the old one again. */
  *applyTo(caller: Caller, arena: Arena, source: HeapMatrix, isBack = false): Task<HeapMatrix> {
    const { heap, size } = this;
    const [order, places] = isBack ? [this.places, this.order] : [this.order, this.places];
    const target = arena.own(new HeapMatrix(heap, source));
    const { renumberRowPtr, renumberRows } = productKernels(heap);
    renumberRowPtr(source.record, target.record, order, size);
    yield* inParallel(caller, timeToVisit(source), size, renumberRows, (first, end) => [
      source.record,
      target.record,
      places,
      first,
      end,
    ]);
    return target;
  }

  /** Writes the pass that copies x to y in the new numbering, or with `isBack` in the old one. Returns the address behind it. */
  describeCopy(pass: Address, precision: Precision, x: Address, y: Address, isBack = false): Address {
    productKernels(this.heap).describeGather(
      pass,
      precision === "f64",
      isBack ? this.places : this.order,
      x,
      y,
      this.size,
    );
    return nextPass(pass);
  }

  /** A copy of a vector in the new numbering. */
  arrange(vector: Float64Array): Float64Array {
    const order = this.heap.indices(this.order, this.size);
    return vector.map((_, place) => vector[order[place]]);
  }

  /** Gives the means to pick a range of the new matrix's values out of the old one's. It is good until the next allocation. */
  valuePicker(rowPtr: Uint32Array, values: Floats): (target: Floats, first: Cut, end: Cut) => void {
    const [order, places] = [this.order, this.places].map((list) => this.heap.indices(list, this.size));
    const oldStarts = new Uint32Array(this.size + 1);
    for (let row = 0; row < this.size; row++)
      oldStarts[row + 1] = oldStarts[row] + rowPtr[places[row] + 1] - rowPtr[places[row]];
    return (target, first, end) => {
      for (let { row, entry } = first; entry < end.entry; row++) {
        const shift = oldStarts[order[row]] - rowPtr[row];
        for (const stop = Math.min(rowPtr[row + 1], end.entry); entry < stop; entry++)
          target[entry - first.entry] = values[entry + shift];
      }
    };
  }

  dispose(): void {
    this.arena.dispose();
  }
}
