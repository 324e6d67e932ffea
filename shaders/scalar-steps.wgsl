// The scalar formulas of a solver, on one invocation, after all have added up the dot products that they need.
// assembly/krylov/scalar.ts runs the same instructions.
// The host puts the operations and the place of the history in front, as constants.

// The first instruction, the first that is not a `Sum`, and the end.
@group(0) @binding(0) var<uniform> span: vec4u;
@group(0) @binding(1) var<storage> instructions: array<vec4u>;
@group(0) @binding(2) var<storage> partials: array<f32>;
@group(0) @binding(3) var<storage, read_write> state: array<f32>;

// By its bits, since a compiler may assume that there is no Inf or NaN.
fn isFinite(value: f32) -> bool {
  return (bitcast<u32>(value) & 0x7f800000u) != 0x7f800000u;
}

fn hypot(a: f32, b: f32) -> f32 {
  let larger = max(abs(a), abs(b));
  let ratio = min(abs(a), abs(b)) / select(larger, 1.0, larger == 0.0);
  return larger * sqrt(1.0 + ratio * ratio);
}

const FAN = 8u;
const INVOCATIONS = FAN * FAN;

var<workgroup> ownSums: array<f32, INVOCATIONS>;
var<workgroup> fanSums: array<f32, FAN>;

// In a fixed order. Only invocation 0 gets the sum.
fn sumOfPartials(local: u32, first: u32, count: u32) -> f32 {
  var sum = 0.0;
  for (var index = local; index < count; index += INVOCATIONS) {
    sum += partials[first + index];
  }
  ownSums[local] = sum;
  workgroupBarrier();
  if local < FAN {
    for (var member = 1u; member < FAN; member++) {
      sum += ownSums[member * FAN + local];
    }
    fanSums[local] = sum;
  }
  workgroupBarrier();
  if local == 0u {
    for (var fan = 1u; fan < FAN; fan++) {
      sum += fanSums[fan];
    }
  }
  return sum;
}

@compute @workgroup_size(INVOCATIONS)
fn main(@builtin(local_invocation_index) local: u32) {
  for (var index = span.x; index < span.y; index++) {
    let instruction = instructions[index];
    let sum = sumOfPartials(local, instruction.z, instruction.w);
    if local == 0u && state[0] == 0.0 {
      state[instruction.y] = sum;
    }
  }
  if local > 0u {
    return;
  }
  for (var index = span.y; index < span.z && state[0] == 0.0; index++) {
    let instruction = instructions[index];
    let result = instruction.y;
    let a = state[instruction.z];
    let b = state[instruction.w];
    switch instruction.x {
      case Add: { state[result] = a + b; }
      case Subtract: { state[result] = a - b; }
      case Multiply: { state[result] = a * b; }
      case Divide: { state[result] = a / b; }
      case Root: { state[result] = select(sqrt(a), 0.0, a == 0.0); }
      case Hypot: { state[result] = hypot(a, b); }
      case Less: { state[result] = select(0.0, 1.0, a < b); }
      case Note: { state[HISTORY_START + u32(b) % HISTORY_LENGTH] = a; }
      case StoreBefore: { state[result - u32(b)] = a; }
      case SubtractColumn: {
        let before = (u32(b) + 1u) * (u32(b) + 2u) / 2u;
        for (var at = result; at < result + u32(b); at++) {
          state[at] -= state[at - before] * a;
        }
      }
      case StopUnlessAbove: {
        if !(isFinite(a) && isFinite(b) && a > b) {
          state[0] = f32(result);
        }
      }
      default: { state[result] = a; }
    }
  }
}
