// Stage one with the scan across lanes done by subgroup shuffles, at any subgroup size.
#include "stage-one.wgsl"

var<workgroup> misplaced: atomic<u32>;
var<workgroup> usableWidth: u32;

fn runBelow(run: Run, distance: u32) -> Run {
  return Run(subgroupShuffleUp(run.sum, distance), subgroupShuffleUp(run.ends, distance));
}

fn scanGroup(own: Run, local: u32, width: u32, bySubgroup: bool) -> Run {
  if !bySubgroup {
    return scanGroupPortably(own, local);
  }
  let lanesBefore = min(local % T, local % width);
  var upToHere = own;
  for (var distance = 1u; distance < min(width, T); distance *= 2u) {
    let below = runBelow(upToHere, distance);
    if distance <= lanesBefore {
      upToHere = join(below, upToHere);
    }
  }
  let before = runBelow(upToHere, 1u);
  return Run(select(before.sum, Real(), lanesBefore == 0u), select(before.ends, 0u, lanesBefore == 0u));
}

@compute @workgroup_size(LANES)
fn main(
  @builtin(local_invocation_index) local: u32,
  @builtin(workgroup_id) workgroup: vec3u,
  @builtin(subgroup_size) size: u32,
  @builtin(subgroup_invocation_id) member: u32,
) {
  if stop.x != 0u {
    return;
  }
  // WGSL does not promise that a subgroup is a run of consecutive invocations, so each workgroup checks.
  let leader = subgroupBroadcastFirst(local);
  if member != local % size || leader != local - member {
    atomicStore(&misplaced, 1u);
  }
  workgroupBarrier();
  if local == 0u {
    usableWidth = select(0u, size, atomicLoad(&misplaced) == 0u);
  }
  let width = workgroupUniformLoad(&usableWidth);
  runBunch(local, workgroup.x, select(width, PORTABLE_GROUP, width == 0u), width != 0u);
}
