// Stage two for results that stay on the device: y = alpha·A·x + beta·y, with one invocation for each row.
#include "tiling.wgsl"

struct Scaling {
  alpha: Real,
  beta: Real,
}

@group(0) @binding(2) var<storage> compact: array<Real>;
@group(0) @binding(3) var<storage> synchronizer: array<Carry>;
// Where stage one leaves each row's sum. Without empty rows that is the row itself, and there is no table.
@group(0) @binding(4) var<storage> slots: array<u32>;
@group(0) @binding(5) var<storage, read_write> y: array<Real>;
@group(0) @binding(6) var<uniform> scaling: Scaling;
@group(0) @binding(7) var<uniform> stop: vec4u;

// Carries add up in blocks, which keeps the rounding error of a very long row small.
const BLOCK = 128u;

fn rowSum(row: u32) -> Real {
  let start = rowPtr[row];
  let end = rowPtr[row + 1u];
  if start == end {
    return Real();
  }
  var slot = row;
  if span.hasEmptyRows == 1u {
    slot = slots[row];
  }
  var sum = compact[slot];
  let lastBunch = (end - 1u) / BUNCH;
  for (var block = start / BUNCH; block < lastBunch; block += BLOCK) {
    var part = Real();
    for (var bunch = block; bunch < min(block + BLOCK, lastBunch); bunch++) {
      part = add(part, synchronizer[bunch].value);
    }
    sum = add(sum, part);
  }
  return sum;
}

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = id.x;
  if row >= span.endRow || stop.x != 0u {
    return;
  }
  // A term whose factor is 0 is not read, so that a NaN in it does no harm.
  var result = Real();
  if any(scaling.alpha != Real()) {
    result = multiply(scaling.alpha, rowSum(row));
  }
  let place = span.rowBase + row;
  if row == 0u && span.continuesRow == 1u {
    result = add(result, y[place]);
  } else if any(scaling.beta != Real()) {
    result = add(result, multiply(scaling.beta, y[place]));
  }
  y[place] = result;
}
