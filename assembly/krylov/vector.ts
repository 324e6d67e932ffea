// Steps on whole vectors. All steps of a pass run on one strip before the next, so a vector is read from memory once.

import { RECORD_BYTES, VECTOR_CHUNK, VectorOperation } from "../protocol";
import { beginPass, Pass, PassKind } from "../common/pass";
import { checkRecordSize } from "../common/records";
import { Simd } from "../common/simd";

/** Small enough that the strips of all vectors in a pass stay in the first-level cache. */
const STRIP_BYTES: u32 = 2048;

@unmanaged
export class VectorStep {
  operation: VectorOperation;
  out: usize;
  x: usize;
  y: usize;
  /** Addresses of f64 scalars. */
  a: usize;
  b: usize;
}

/** A pass that runs vector steps on each of its chunks. */
@unmanaged
export class StepsPass extends Pass {
  steps: usize;
  stepCount: u32;
}

@unmanaged
export class VectorPass extends StepsPass {
  length: u32;
}

export function describeVectorStep(
  step: VectorStep,
  operation: VectorOperation,
  out: usize,
  x: usize,
  y: usize,
  a: usize,
  b: usize,
): void {
  checkRecordSize<VectorStep>();
  step.operation = operation;
  step.out = out;
  step.x = x;
  step.y = y;
  step.a = a;
  step.b = b;
}

export function describeVectorPass(pass: VectorPass, isF64: bool, length: u32): void {
  beginPass(pass, PassKind.Vector, isF64, (length + VECTOR_CHUNK - 1) / VECTOR_CHUNK);
  pass.length = length;
  pass.stepCount = 0;
}

export function attachSteps(pass: StepsPass, steps: usize, count: u32): void {
  pass.steps = steps;
  pass.stepCount = count;
}

function scale<T>(out: usize, a: T, x: usize, bytes: u32): void {
  if (a == 0) {
    memory.fill(out, 0, bytes);
    return;
  }
  const factor = v128.splat<T>(a);
  let at: u32 = 0;
  for (; at + 16 <= bytes; at += 16) v128.store(out + at, v128.mul<T>(factor, v128.load(x + at)));
  for (; at < bytes; at += sizeof<T>()) store<T>(out + at, a * load<T>(x + at));
}

function combine<T>(out: usize, a: T, x: usize, b: T, y: usize, bytes: u32): void {
  if (b == 0) return scale<T>(out, a, x, bytes);
  if (a == 0) return scale<T>(out, b, y, bytes);
  const first = v128.splat<T>(a);
  const second = v128.splat<T>(b);
  let at: u32 = 0;
  for (; at + 16 <= bytes; at += 16) {
    v128.store(
      out + at,
      Simd.multiplyAdd<T>(v128.mul<T>(first, v128.load(x + at)), second, v128.load(y + at)),
    );
  }
  for (; at < bytes; at += sizeof<T>()) store<T>(out + at, a * load<T>(x + at) + b * load<T>(y + at));
}

function multiply<T>(out: usize, x: usize, y: usize, bytes: u32): void {
  let at: u32 = 0;
  for (; at + 16 <= bytes; at += 16) v128.store(out + at, v128.mul<T>(v128.load(x + at), v128.load(y + at)));
  for (; at < bytes; at += sizeof<T>()) store<T>(out + at, load<T>(x + at) * load<T>(y + at));
}

function dot<T>(x: usize, y: usize, bytes: u32): T {
  let even = v128.splat<T>(0);
  let odd = even;
  let at: u32 = 0;
  for (; at + 32 <= bytes; at += 32) {
    even = Simd.multiplyAdd<T>(even, v128.load(x + at), v128.load(y + at));
    odd = Simd.multiplyAdd<T>(odd, v128.load(x + at + 16), v128.load(y + at + 16));
  }
  let sum = Simd.total<T>(v128.add<T>(even, odd));
  for (; at < bytes; at += sizeof<T>()) sum += load<T>(x + at) * load<T>(y + at);
  return sum;
}

function stepOf(pass: StepsPass, index: u32): VectorStep {
  return changetype<VectorStep>(pass.steps + index * RECORD_BYTES);
}

/** Runs the steps of a pass on the elements that make up one of its chunks. */
export function runVectorSteps<T>(pass: StepsPass, chunk: u32, first: u32, end: u32): void {
  const begin = first << alignof<T>();
  const stop = end << alignof<T>();
  let at = begin;
  do {
    const bytes = min(STRIP_BYTES, stop - at);
    for (let index: u32 = 0; index < pass.stepCount; index++) {
      const step = stepOf(pass, index);
      const x = step.x + at;
      const y = step.y + at;
      switch (step.operation) {
        case VectorOperation.Combine:
          combine<T>(step.out + at, <T>load<f64>(step.a), x, <T>load<f64>(step.b), y, bytes);
          break;
        case VectorOperation.Multiply:
          multiply<T>(step.out + at, x, y, bytes);
          break;
        case VectorOperation.Dot: {
          const partial = Simd.at<f64>(step.out, chunk);
          store<f64>(partial, (at == begin ? 0 : load<f64>(partial)) + dot<T>(x, y, bytes));
          break;
        }
      }
    }
    at += bytes;
  } while (at < stop);
}

export function runVectorChunk<T>(pass: VectorPass, chunk: u32): void {
  const first = chunk * VECTOR_CHUNK;
  runVectorSteps<T>(pass, chunk, first, min<u32>(first + VECTOR_CHUNK, pass.length));
}

/** Adds the partial sums in chunk order, so that a dot product does not depend on which thread did what. */
export function finishDots(pass: StepsPass): void {
  for (let index: u32 = 0; index < pass.stepCount; index++) {
    const step = stepOf(pass, index);
    if (step.operation != VectorOperation.Dot) continue;
    let sum: f64 = 0;
    for (let chunk = pass.firstChunk; chunk < pass.endChunk; chunk++)
      sum += load<f64>(Simd.at<f64>(step.out, chunk));
    store<f64>(step.a, sum);
  }
}
