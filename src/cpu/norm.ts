import { RECORD_BYTES, VectorOperation } from "../../assembly/protocol.js";
import { offset, type Address } from "./address.js";
import type { F64Vector } from "./heap-vector.js";
import type { Heap } from "./heap.js";
import { attachSteps, describeVectorPass, vectorChunks } from "./passes.js";

/** Within these, a sum of squares has neither overflowed nor lost digits to underflow. */
const SAFE_SQUARES = [1e-280, 1e280];

/** Room for the result, the step and its partial sums. */
export function normBytes(length: number): number {
  return 2 * RECORD_BYTES + 8 * vectorChunks(length);
}

/** Writes a pass that leaves x·x at the start of `room`. */
export function describeSquare(
  heap: Heap,
  pass: Address,
  { address, length }: F64Vector,
  room: Address,
): void {
  const [step, out] = [offset(room, RECORD_BYTES), offset(room, 2 * RECORD_BYTES)];
  describeVectorPass(heap, pass, "f64", length);
  attachSteps(heap, pass, step, [
    { operation: VectorOperation.Dot, out, x: address, y: address, a: room, b: room },
  ]);
}

/** The norm, after that pass has run. */
export function finishNorm(heap: Heap, x: F64Vector, room: Address): number {
  const square = heap.f64[room / 8];
  if (square > SAFE_SQUARES[0] && square < SAFE_SQUARES[1]) return Math.sqrt(square);
  const values = x.view;
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest && largest * Math.sqrt(values.reduce((sum, value) => sum + (value / largest) ** 2, 0));
}
