// A pass is one step of a job. Threads share its chunks; then the last of them to finish does its serial part.

import { RECORD_BYTES } from "../protocol";
import { checkRecordSize } from "./records";

export enum PassKind {
  End,
  Product,
  Vector,
  Scatter,
  Synchronize,
  Scalar,
  Substitute,
  Gather,
  Interleave,
  BlockProduct,
  Bisect,
  Pieces,
  Front,
  Lanes,
  Inverse,
  InnerProducts,
  Mix,
}

/** What all passes have. Each kind adds its own fields, beside the kernel that runs it. */
@unmanaged
export class Pass {
  kind: PassKind;
  isF64: bool;
  firstChunk: u32;
  endChunk: u32;
  /** The scalars of the program that it belongs to, or 0. */
  state: usize;

  /** Whether that program has stopped. */
  @inline get isSkipped(): bool {
    return this.state != 0 && load<f64>(this.state) != 0;
  }
}

export function passAfter(pass: Pass): Pass {
  return changetype<Pass>(changetype<usize>(pass) + RECORD_BYTES);
}

/** Starts a pass, and ends the list behind it. */
export function beginPass<T extends Pass>(pass: T, kind: PassKind, isF64: bool, chunks: u32): void {
  checkRecordSize<T>();
  pass.kind = kind;
  pass.isF64 = isF64;
  pass.firstChunk = 0;
  pass.endChunk = chunks;
  pass.state = 0;
  passAfter(pass).kind = PassKind.End;
}

export function attachState(pass: Pass, state: usize): void {
  pass.state = state;
}
