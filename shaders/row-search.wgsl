#include "span.wgsl"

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
