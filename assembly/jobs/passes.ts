// What each kind of pass does, in its shared part and in its serial part.

import { addBlockCarries, interleave, multiplyBlockChunk } from "../product/block-product";
import { multiplyChunk } from "../product/product";
import { RECORD_BYTES, VECTOR_CHUNK } from "../protocol";
import { Pass, PassKind } from "../common/records";
import { runScalarSteps } from "../krylov/scalar";
import { multiplySparseChunk } from "../amg/sparse-algebra";
import { scatter, synchronize } from "../product/stage-two";
import { substitute } from "../krylov/substitute";
import { finishDots, runVectorSteps } from "../krylov/vector";
import { Words } from "../common/words";

/** A global belongs to its instance, so each thread has its own. */
let scratch: usize = 0;

export function useScratch(address: usize): void {
  scratch = address;
}

function runChunkAs<T>(pass: Pass, index: u32): void {
  if (pass.kind == PassKind.Product) {
    multiplyChunk<T>(pass.matrix, index, pass.x, pass.y, scratch);
    const chunk = pass.matrix.chunk(index);
    if (pass.itemCount) runVectorSteps<T>(pass, index, chunk.row, chunk.next.row);
  } else if (pass.kind == PassKind.BlockProduct) {
    multiplyBlockChunk<T>(pass.matrix, index, Words.at(pass.items), pass.x, pass.y, scratch);
  } else {
    const first = index * VECTOR_CHUNK;
    const end = min<u32>(first + VECTOR_CHUNK, pass.length);
    if (pass.kind == PassKind.Interleave) interleave<T>(Words.at(pass.items), pass.x, first, end);
    else runVectorSteps<T>(pass, index, first, end);
  }
}

/** This thread's number within the running job. */
let thread: u32 = 0;

export function joinAs(index: u32): void {
  thread = index;
}

export function runChunk(pass: Pass, chunk: u32): void {
  if (pass.kind == PassKind.SparseProduct)
    multiplySparseChunk(pass, chunk, Words.at(pass.items).from(thread * pass.itemCount));
  else if (pass.isF64) runChunkAs<f64>(pass, chunk);
  else runChunkAs<f32>(pass, chunk);
}

function finishAs<T>(pass: Pass): void {
  switch (pass.kind) {
    case PassKind.Product:
    case PassKind.Vector:
      return finishDots(pass);
    case PassKind.BlockProduct:
      return addBlockCarries<T>(pass.matrix, pass.endChunk, Words.at(pass.items), pass.y);
    case PassKind.Scatter:
      return scatter<T>(pass.matrix.rowPtr, pass.y, pass.items, pass.itemCount);
    case PassKind.Synchronize:
      return synchronize<T>(pass.y, pass.items, pass.itemCount);
    case PassKind.Scalar:
      return runScalarSteps(pass.state, Words.at(pass.items), pass.itemCount);
    case PassKind.Substitute:
      return substitute<T>(pass.matrix, pass.items, pass.x, pass.y, pass.length);
  }
}

/** Does the serial part. */
export function finishPass(pass: Pass): void {
  if (pass.isF64) finishAs<f64>(pass);
  else finishAs<f32>(pass);
}

/** Whether the program that the pass belongs to has stopped. */
export function isSkipped(pass: Pass): bool {
  return pass.state != 0 && load<f64>(pass.state) != 0;
}

export function runWholePass(pass: Pass): void {
  if (isSkipped(pass)) return;
  for (let chunk = pass.firstChunk; chunk < pass.endChunk; chunk++) runChunk(pass, chunk);
  finishPass(pass);
}

export function passAfter(pass: Pass): Pass {
  return changetype<Pass>(changetype<usize>(pass) + RECORD_BYTES);
}

/** Runs a list of passes on this thread alone. */
export function runAlone(pass: Pass): void {
  thread = 0;
  for (; pass.kind != PassKind.End; pass = passAfter(pass)) runWholePass(pass);
}
