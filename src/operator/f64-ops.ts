import type { Address } from "../cpu/address.js";
import type { F64Vector } from "../cpu/heap-vector.js";
import type { Arena } from "../cpu/heap.js";
import { describeSquare, finishNorm, normBytes } from "../cpu/norm.js";
import { residualWithSizesNow, weightedNorm } from "../cpu/residual.js";
import type { Runtime } from "../engine/runtime.js";
import { enqueue } from "../engine/tasks.js";
import type { Task } from "../pending.js";
import { CallbackBuffers } from "../program/callback.js";
import { F64_ON_CPU } from "../program/program.js";
import type { SolverMatrix } from "./source.js";
import type { StoredMatrix } from "./stored.js";

/** Arithmetic in f64 on the CPU, by which every result is judged, wherever the iteration ran. */
export class F64Ops {
  private readonly callbacks = new CallbackBuffers();
  private readonly normRoom: Address;

  constructor(
    private readonly runtime: Runtime,
    arena: Arena,
    longestVector: number,
  ) {
    this.normRoom = arena.allocate(normBytes(longestVector));
  }

  /** out = a·x + b·y */
  combine(out: F64Vector, a: number, x: F64Vector, b = 0, y = x): Task {
    const { runtime } = this;
    return enqueue(runtime, () =>
      runtime.combine("f64", out.length, out.address, a, x.address, b, y.address),
    );
  }

  /** out = A·x, or Aᵀ·x */
  *apply(matrix: SolverMatrix, x: F64Vector, out: F64Vector, transposed = false): Task {
    const { runtime } = this;
    const map = yield* matrix.map(F64_ON_CPU, transposed);
    if (map.kind === "callback")
      return yield* this.callbacks.call(
        map,
        () => x.view,
        () => out.view,
      );
    const { cpu } = map.matrix;
    yield* enqueue(runtime, () => {
      cpu.describeProduct(runtime.passes, x.address, out.address);
      return runtime.runPasses(runtime.passes, cpu.work);
    });
  }

  /** The norms of b - A·x and of |b| + |A|·|x|, with the rows at one scale. It leaves those two in r and in `sizes`. */
  scaledResidualAndSizes(
    { plain, rowWeights }: StoredMatrix,
    x: F64Vector,
    b: F64Vector,
    r: F64Vector,
    sizes: F64Vector,
  ): number[] {
    residualWithSizesNow(plain, x, b, r, sizes);
    return [weightedNorm(r, rowWeights), weightedNorm(sizes, rowWeights)];
  }

  *norm(x: F64Vector): Task<number> {
    const { runtime, normRoom } = this;
    const { heap, passes } = runtime;
    yield* enqueue(runtime, () => {
      describeSquare(heap, passes, x, normRoom);
      return runtime.runPasses(passes, x.length);
    });
    return finishNorm(heap, x, normRoom);
  }
}
