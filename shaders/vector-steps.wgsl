// A solver's vector steps, fused into one kernel. The host puts in front: the constants LANES, DOTS and
// MAX_WORKGROUPS, a binding for each vector, and `runSteps`, which does all steps for one element.

struct Parameters {
  length: u32,
  // For each step, the slots of its factors a and b.
  slots: array<vec4u, 15>,
}

@group(0) @binding(0) var<uniform> parameters: Parameters;
@group(0) @binding(1) var<storage> state: array<f32>;
@group(0) @binding(2) var<storage, read_write> partials: array<f32>;

const FAN = 8u;

var<private> dots: array<f32, max(DOTS, 1u)>;
var<workgroup> laneSums: array<f32, LANES * max(DOTS, 1u)>;
var<workgroup> fanSums: array<f32, LANES / FAN * max(DOTS, 1u)>;

// A term whose factor is 0 counts for nothing, whatever it holds.
fn term(slot: u32, element: f32) -> f32 {
  return select(state[slot] * element, 0.0, state[slot] == 0.0);
}

fn combine(index: u32, x: f32, y: f32) -> f32 {
  return term(parameters.slots[index].x, x) + term(parameters.slots[index].y, y);
}

// Leaves one partial sum for each dot product and workgroup, in a fixed order.
fn reduceDots(local: u32, workgroup: u32) {
  for (var which = 0u; which < DOTS; which++) {
    laneSums[which * LANES + local] = dots[which];
  }
  workgroupBarrier();
  if local < DOTS * (LANES / FAN) {
    var sum = 0.0;
    for (var lane = 0u; lane < FAN; lane++) {
      sum += laneSums[local * FAN + lane];
    }
    fanSums[local] = sum;
  }
  workgroupBarrier();
  if local < DOTS {
    var sum = 0.0;
    for (var fan = 0u; fan < LANES / FAN; fan++) {
      sum += fanSums[local * (LANES / FAN) + fan];
    }
    partials[local * MAX_WORKGROUPS + workgroup] = sum;
  }
}

@compute @workgroup_size(LANES)
fn main(
  @builtin(local_invocation_index) local: u32,
  @builtin(workgroup_id) workgroup: vec3u,
  @builtin(num_workgroups) workgroups: vec3u,
) {
  if state[0] != 0.0 {
    return;
  }
  for (var i = workgroup.x * LANES + local; i < parameters.length; i += workgroups.x * LANES) {
    runSteps(i);
  }
  if DOTS > 0u {
    reduceDots(local, workgroup.x);
  }
}
