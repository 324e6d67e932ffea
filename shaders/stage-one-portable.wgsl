// Stage one for any adapter.
#include "stage-one.wgsl"

fn scanGroup(own: Run, local: u32, width: u32, bySubgroup: bool) -> Run {
  return scanGroupPortably(own, local);
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) local: u32, @builtin(workgroup_id) workgroup: vec3u) {
  if stop.x == 0u {
    runBunch(local, workgroup.x, PORTABLE_GROUP, false);
  }
}
