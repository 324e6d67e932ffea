// One large front on all threads. Its pass is run again and again: the chunks assemble or update strips of columns, and the
// serial part takes the next pivots and says what the chunks do next. The arithmetic is that of pieces.ts, bit for bit.

import { beginPass, Pass, PassKind } from "../common/pass";
import { ActiveFront, BLOCK_PIVOTS, openFront, TILE } from "./active-front";
import { assembleColumns } from "./assemble";
import { countCandidates, Factors } from "./factors";
import { Piece } from "./pieces";
import { takeBlock } from "./pivots";
import { Outcome } from "./protocol";
import { updateColumns } from "./dense";

const STRIP_TILES = 4;

@unmanaged
export class FrontPass extends Pass {
  /** An `Outcome`, as the f64 that tells the job whether to skip the pass. */
  status: f64;
  /** The work that is left before it pauses. */
  budget: f64;
  active: ActiveFront;
  /** Where the strips of the present run start. */
  firstTile: i32;
  isAssembling: bool;
  isLastBlock: bool;
}

/** Takes as many strips as the budget allows, and one for each of a few threads at least. */
function planStrips(pass: FrontPass): void {
  const active = pass.active;
  const tiles = active.tileOf(active.size) - pass.firstTile;
  const pivots = pass.isAssembling ? BLOCK_PIVOTS : active.front.eliminated - active.blockStart + 2;
  const work = <f64>active.factors.sides * 2 * pivots * TILE * TILE * STRIP_TILES * tiles;
  const all = (tiles + STRIP_TILES - 1) / STRIP_TILES;
  const strips = <i32>min<f64>(all, max<f64>(pass.budget / work, 32));
  pass.endChunk = strips;
  pass.budget -= work * strips * (strips == all ? 0.5 : 1);
}

export function describeSharedFront(pass: FrontPass, factors: Factors, piece: Piece, scratch: usize): void {
  beginPass(pass, PassKind.Front, true, 0);
  const candidates = countCandidates(factors, piece.first, piece.first);
  pass.active = openFront(factors, piece.first, candidates, piece.kept, piece.exports, scratch);
  pass.state = changetype<usize>(pass) + offsetof<FrontPass>("status");
  pass.firstTile = 0;
  pass.isAssembling = true;
  pass.isLastBlock = false;
}

export function resumeSharedFront(pass: FrontPass, budget: f64): void {
  pass.status = Outcome.Running;
  pass.budget = budget;
  planStrips(pass);
}

export function outcomeOfSharedFront(pass: FrontPass): Outcome {
  return <Outcome>pass.status;
}

export function pivotsTaken(pass: FrontPass): f64 {
  return <f64>pass.active.front.eliminated / pass.active.front.candidates;
}

export function runStrip(pass: FrontPass, chunk: u32): void {
  const active = pass.active;
  // Strips get shorter to the right, so each half of the chunks takes every other one.
  const half = (pass.endChunk + 1) / 2;
  const first = pass.firstTile + STRIP_TILES * <i32>(chunk < half ? 2 * chunk : 2 * (chunk - half) + 1);
  const end = min(first + STRIP_TILES, active.tileOf(active.size));
  if (pass.isAssembling)
    assembleColumns(active, max(TILE * first - active.padding, 0), TILE * end - active.padding);
  else updateColumns(active, first, end);
}

export function advanceSharedFront(pass: FrontPass): void {
  const active = pass.active;
  pass.firstTile += STRIP_TILES * pass.endChunk;
  if (pass.firstTile >= active.tileOf(active.size)) {
    const outcome = pass.isLastBlock ? Outcome.Done : takeBlock(active);
    if (pass.isLastBlock || outcome == Outcome.BadPivot) {
      pass.status = outcome;
      return;
    }
    pass.isAssembling = false;
    pass.isLastBlock = outcome == Outcome.Done;
    pass.firstTile = active.tileOf(active.front.eliminated);
    pass.budget -= <f64>active.size * 8 * BLOCK_PIVOTS * BLOCK_PIVOTS;
  }
  if (pass.budget > 0) planStrips(pass);
  else pass.status = Outcome.Paused;
}
