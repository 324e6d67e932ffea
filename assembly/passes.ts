// What each kind of pass does, in its shared part and in its serial part.

import { multiplyChunk } from "./product";
import { RECORD_BYTES, VECTOR_CHUNK } from "./protocol";
import { Pass, PassKind } from "./records";
import { scatter, synchronize } from "./stage-two";
import { finishDots, runVectorSteps } from "./vector";

/** A global belongs to its instance, so each thread has its own. */
let scratch: usize = 0;

export function useScratch(address: usize): void {
  scratch = address;
}

function runChunkAs<T>(pass: Pass, chunk: u32): void {
  if (pass.kind == PassKind.Product) {
    multiplyChunk<T>(pass.matrix, chunk, pass.x, pass.y, scratch);
  } else {
    const first = chunk * VECTOR_CHUNK;
    runVectorSteps<T>(pass, chunk, first, min<u32>(first + VECTOR_CHUNK, pass.length));
  }
}

export function runChunk(pass: Pass, chunk: u32): void {
  if (pass.wide) runChunkAs<f64>(pass, chunk);
  else runChunkAs<f32>(pass, chunk);
}

function finishAs<T>(pass: Pass): bool {
  switch (pass.kind) {
    case PassKind.Vector:
      finishDots(pass);
      break;
    case PassKind.Scatter:
      scatter<T>(pass.matrix.rowPtr, pass.y, pass.items, pass.itemCount);
      break;
    case PassKind.Synchronize:
      synchronize<T>(pass.y, pass.items, pass.itemCount);
      break;
  }
  return true;
}

/** Does the serial part. False means that the job stops here. */
export function finishPass(pass: Pass): bool {
  return pass.wide ? finishAs<f64>(pass) : finishAs<f32>(pass);
}

export function runWholePass(pass: Pass): bool {
  for (let chunk = pass.firstChunk; chunk < pass.endChunk; chunk++) runChunk(pass, chunk);
  return finishPass(pass);
}

export function passAfter(pass: Pass): Pass {
  return changetype<Pass>(changetype<usize>(pass) + RECORD_BYTES);
}

/** Runs a list of passes on this thread alone. False means that one of them stopped it. */
export function runAlone(pass: Pass): bool {
  for (; pass.kind != PassKind.End; pass = passAfter(pass)) {
    if (!runWholePass(pass)) return false;
  }
  return true;
}
