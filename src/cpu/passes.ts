// Writers of passes, the steps of a job. Each ends the list behind its pass, and returns the address of that end.

import { RECORD_BYTES, VECTOR_CHUNK, type VectorOperation } from "../../assembly/protocol.js";
import type { Precision } from "../matrix/floats.js";
import { offset, type Address } from "./address.js";
import type { Heap } from "./heap.js";
import { productKernels } from "./kernels.js";

/** `a` and `b` point at f64 scalars. A dot product leaves its partial sums in `out`, and their total in `a`. */
export interface VectorStepRecord {
  operation: VectorOperation;
  out: Address;
  x: Address;
  y: Address;
  a: Address;
  b: Address;
}

/** A linear map that the CPU applies in one pass of its own kind, such as a substitution. */
export interface PassMap {
  kind: "pass";
  /** Writes the pass for y = map(x), on vectors of the precision that the map was made for. */
  describe(pass: Address, x: Address, y: Address): void;
}

export function nextPass(pass: Address): Address {
  return offset(pass, RECORD_BYTES);
}

/** The partial sums of a dot product: one for each chunk. */
export function vectorChunks(length: number): number {
  return Math.ceil(length / VECTOR_CHUNK);
}

/** It does nothing until it is given steps. */
export function describeVectorPass(heap: Heap, pass: Address, precision: Precision, length: number): Address {
  productKernels(heap).describeVectorPass(pass, precision === "f64", length);
  return nextPass(pass);
}

/** Gives a product or a vector pass its vector steps. `records` is room for them; the address behind them is returned. */
export function attachSteps(
  heap: Heap,
  pass: Address,
  records: Address,
  steps: readonly VectorStepRecord[],
): Address {
  productKernels(heap).attachSteps(pass, records, steps.length);
  for (const { operation, out, x, y, a, b } of steps) {
    productKernels(heap).describeVectorStep(records, operation, out, x, y, a, b);
    records = offset(records, RECORD_BYTES);
  }
  return records;
}

/** Makes a range of passes part of the program whose scalars are at `state`. They do nothing once it has stopped. */
export function attachState(heap: Heap, first: Address, end: Address, state: Address): void {
  for (let pass = first; pass < end; pass = nextPass(pass)) productKernels(heap).attachState(pass, state);
}

/** `room` takes the instructions, of four words each. */
export function describeScalarPass(
  heap: Heap,
  pass: Address,
  room: Address,
  instructions: readonly number[][],
): Address {
  heap.u32.set(instructions.flat(), room / 4);
  productKernels(heap).describeScalarPass(pass, room, instructions.length);
  return nextPass(pass);
}

export function describeSynchronize(
  heap: Heap,
  pass: Address,
  precision: Precision,
  y: Address,
  carries: Address,
  count: number,
): Address {
  productKernels(heap).describeSynchronize(pass, precision === "f64", y, carries, count);
  return nextPass(pass);
}
