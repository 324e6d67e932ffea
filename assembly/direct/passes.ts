// What the direct solver's passes do. A job comes here for them: see assembly/jobs/direct-passes.ts.

import { Pass, PassKind } from "../common/pass";
import { BisectPass, continueBisection } from "../ordering/dissection";
import { applyInverse, InversePass } from "./inverse-pass";
import { finishLanes, LanesPass, runLane } from "./lanes";
import { PiecesPass, runPiece } from "./pieces";
import { advanceSharedFront, FrontPass, runStrip } from "./shared-front";

export function runDirectChunk(pass: Pass, chunk: u32, thread: u32): void {
  if (pass.kind == PassKind.Bisect) continueBisection(changetype<BisectPass>(pass), chunk);
  else if (pass.kind == PassKind.Pieces) runPiece(changetype<PiecesPass>(pass), chunk, thread);
  else if (pass.kind == PassKind.Front) runStrip(changetype<FrontPass>(pass), chunk);
  else if (pass.kind == PassKind.Lanes) runLane(changetype<LanesPass>(pass), chunk);
}

export function finishDirectPass(pass: Pass): void {
  if (pass.kind == PassKind.Front) advanceSharedFront(changetype<FrontPass>(pass));
  else if (pass.kind == PassKind.Lanes) finishLanes(changetype<LanesPass>(pass));
  else if (pass.kind == PassKind.Inverse && pass.isF64) applyInverse<f64>(changetype<InversePass>(pass));
  else if (pass.kind == PassKind.Inverse) applyInverse<f32>(changetype<InversePass>(pass));
}

/** Runs one pass on this thread, for a caller that has no jobs. */
export function runDirectPass(pass: Pass): void {
  if (pass.isSkipped) return;
  for (let chunk = pass.firstChunk; chunk < pass.endChunk; chunk++) runDirectChunk(pass, chunk, 0);
  finishDirectPass(pass);
}
