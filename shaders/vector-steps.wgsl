// A solver's vector steps, fused into one kernel. The host puts in front: the constants INVOCATIONS, DOTS and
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
var<workgroup> ownSums: array<f32, INVOCATIONS * max(DOTS, 1u)>;
var<workgroup> fanSums: array<f32, INVOCATIONS / FAN * max(DOTS, 1u)>;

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
    ownSums[which * INVOCATIONS + local] = dots[which];
  }
  workgroupBarrier();
  if local < DOTS * (INVOCATIONS / FAN) {
    var sum = 0.0;
    for (var member = 0u; member < FAN; member++) {
      sum += ownSums[local * FAN + member];
    }
    fanSums[local] = sum;
  }
  workgroupBarrier();
  if local < DOTS {
    var sum = 0.0;
    for (var fan = 0u; fan < INVOCATIONS / FAN; fan++) {
      sum += fanSums[local * (INVOCATIONS / FAN) + fan];
    }
    partials[local * MAX_WORKGROUPS + workgroup] = sum;
  }
}

@compute @workgroup_size(INVOCATIONS)
fn main(
  @builtin(local_invocation_index) local: u32,
  @builtin(workgroup_id) workgroup: vec3u,
  @builtin(num_workgroups) workgroups: vec3u,
) {
  if state[0] != 0.0 {
    return;
  }
  for (var i = workgroup.x * INVOCATIONS + local; i < parameters.length; i += workgroups.x * INVOCATIONS) {
    runSteps(i);
  }
  if DOTS > 0u {
    reduceDots(local, workgroup.x);
  }
}
