// What the stages share. The host puts the constants T, W, S and B in front.

const TILE = T * W;
const BUNCH = TILE * S;
const NO_ROW = 0xffffffffu;

// The entries and rows of one piece that a dispatch covers.
struct Span {
  firstEntry: u32,
  endEntry: u32,
  firstRow: u32,
  endRow: u32,
  // The matrix row that is the piece's row 0.
  rowBase: u32,
  // Whether stage two runs on the host, and so needs the speculator.
  forHost: u32,
  // Whether row 0 began in the piece before.
  continuesRow: u32,
  hasEmptyRows: u32,
}

// An entry of the synchronizer.
struct Carry {
  row: u32,
  value: Real,
}

@group(0) @binding(0) var<uniform> span: Span;
@group(0) @binding(1) var<storage> rowPtr: array<u32>;

// The largest row from `low` to `high` that starts at or before `entry`.
fn lastRowUpTo(entry: u32, low: u32, high: u32) -> u32 {
  var first = low;
  var last = high;
  while first < last {
    let middle = last - (last - first) / 2u;
    if rowPtr[middle] <= entry {
      first = middle;
    } else {
      last = middle - 1u;
    }
  }
  return first;
}
