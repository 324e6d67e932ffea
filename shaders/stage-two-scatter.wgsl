// The rest of stage two on the device, where stage one could not write the result itself: y = alpha·A·x + beta·y, with
// one invocation for each row.
#include "span.wgsl"

struct Scaling {
  alpha: Real,
  beta: Real,
}

// Where stage one leaves each row's sum. Without empty rows that is the row itself, and there is no table.
@group(0) @binding(1) var<storage> slots: array<u32>;
@group(0) @binding(2) var<storage> compact: array<Real>;
@group(0) @binding(3) var<storage, read_write> y: array<Real>;
@group(0) @binding(4) var<uniform> scaling: Scaling;
@group(0) @binding(5) var<uniform> stop: vec4u;

const EMPTY = 0xffffffffu;

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = id.x;
  if row >= span.endRow || stop.x != 0u {
    return;
  }
  var slot = row;
  if span.hasEmptyRows == 1u {
    slot = slots[row];
  }
  // A term whose factor is 0 is not read, so that a NaN in it does no harm.
  var result = Real();
  if slot != EMPTY {
    // Joined to the test above with &&, this makes Chromium 147 produce invalid SPIR-V.
    if any(scaling.alpha != Real()) {
      result = multiply(scaling.alpha, compact[slot]);
    }
  }
  let place = span.rowBase + row;
  if row == 0u && span.continuesRow == 1u {
    result = add(result, y[place]);
  } else if any(scaling.beta != Real()) {
    result = add(result, multiply(scaling.beta, y[place]));
  }
  y[place] = result;
}
