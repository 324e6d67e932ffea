// The numeric phase in pieces: ranges of fronts, each of which one thread factors from start to end. Workers cannot
// allocate, so a piece is given its memory beforehand, and says so if delayed pivots have made that too small.

import { Doubles } from "../common/doubles";
import { beginPass, Pass, PassKind } from "../common/pass";
import { checkRecordSize } from "../common/records";
import { RECORD_BYTES } from "../protocol";
import { activeBytes, ActiveFront, openFront } from "./active-front";
import { assembleColumns } from "./assemble";
import { contributionBytes, countCandidates, factorBytes, Factors } from "./factors";
import { frontWork } from "./front-tree";
import { takeBlock } from "./pivots";
import { FactorKind, Need, Outcome } from "./protocol";
import { factorByRotations } from "./rotations";
import { updateColumns } from "./dense";

/** Lists what a range needs if it delays no pivot itself. With `imports`, it counts those that were delayed to it. */
export function measureFronts(factors: Factors, first: i32, end: i32, imports: bool, needs: Doubles): void {
  let kept: u64 = 0;
  let exported: u64 = 0;
  let stacked: u64 = 0;
  let scratch: u64 = 0;
  let work: f64 = 0;
  for (let index = first; index < end; index++) {
    const front = factors.front(index);
    const candidates =
      imports && front.firstDescendant < first ? countCandidates(factors, index, first) : front.pivots;
    const size = candidates + front.borderSize;
    kept += factorBytes(factors, size, candidates);
    work += factors.sides * frontWork(size, candidates);
    if (front.parent >= end) exported += contributionBytes(factors, front);
    else stacked += contributionBytes(factors, front);
    scratch = max(scratch, stacked + activeBytes(size, candidates));
    for (
      let below = index - 1;
      below >= max(front.firstDescendant, first);
      below = factors.front(below).firstDescendant - 1
    )
      stacked -= contributionBytes(factors, factors.front(below));
  }
  needs[Need.Factors] = <f64>kept;
  needs[Need.Exports] = <f64>exported;
  needs[Need.Scratch] = <f64>scratch;
  needs[Need.Work] = work;
}

@unmanaged
export class Piece {
  first: i32;
  end: i32;
  kept: usize;
  /** Its room, and once it is done, what it has used of that. */
  keptBytes: u32;
  exports: usize;
  outcome: Outcome;
}

export function describePiece(
  piece: Piece,
  first: i32,
  end: i32,
  kept: usize,
  keptBytes: u32,
  exports: usize,
): void {
  checkRecordSize<Piece>();
  piece.first = first;
  piece.end = end;
  piece.kept = kept;
  piece.keptBytes = keptBytes;
  piece.exports = exports;
  piece.outcome = Outcome.Running;
}

export function outcomeOfPiece(piece: Piece): Outcome {
  return piece.outcome;
}

export function keptBytesOfPiece(piece: Piece): f64 {
  return piece.keptBytes;
}

/** False if this kind of factorization cannot go on. */
function eliminate(active: ActiveFront): bool {
  assembleColumns(active, 0, active.size);
  for (let outcome = Outcome.Running; outcome != Outcome.Done;) {
    outcome = takeBlock(active);
    if (outcome == Outcome.BadPivot) return false;
    updateColumns(active, active.tileOf(active.front.eliminated), active.tileOf(active.size));
  }
  return true;
}

/**
 * Contributions wait on two stacks, at either end of the scratch area, by the parity of their depth. So a front's is
 * never on top of those that it takes in, and none is ever moved.
 */
function factorPiece(factors: Factors, piece: Piece, low: usize, high: usize): Outcome {
  const keptEnd = piece.kept + piece.keptBytes;
  let kept = piece.kept;
  for (let index = piece.first, exports = piece.exports; index < piece.end; index++) {
    const front = factors.front(index);
    const candidates = countCandidates(factors, index, index);
    const size = candidates + front.borderSize;
    const keptBytes = factorBytes(factors, size, candidates);
    const bytes = <usize>contributionBytes(factors, front);
    const isExported = front.parent >= piece.end;
    if (
      keptBytes > <u64>(keptEnd - kept) ||
      activeBytes(size, candidates) + (isExported ? 0 : bytes) > <u64>(high - low)
    )
      return Outcome.NoRoom;
    const contribution = isExported ? exports : front.hasOddDepth ? high - bytes : low;
    if (isExported) exports += bytes;
    else if (front.hasOddDepth) high -= bytes;
    else low += bytes;
    const active = openFront(factors, index, candidates, kept, contribution, low);
    kept += <usize>keptBytes;

    if (factors.kind == FactorKind.Qr) factorByRotations(active);
    else if (!eliminate(active)) return Outcome.BadPivot;
    for (
      let below = index - 1;
      below >= max(front.firstDescendant, piece.first);
      below = factors.front(below).firstDescendant - 1
    ) {
      const freed = <usize>contributionBytes(factors, factors.front(below));
      if (front.hasOddDepth) low -= freed;
      else high += freed;
    }
  }
  piece.keptBytes = <u32>(kept - piece.kept);
  return Outcome.Done;
}

/** Each chunk is a piece. */
@unmanaged
export class PiecesPass extends Pass {
  factors: Factors;
  pieces: usize;
  /** So many bytes for each thread. */
  scratch: usize;
  scratchBytes: u32;
}

export function describePieces(
  pass: PiecesPass,
  factors: Factors,
  pieces: Piece,
  count: i32,
  scratch: usize,
  scratchBytes: u32,
): void {
  beginPass(pass, PassKind.Pieces, true, count);
  pass.factors = factors;
  pass.pieces = changetype<usize>(pieces);
  pass.scratch = scratch;
  pass.scratchBytes = scratchBytes;
}

export function runPiece(pass: PiecesPass, chunk: u32, thread: u32): void {
  const piece = changetype<Piece>(pass.pieces + chunk * RECORD_BYTES);
  const scratch = pass.scratch + thread * pass.scratchBytes;
  piece.outcome = factorPiece(pass.factors, piece, scratch, scratch + pass.scratchBytes);
}
