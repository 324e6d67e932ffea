import { HeapVector, type F64Vector } from "../../cpu/heap-vector.js";
import { Arena } from "../../cpu/heap.js";
import type { Runtime } from "../../engine/runtime.js";
import { F64Ops } from "../../operator/f64-ops.js";
import type { Shape } from "../options.js";

/** The f64 vectors of one right-hand side. */
export interface SideVectors {
  b: F64Vector;
  r: F64Vector;
  /** The iterate, the next one, and the best so far where that is another. */
  xs: [F64Vector, F64Vector, F64Vector];
  /** Only a direct solve with fixed rows needs it. */
  reducedB(): F64Vector;
}

/** What a solver keeps from one solve to the next, whatever the values, so that a repeated solve allocates nothing. */
export class Workspace {
  readonly ops: F64Ops;
  private readonly arena: Arena;
  private readonly sides: SideVectors[] = [];

  constructor(
    runtime: Runtime,
    private readonly shape: Shape,
  ) {
    this.arena = new Arena(runtime.heap);
    this.ops = new F64Ops(runtime, this.arena, Math.max(shape.rows, shape.cols));
  }

  /** For one of the right-hand sides that are solved together. */
  side(index: number): SideVectors {
    const { arena, shape } = this;
    const [r, x] = [shape.rows, shape.cols].map(
      (length) => () => arena.own(new HeapVector(arena.heap, "f64", length)),
    );
    let reduced: F64Vector | undefined;
    return (this.sides[index] ??= { b: r(), r: r(), xs: [x(), x(), x()], reducedB: () => (reduced ??= r()) });
  }

  dispose(): void {
    this.arena.dispose();
  }
}
