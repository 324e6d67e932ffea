// Stage one: the speculative segmented sum. A row is stored once, by the tile in which it ends.
// The file that includes this one supplies the entry point and `scanGroup`. The host puts in front the constants T, W, S
// and B, and one of the two files that form the products.
#include "row-search.wgsl"

struct Speculator {
  dirtyCounter: atomic<u32>,
  tiles: array<vec2u>,
}

// A run of lanes: the sum since its last row end, and how many rows end in it.
struct Run {
  sum: Real,
  ends: u32,
}

@group(0) @binding(4) var<storage> tileOffsets: array<u32>;
@group(0) @binding(5) var<storage> x: array<Real>;
@group(0) @binding(6) var<storage, read_write> y: array<Real>;
@group(0) @binding(7) var<storage, read_write> synchronizer: array<Carry>;
@group(0) @binding(8) var<storage, read_write> speculator: Speculator;
// A solver's stop flag, in the first word.
@group(0) @binding(9) var<uniform> stop: vec4u;

const TILE = T * W;
const BUNCH = TILE * S;
const LANES = T * B;
const NO_ROW = 0xffffffffu;
const FLAG_WORDS = (W + 31u) / 32u;
// The lanes that scan together where subgroups do not.
const PORTABLE_GROUP = 8u;
// Beyond this many rows in a tile, a search for each entry is shorter than a visit to each row.
const MANY_ROWS = 16u * TILE;

var<workgroup> descriptor: array<atomic<u32>, LANES * FLAG_WORDS>;
var<workgroup> laneRuns: array<Run, LANES>;
var<workgroup> groupRuns: array<Run, (LANES + 3u) / 4u>;
var<workgroup> transmitter: array<Real, B>;

fn join(before: Run, after: Run) -> Run {
  return Run(select(add(before.sum, after.sum), after.sum, after.ends > 0u), before.ends + after.ends);
}

// The lanes of the same bunch and group that come before this one, joined through workgroup memory.
fn scanGroupPortably(own: Run, local: u32) -> Run {
  laneRuns[local] = own;
  workgroupBarrier();
  var before = Run();
  for (var other = local - min(local % T, local % PORTABLE_GROUP); other < local; other++) {
    before = join(before, laneRuns[other]);
  }
  return before;
}

// All lanes of the bunch that come before this one, joined. `width` lanes make a group.
fn scanBunch(own: Run, local: u32, width: u32, bySubgroup: bool) -> Run {
  let inGroup = scanGroup(own, local, width, bySubgroup);
  if local % width == width - 1u {
    groupRuns[local / width] = join(inGroup, own);
  }
  workgroupBarrier();
  var before = Run();
  for (var group = (local - local % T) / width; group < local / width; group++) {
    before = join(before, groupRuns[group]);
  }
  return join(before, inGroup);
}

fn flagRowEnd(firstLane: u32, position: u32) {
  let bit = position % W;
  atomicOr(&descriptor[(firstLane + position / W) * FLAG_WORDS + bit / 32u], 1u << (bit % 32u));
}

// Makes the segment descriptor: a flag on the last entry of each row that the tile owns.
fn describeSegments(local: u32, tileStart: u32, entries: vec2u, rows: vec2u) {
  let lane = local % T;
  if rows.y - rows.x <= MANY_ROWS {
    for (var row = rows.x + lane; row < rows.y; row += T) {
      let end = rowPtr[row + 1u];
      if end > rowPtr[row] {
        flagRowEnd(local - lane, end - 1u - tileStart);
      }
    }
  } else {
    for (var entry = entries.x + lane; entry < entries.y; entry += T) {
      if rowPtr[lastRowUpTo(entry + 1u, rows.x, rows.y)] == entry + 1u {
        flagRowEnd(local - lane, entry - tileStart);
      }
    }
  }
}

fn firstRowOf(tile: u32) -> u32 {
  let offset = tileOffsets[min(tile, span.endEntry / TILE)];
  return select(select(offset, span.firstRow, tile * TILE <= span.firstEntry), span.endRow, tile * TILE >= span.endEntry);
}

fn runBunch(local: u32, workgroup: u32, width: u32, bySubgroup: bool) {
  let lane = local % T;
  let bunch = span.firstEntry / BUNCH + workgroup * B + local / T;
  // The first and the end row of the tile in hand. Outside the span a tile has none.
  var rows = vec2u(firstRowOf(bunch * S));
  var tail = Real();
  // Dawn on SwiftShader does not clear an array that is declared in a loop, so the loop sets every element of these.
  var sums: array<Real, W>;
  var flags: array<u32, FLAG_WORDS>;

  // Bunches past the end go through the motions too: the barriers hold the whole workgroup.
  for (var tile = 0u; tile < S; tile++) {
    let index = bunch * S + tile;
    let tileStart = index * TILE;
    let entries = clamp(vec2u(tileStart, tileStart + TILE), vec2u(span.firstEntry), vec2u(span.endEntry));
    rows = vec2u(rows.y, firstRowOf(index + 1u));
    for (var i = 0u; i < W; i++) {
      sums[i] = Real();
    }
    if entries.x < entries.y {
      sums = formProducts(lane, tileStart);
    }

    // A tile inside one row is a plain sum, for which each lane can keep the products that it has.
    let hasRowEnds = rows.x < rows.y;
    if hasRowEnds {
      describeSegments(local, tileStart, entries, rows);
      handOutProducts(local, sums);
    }
    workgroupBarrier();

    for (var word = 0u; word < FLAG_WORDS; word++) {
      flags[word] = atomicExchange(&descriptor[local * FLAG_WORDS + word], 0u);
    }
    if hasRowEnds {
      sums = ownProducts(local);
    }
    var own = Run(select(Real(), transmitter[local / T], lane == 0u), 0u);
    for (var i = 0u; i < W; i++) {
      let flag = (flags[i / 32u] >> (i % 32u)) & 1u;
      sums[i] = add(own.sum, sums[i]);
      own = Run(select(sums[i], Real(), flag == 1u), own.ends + flag);
    }

    let before = scanBunch(own, local, width, bySubgroup);

    // The speculation: with no empty row, the k-th sum of the tile belongs to its k-th row.
    var slot = span.sumBase + rows.x + before.ends;
    var pending = before.sum;
    if own.ends > 0u {
      for (var i = 0u; i < W; i++) {
        if ((flags[i / 32u] >> (i % 32u)) & 1u) == 1u {
          y[slot] = add(pending, sums[i]);
          pending = Real();
          slot++;
        }
      }
    }

    if lane == T - 1u {
      tail = add(pending, own.sum);
      transmitter[local / T] = tail;
      if span.forHost == 1u && slot != rows.y {
        speculator.tiles[atomicAdd(&speculator.dirtyCounter, 1u)] = rows + span.rowBase;
      }
    }
  }

  if lane == T - 1u && bunch * BUNCH < span.endEntry {
    let isCut = rowPtr[rows.y] < min(bunch * BUNCH + BUNCH, span.endEntry);
    synchronizer[bunch] = Carry(select(NO_ROW, rows.y + span.rowBase, isCut), tail);
  }
}
