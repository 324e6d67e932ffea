import type { F64Vector } from "../cpu/heap-vector.js";
import type { Task } from "../pending.js";
import type { Block, Vec } from "./recorder.js";

/** A recorded program with its memory, on one backend. An instance is a copy of the program, for one right-hand side. */
export interface Runner {
  /** Iterations in the first batch. */
  readonly firstBatch: number;
  /** How long it takes to hear back, however little has run. */
  readonly latencyMs: number;
  /** Iterations that should pass between two looks at the scalars. */
  readonly readInterval: number;

  /** Copies a vector in from f64 in Wasm memory, or out to it. */
  write(instance: number, vector: Vec, source: F64Vector): Task;
  read(instance: number, vector: Vec, target: F64Vector): Task;
  setScalars(instance: number, firstSlot: number, values: ArrayLike<number>): Task;
  /** The first `count` slots. A device also fetches `next`, if that is likely to be read next, and so saves a wait. */
  scalars(instance: number, count: number, next?: Vec): Task<Float64Array>;
  /** Runs blocks in order. An instance whose status is not 0 does nothing. A device may still be at work afterwards. */
  run(blocks: readonly Block[]): Task;
  /** Waits for the device. A look at the scalars or at a vector does that too. */
  settle?(): Task;
  dispose(): void;
}
