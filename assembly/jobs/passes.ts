// What each kind of pass does, in its shared part and in its serial part.

import { Pass, passAfter, PassKind } from "../common/pass";
import { ColumnsPass, runInnerProducts, runMix } from "../krylov/columns";
import { runScalarSteps, ScalarPass } from "../krylov/scalar";
import { substitute, SubstitutePass } from "../krylov/substitute";
import { finishDots, runVectorChunk, StepsPass, VectorPass } from "../krylov/vector";
import { gatherChunk, GatherPass } from "../packed/renumber";
import { addBlockCarries, BlockPass, interleave, multiplyBlockChunk } from "../product/block-product";
import { ProductPass, runProductChunk } from "../product/product";
import { scatter, ScatterPass, synchronize, SynchronizePass } from "../product/stage-two";
import { finishDirectPass, runDirectChunk } from "./direct-passes";

/** A global belongs to its instance, so each thread has its own. */
let scratch: usize = 0;

export function useScratch(address: usize): void {
  scratch = address;
}

/** This thread's number within the running job. */
let thread: u32 = 0;

export function joinAs(index: u32): void {
  thread = index;
}

function runChunkAs<T>(pass: Pass, chunk: u32): void {
  switch (pass.kind) {
    case PassKind.Product:
      return runProductChunk<T>(changetype<ProductPass>(pass), chunk, scratch);
    case PassKind.Vector:
      return runVectorChunk<T>(changetype<VectorPass>(pass), chunk);
    case PassKind.Substitute:
      return substitute<T>(changetype<SubstitutePass>(pass), chunk);
    case PassKind.Gather:
      return gatherChunk<T>(changetype<GatherPass>(pass), chunk);
    case PassKind.Interleave:
      return interleave<T>(changetype<BlockPass>(pass), chunk);
    case PassKind.BlockProduct:
      return multiplyBlockChunk<T>(changetype<BlockPass>(pass), chunk, scratch);
    case PassKind.Bisect:
    case PassKind.Pieces:
    case PassKind.Front:
    case PassKind.Lanes:
      return runDirectChunk(pass, chunk, thread);
    case PassKind.InnerProducts:
      return runInnerProducts(changetype<ColumnsPass>(pass), chunk);
    case PassKind.Mix:
      return runMix(changetype<ColumnsPass>(pass), chunk, scratch);
    case PassKind.Scatter:
    case PassKind.Synchronize:
    case PassKind.Scalar:
    case PassKind.Inverse:
    case PassKind.End:
      return;
  }
}

export function runChunk(pass: Pass, chunk: u32): void {
  if (pass.isF64) runChunkAs<f64>(pass, chunk);
  else runChunkAs<f32>(pass, chunk);
}

function finishAs<T>(pass: Pass): void {
  switch (pass.kind) {
    case PassKind.Product:
    case PassKind.Vector:
      return finishDots(changetype<StepsPass>(pass));
    case PassKind.BlockProduct:
      return addBlockCarries<T>(changetype<BlockPass>(pass));
    case PassKind.Scatter:
      return scatter<T>(changetype<ScatterPass>(pass));
    case PassKind.Synchronize:
      return synchronize<T>(changetype<SynchronizePass>(pass));
    case PassKind.Scalar:
      return runScalarSteps(changetype<ScalarPass>(pass));
    case PassKind.Front:
    case PassKind.Lanes:
    case PassKind.Inverse:
      return finishDirectPass(pass);
    case PassKind.Bisect:
    case PassKind.Pieces:
    case PassKind.Substitute:
    case PassKind.Gather:
    case PassKind.Interleave:
    case PassKind.InnerProducts:
    case PassKind.Mix:
    case PassKind.End:
      return;
  }
}

/** Does the serial part. */
export function finishPass(pass: Pass): void {
  if (pass.isF64) finishAs<f64>(pass);
  else finishAs<f32>(pass);
}

export function runWholePass(pass: Pass): void {
  if (pass.isSkipped) return;
  for (let chunk = pass.firstChunk; chunk < pass.endChunk; chunk++) runChunk(pass, chunk);
  finishPass(pass);
}

/** Runs a list of passes on this thread alone. */
export function runAlone(pass: Pass): void {
  thread = 0;
  for (; pass.kind != PassKind.End; pass = passAfter(pass)) runWholePass(pass);
}
