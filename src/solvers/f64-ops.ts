import { RECORD_BYTES, VECTOR_CHUNK, VectorOperation } from "../../assembly/protocol.js";
import { Arena } from "../cpu/heap.js";
import type { Address } from "../cpu/kernels.js";
import { CallbackBuffers } from "../program/callback.js";
import { EXACT, type System } from "./matrix/stored.js";
import { enqueue } from "../engine/tasks.js";
import type { Task } from "../pending.js";

/** An f64 vector in Wasm memory. */
export interface Slab {
  address: Address;
  length: number;
}

/** Within these, a sum of squares has neither overflowed nor lost digits to underflow. */
const SAFE_SQUARES = [1e-280, 1e280];

/** Arithmetic in f64 on the CPU, by which every result is judged, wherever the iteration ran. */
export class F64Ops {
  private readonly arena: Arena;
  private readonly callbacks = new CallbackBuffers();
  private readonly dotStep: Address;

  constructor(readonly system: System) {
    this.arena = new Arena(system.runtime.heap);
    // The step, its result and its partial sums.
    this.dotStep = this.arena.allocate(
      2 * RECORD_BYTES + 8 * Math.ceil(Math.max(system.rows, system.cols) / VECTOR_CHUNK),
    );
  }

  slab(length: number): Slab {
    return { address: this.arena.allocate(8 * length), length };
  }

  /** Good until the next allocation. */
  view({ address, length }: Slab): Float64Array {
    return this.arena.heap.floats("f64", address, length) as Float64Array;
  }

  /** out = a·x + b·y */
  combine(out: Slab, a: number, x: Slab, b = 0, y = x): Task {
    const { runtime } = this.system;
    return enqueue(runtime, () =>
      runtime.combine("f64", out.length, out.address, a, x.address, b, y.address),
    );
  }

  /** out = A·x, or Aᵀ·x */
  *apply(x: Slab, out: Slab, transposed = false): Task {
    const { runtime } = this.system;
    const map = yield* this.system.map(EXACT, transposed);
    if (map.kind === "callback")
      yield* this.callbacks.call(
        map,
        () => this.view(x),
        () => this.view(out),
      );
    if (map.kind !== "matrix") return;
    yield* enqueue(runtime, () => {
      map.matrix.describeProduct(runtime.passes, x.address, out.address);
      return runtime.runPasses(runtime.passes, map.matrix.work);
    });
  }

  *norm(x: Slab): Task<number> {
    const { runtime } = this.system;
    const { heap, passes } = runtime;
    const result = this.dotStep + RECORD_BYTES;
    yield* enqueue(runtime, () => {
      heap.kernels.describeVectorStep(
        this.dotStep,
        VectorOperation.Dot,
        result + RECORD_BYTES,
        x.address,
        x.address,
        result,
        result,
      );
      heap.kernels.describeVectorPass(
        passes,
        true,
        x.length,
        Math.ceil(x.length / VECTOR_CHUNK),
        this.dotStep,
        1,
      );
      return runtime.runPasses(passes, x.length);
    });
    const square = heap.f64[result / 8];
    if (square > SAFE_SQUARES[0] && square < SAFE_SQUARES[1]) return Math.sqrt(square);
    const values = this.view(x);
    const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    return largest && largest * Math.sqrt(values.reduce((sum, value) => sum + (value / largest) ** 2, 0));
  }

  dispose(): void {
    this.arena.dispose();
  }
}
