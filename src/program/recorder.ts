// A method runs once, on symbols, and leaves a program: blocks of steps that any backend can run.

import {
  HISTORY_LENGTH,
  HISTORY_START,
  ScalarOperation as Op,
  VectorOperation,
} from "../../assembly/protocol.js";
import type { F64Vector } from "../cpu/heap-vector.js";
import type { PassMap } from "../cpu/passes.js";
import type { LoadedMatrix } from "../engine/loaded-matrix.js";

export interface Vec {
  readonly length: number;
  /** The contents of a vector that never changes. One in Wasm memory must outlive the program, and may be used in place. */
  readonly data?: Float64Array | F64Vector;
}

export function contentsOf(data: Float64Array | F64Vector): Float64Array {
  return "view" in data ? data.view : data;
}

export interface Scalar {
  readonly slot: number;
}

export type Value = Scalar | number;

export type Callback = (x: Float64Array, out: Float64Array) => unknown;

export interface MatrixMap {
  kind: "matrix";
  matrix: LoadedMatrix;
  /** Whether its products go the engine's way, with the GPU. Otherwise they are passes on the CPU. */
  withGpu: boolean;
  /** False for an operator of the caller's, whose layout is the caller's choice. */
  mayPack: boolean;
}

export interface CallbackMap {
  kind: "callback";
  name: string;
  call: Callback;
}

export type LinearMap = MatrixMap | CallbackMap | PassMap;

export interface ApplyStep {
  kind: "apply";
  map: LinearMap;
  x: Vec;
  out: Vec;
}

/** A dot product has no `out`, and leaves its result in the slot `a`. */
export interface VectorStep {
  kind: "vector";
  operation: VectorOperation;
  out?: Vec;
  x: Vec;
  y: Vec;
  a: number;
  b: number;
}

export interface ScalarStep {
  kind: "scalar";
  instruction: [operation: Op, result: number, a: number, b: number];
}

export type Step = ApplyStep | VectorStep | ScalarStep;
export type Block = readonly Step[];

/** Records z = M⁻¹·r, and returns the vector that holds it: z, or r itself if there is nothing to do. */
export type Precondition = (r: Vec, z: Vec) => Vec;

/** The functions are properties, so that a method can take them out and read like its formulas. */
export class Recorder {
  readonly vectors: Vec[] = [];
  readonly blocks: Block[] = [];
  readonly maps = new Set<LinearMap>();
  /** The slot of each number that the steps use. */
  readonly constants = new Map<number, number>();
  slots = HISTORY_START + HISTORY_LENGTH;
  private steps: Step[] = [];

  vector = (length: number, data?: Vec["data"]): Vec => this.vectors[this.vectors.push({ length, data }) - 1];

  scalar = (): Scalar => ({ slot: this.slots++ });

  block = (record: () => void): Block => {
    this.blocks.push((this.steps = []));
    record();
    return this.steps;
  };

  /** out = map(x) */
  apply = (map: LinearMap, x: Vec, out: Vec): Vec => {
    this.maps.add(map);
    this.steps.push({ kind: "apply", map, x, out });
    return out;
  };

  /** out = a·x + b·y */
  combine = (out: Vec, a: Value, x: Vec, b: Value, y: Vec): Vec => {
    this.steps.push({
      kind: "vector",
      operation: VectorOperation.Combine,
      out,
      x,
      y,
      a: this.slotOf(a),
      b: this.slotOf(b),
    });
    return out;
  };

  /** out = a·x */
  scale = (out: Vec, a: Value, x: Vec): Vec => this.combine(out, a, x, 0, x);

  /** out += a·x */
  addTo = (out: Vec, a: Value, x: Vec): Vec => this.combine(out, 1, out, a, x);

  clear = (out: Vec): Vec => this.scale(out, 0, out);

  /** out = x∘y */
  multiplyEach = (out: Vec, x: Vec, y: Vec): Vec => {
    this.steps.push({ kind: "vector", operation: VectorOperation.Multiply, out, x, y, a: 0, b: 0 });
    return out;
  };

  dot = (x: Vec, y: Vec, result = this.scalar()): Scalar => {
    this.steps.push({ kind: "vector", operation: VectorOperation.Dot, x, y, a: result.slot, b: 0 });
    return result;
  };

  norm = (x: Vec): Scalar => this.sqrt(this.dot(x, x));

  add = (a: Value, b: Value): Scalar => this.emit(Op.Add, a, b);
  sub = (a: Value, b: Value): Scalar => this.emit(Op.Subtract, a, b);
  mul = (a: Value, b: Value): Scalar => this.emit(Op.Multiply, a, b);
  div = (a: Value, b: Value): Scalar => this.emit(Op.Divide, a, b);
  neg = (a: Value): Scalar => this.sub(0, a);
  sqrt = (a: Value): Scalar => this.emit(Op.Root, a, 0);
  hypot = (a: Value, b: Value): Scalar => this.emit(Op.Hypot, a, b);
  abs = (a: Value): Scalar => this.hypot(a, 0);
  /** 1 if a < b, and otherwise 0. */
  less = (a: Value, b: Value): Scalar => this.emit(Op.Less, a, b);
  set = (target: Scalar, a: Value): Scalar => this.emit(Op.Copy, a, 0, target);

  /** Stops the program with a status, unless a is finite and above b. */
  require = (a: Value, b: Value, status: number): void =>
    void this.emit(Op.StopUnlessAbove, a, b, { slot: status });

  /** Writes the history's entry for an iteration. */
  note = (value: Value, iteration: Scalar): void => void this.emit(Op.Note, value, iteration, { slot: 0 });

  /** Slots in a row. It returns the first. */
  scalars = (count: number): Scalar => ({ slot: (this.slots += count) - count });

  /** See `ScalarOperation` for these two. */
  storeBefore = (place: Scalar, distance: Value, value: Value): void =>
    void this.emit(Op.StoreBefore, value, distance, place);
  subtractColumn = (target: Scalar, factor: Value, column: number): void =>
    void this.emit(Op.SubtractColumn, factor, column, target);

  private emit(operation: Op, a: Value, b: Value, result = this.scalar()): Scalar {
    this.steps.push({
      kind: "scalar",
      instruction: [operation, result.slot, this.slotOf(a), this.slotOf(b)],
    });
    return result;
  }

  private slotOf(value: Value): number {
    if (typeof value !== "number") return value.slot;
    if (!this.constants.has(value)) this.constants.set(value, this.slots++);
    return this.constants.get(value) as number;
  }
}
