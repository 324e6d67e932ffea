import type { Task } from "../pending.js";
import { offset, type Address } from "./address.js";
import { inRanges, withArena, type Executor } from "./executor.js";
import type { F64Vector } from "./heap-vector.js";
import type { Arena, Heap } from "./heap.js";
import { productKernels } from "./kernels.js";

/** A small dense matrix, as a list of columns. */
export type Columns = Float64Array[];

/** Vectors start on cache lines. */
const LINE = 8;
/** The nanoseconds of one multiplication and addition. */
const TERM_NS = 0.25;

class BlockVector implements F64Vector {
  readonly precision = "f64";

  constructor(
    readonly heap: Heap,
    readonly address: Address,
    readonly length: number,
  ) {}

  get view(): Float64Array {
    return this.heap.doubles(this.address, this.length);
  }

  dispose(): void {}
}

/** f64 vectors of one length, side by side in Wasm memory, with zeros between them. */
export class VectorBlock {
  private constructor(
    private readonly heap: Heap,
    readonly address: Address,
    readonly length: number,
    readonly count: number,
    readonly stride: number,
  ) {}

  /** The contents of the vectors are undefined at first. */
  static allocate(arena: Arena, length: number, count: number): VectorBlock {
    const { heap } = arena;
    // With an odd number of lines, the vectors do not compete for the same places in the cache.
    const stride = LINE * (Math.ceil(length / LINE) | 1);
    heap.checkRoom(`${count} vectors`, 8 * stride * count);
    const address = arena.allocate(8 * stride * count);
    for (let index = 0, start = address / 8; index < count; index++, start += stride)
      heap.f64.fill(0, start + length, start + stride);
    return new VectorBlock(heap, address, length, count, stride);
  }

  part(first: number, count: number): VectorBlock {
    const { heap, address, length, stride } = this;
    if (first + count > this.count)
      throw new Error(`a block of ${this.count} has no vector ${first + count - 1}`);
    return new VectorBlock(heap, offset(address, 8 * stride * first), length, count, stride);
  }

  vector(index: number): F64Vector {
    return new BlockVector(this.heap, this.part(index, 1).address, this.length);
  }
}

function* takeInnerProducts(
  temporary: Arena,
  executor: Executor,
  x: VectorBlock,
  y: VectorBlock,
): Task<Columns> {
  const { heap } = executor;
  const { stride } = x;
  const table = temporary.allocate(8 * x.count * y.count);
  yield* inRanges(
    executor,
    TERM_NS * stride * x.count * y.count,
    Math.ceil(y.count / 2),
    function* (ns, from, to) {
      const { address, count } = y.part(2 * from, Math.min(2 * to, y.count) - 2 * from);
      const sums = offset(table, 16 * x.count * from);
      yield* executor.share(ns, (pass) =>
        productKernels(heap).describeColumns(
          pass,
          false,
          x.address,
          x.count,
          address,
          count,
          stride,
          stride,
          sums,
        ),
      );
      return 0;
    },
  );
  return Array.from({ length: y.count }, (_, j) =>
    heap.doubles(offset(table, 8 * x.count * j), x.count).slice(),
  );
}

/** xᵀ·y */
export function innerProducts(executor: Executor, x: VectorBlock, y: VectorBlock): Task<Columns> {
  return withArena(executor.heap, takeInnerProducts, executor, x, y);
}

function* mixInto(
  temporary: Arena,
  executor: Executor,
  x: VectorBlock,
  factors: Columns,
  y: VectorBlock,
): Task {
  const { heap } = executor;
  const { stride } = x;
  if (y.count === 0) return;
  const table = temporary.allocate(8 * x.count * y.count);
  factors.forEach((column, j) => heap.f64.set(column, table / 8 + x.count * j));
  yield* inRanges(executor, TERM_NS * stride * x.count * y.count, stride / LINE, function* (ns, first, end) {
    const [from, to] = [x, y].map(({ address }) => offset(address, 8 * LINE * first));
    const length = LINE * (end - first);
    yield* executor.share(ns, (pass) =>
      productKernels(heap).describeColumns(pass, true, from, x.count, to, y.count, length, stride, table),
    );
    return 0;
  });
}

/** y = x·factors. The two blocks may overlap. */
export function mix(executor: Executor, x: VectorBlock, factors: Columns, y: VectorBlock): Task {
  return withArena(executor.heap, mixInto, executor, x, factors, y);
}
