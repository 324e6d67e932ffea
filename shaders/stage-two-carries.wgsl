// Stage two for results that stay on the device: adds the synchronizer to the sums of the rows that bunches have cut.
// A long row has a workgroup to itself. The others follow, with an invocation each.
#include "span.wgsl"

struct CutRow {
  slot: u32,
  firstBunch: u32,
  endBunch: u32,
}

@group(0) @binding(1) var<storage> cutRows: array<CutRow>;
@group(0) @binding(2) var<storage> synchronizer: array<Carry>;
@group(0) @binding(3) var<storage, read_write> sums: array<Real>;
@group(0) @binding(4) var<uniform> stop: vec4u;

const INVOCATIONS = 128u;

var<workgroup> parts: array<Real, INVOCATIONS>;

fn sumOfCarries(first: u32, end: u32, stride: u32) -> Real {
  var sum = Real();
  for (var bunch = first; bunch < end; bunch += stride) {
    sum = add(sum, synchronizer[bunch].value);
  }
  return sum;
}

@compute @workgroup_size(INVOCATIONS)
fn main(@builtin(local_invocation_index) local: u32, @builtin(workgroup_id) workgroup: vec3u) {
  if stop.x != 0u {
    return;
  }
  let isLong = workgroup.x < span.longRows;
  let index = select(span.longRows + (workgroup.x - span.longRows) * INVOCATIONS + local, workgroup.x, isLong);
  let row = cutRows[min(index, span.cutRows - 1u)];
  var sum = sumOfCarries(row.firstBunch + select(0u, local, isLong), row.endBunch, select(1u, INVOCATIONS, isLong));
  if isLong {
    for (var half = INVOCATIONS / 2u; half > 0u; half /= 2u) {
      if local >= half && local < 2u * half {
        parts[local] = sum;
      }
      workgroupBarrier();
      if local < half {
        sum = add(sum, parts[local + half]);
      }
    }
  }
  if select(index < span.cutRows, local == 0u, isLong) {
    sums[span.sumBase + row.slot] = add(sums[span.sumBase + row.slot], sum);
  }
}
