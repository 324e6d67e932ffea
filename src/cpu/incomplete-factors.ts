// The factors of ILU(0) in Wasm memory. assembly/amg/incomplete.ts has the kernels, and explains the blocks.

import { RECORD_BYTES } from "../../assembly/protocol.js";
import type { Precision } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import { NULL, offset, type Address } from "./address.js";
import { inParallel, rangesOf, withArena, type Executor } from "./executor.js";
import { HeapMatrix, timeToRead } from "./heap-matrix.js";
import { HeapVector } from "./heap-vector.js";
import { Arena, type Heap } from "./heap.js";
import { multigridKernels, productKernels } from "./kernels.js";
import type { PassMap } from "./passes.js";
import { countedEntries, transpose } from "./sparse-product.js";

/** A shorter block does not repay handing it to a thread. */
const LEAST_BLOCK_ROWS = 2048;

/** See `eliminateRows` for the first three. */
export interface IncompleteRule {
  shift: number;
  sign: number;
  compensates: boolean;
  mostBlocks: number;
  /** Takes the upper triangle from the lower, so that the factors are symmetric even if rounding has spoilt the matrix. */
  isSymmetric: boolean;
}

export class IncompleteFactors {
  private readonly arena: Arena;
  private lower!: HeapMatrix;
  private upper!: HeapMatrix;
  private inversePivots!: HeapVector;
  private cuts = NULL;
  private blocks = 0;

  private constructor(private readonly heap: Heap) {
    this.arena = new Arena(heap);
  }

  /** Undefined if a pivot fails. */
  static *of(
    executor: Executor,
    arena: Arena,
    matrix: HeapMatrix,
    rule: IncompleteRule,
  ): Task<IncompleteFactors | undefined> {
    const factors = arena.own(new IncompleteFactors(arena.heap));
    const isDone = yield* withArena(arena.heap, function* (temporary) {
      const record = temporary.allocate(RECORD_BYTES);
      yield* factors.cut(executor, temporary, matrix, rule.mostBlocks);
      yield* factors.split(executor, record, matrix, rule.isSymmetric);
      return yield* factors.eliminate(executor, temporary, record, matrix, rule);
    });
    if (isDone) return factors;
    arena.drop(factors);
  }

  /** Applied in turn they give U⁻¹·L⁻¹: the first two from x to y, the others within y. `arena` owns any copy in f32. */
  sweeps(arena: Arena, precision: Precision): { forward: PassMap[]; backward: PassMap[] } {
    const { heap, cuts, blocks } = this;
    let { lower, upper, inversePivots } = this;
    if (precision === "f32") {
      [lower, upper] = [lower, upper].map(({ csr }) => arena.own(HeapMatrix.copyOf(heap, csr, precision)));
      inversePivots = arena.own(new HeapVector(heap, precision, lower.rows));
      inversePivots.view.set(this.inversePivots.view);
    }
    const passes = ({ record }: HeapMatrix, pivots: Address): PassMap[] =>
      [0, 1].slice(0, blocks).map((parity) => ({
        kind: "pass",
        describe: (pass, x, y) =>
          productKernels(heap).describeSubstitute(
            pass,
            record,
            pivots,
            x,
            y,
            offset(cuts, 4 * parity),
            (blocks + 1 - parity) >> 1,
          ),
      }));
    return { forward: passes(lower, NULL), backward: passes(upper, inversePivots.address).reverse() };
  }

  dispose(): void {
    this.arena.dispose();
  }

  private *cut(executor: Executor, temporary: Arena, matrix: HeapMatrix, mostBlocks: number): Task {
    const { heap } = this;
    const { record, rows } = matrix;
    const least = Math.max(Math.ceil(rows / mostBlocks), LEAST_BLOCK_ROWS);
    this.cuts = this.arena.allocate(4 * (mostBlocks + 1));
    heap.u32.set([0, rows], this.cuts / 4);
    this.blocks = 1;
    if (least >= rows) return;
    const reach = temporary.allocate(4 * rows);
    const { cutIntoBlocks } = multigridKernels(heap);
    this.blocks = yield* executor.call(
      timeToRead(matrix),
      cutIntoBlocks,
      record,
      rows,
      least,
      reach,
      this.cuts,
    );
    temporary.free(reach);
  }

  private *split(executor: Executor, record: Address, matrix: HeapMatrix, isSymmetric: boolean): Task {
    const { heap, arena } = this;
    const { rows } = matrix;
    const triangles = [0, 1].map(() =>
      arena.own(new HeapMatrix(heap, { rows, cols: rows, precision: "f64" })),
    );
    [this.lower, this.upper] = triangles;
    this.inversePivots = arena.own(new HeapVector(heap, "f64", rows));
    this.describe(record, matrix);
    const run = (ns: number): Task<number[]> =>
      inParallel(executor, ns, rows, multigridKernels(heap).splitRows, (first, end) => [record, first, end]);
    yield* run(timeToRead(matrix));
    for (const triangle of triangles) triangle.reserve(countedEntries(triangle));
    yield* run(8 * timeToRead(matrix));
    if (!isSymmetric) return;
    arena.drop(this.upper);
    this.upper = yield* transpose(executor, arena, this.lower);
    this.describe(record, matrix);
  }

  private describe(record: Address, matrix: HeapMatrix): void {
    const { heap, lower, upper, inversePivots, cuts } = this;
    const { describeIncomplete } = multigridKernels(heap);
    describeIncomplete(record, matrix.record, lower.record, upper.record, inversePivots.address, cuts);
  }

  /** The threads take a block each, and go through it a slice of time at once. */
  private *eliminate(
    executor: Executor,
    temporary: Arena,
    record: Address,
    { rows, entries }: HeapMatrix,
    { shift, sign, compensates }: IncompleteRule,
  ): Task<boolean> {
    const { heap, blocks } = this;
    const cuts = [...heap.indices(this.cuts, blocks + 1)];
    const places = Array.from({ length: Math.min(executor.threads, (blocks + 1) >> 1) }, () =>
      temporary.allocate(4 * rows),
    );
    for (const list of places) heap.indices(list, rows).fill(0);
    const nsPerRow = 10 + (entries / (rows || 1) + 2) ** 2;
    for (const parity of [0, 1]) {
      const waiting = cuts.slice(1).flatMap((end, block) => {
        const slices = Math.ceil((nsPerRow * (end - cuts[block])) / executor.sliceNs);
        return block % 2 === parity ? [rangesOf(cuts[block], end, slices)] : [];
      });
      for (
        let open;
        (open = waiting.filter(({ length }) => length > 0).slice(0, places.length)).length > 0;
      ) {
        const ranges = open.map((slices) => slices.shift() as [number, number]);
        const results = yield* executor.callEach(
          nsPerRow * ranges.reduce((sum, [first, end]) => sum + end - first, 0),
          multigridKernels(heap).eliminateRows,
          ranges.map((range, thread) => [record, places[thread], shift, sign, compensates, ...range]),
        );
        if (!results.every(Boolean)) return false;
      }
    }
    return true;
  }
}
