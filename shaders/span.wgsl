// What the kernels of a product share.

// The entries and rows of one piece that a dispatch covers.
struct Span {
  firstEntry: u32,
  endEntry: u32,
  firstRow: u32,
  endRow: u32,
  // The matrix row that is the piece's row 0.
  rowBase: u32,
  // Where the sums of stage one start in its output: at `rowBase` if that is the result itself, and otherwise at 0.
  sumBase: u32,
  // Whether stage two runs on the host, and so needs the speculator.
  forHost: u32,
  // Whether row 0 began in the piece before.
  continuesRow: u32,
  hasEmptyRows: u32,
  tileEntries: u32,
  // How many rows are cut by the end of a bunch, and how many of those are long.
  cutRows: u32,
  longRows: u32,
}

// An entry of the synchronizer.
struct Carry {
  row: u32,
  value: Real,
}

@group(0) @binding(0) var<uniform> span: Span;
