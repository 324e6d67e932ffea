// The two usual CSR kernels, as peers of the segmented sum.

@group(0) @binding(0) var<storage> rowPtr: array<u32>;
@group(0) @binding(1) var<storage> colIdx: array<u32>;
@group(0) @binding(2) var<storage> values: array<f32>;
@group(0) @binding(3) var<storage> x: array<f32>;
@group(0) @binding(4) var<storage, read_write> y: array<f32>;

const LANES = 128u;
const BUNCH = 32u;

var<workgroup> sums: array<f32, LANES>;

fn partOfRow(row: u32, first: u32, stride: u32) -> f32 {
  var sum = 0.0;
  if row < arrayLength(&y) {
    for (var entry = rowPtr[row] + first; entry < rowPtr[row + 1u]; entry += stride) {
      sum += values[entry] * x[colIdx[entry]];
    }
  }
  return sum;
}

// One lane for each row.
@compute @workgroup_size(LANES)
fn scalar(@builtin(local_invocation_index) local: u32, @builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) grid: vec3u) {
  let row = (group.y * grid.x + group.x) * LANES + local;
  if row < arrayLength(&y) {
    y[row] = partOfRow(row, 0u, 1u);
  }
}

// One bunch for each row.
@compute @workgroup_size(LANES)
fn vector(@builtin(local_invocation_index) local: u32, @builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) grid: vec3u) {
  let row = (group.y * grid.x + group.x) * (LANES / BUNCH) + local / BUNCH;
  let lane = local % BUNCH;
  sums[local] = partOfRow(row, lane, BUNCH);
  for (var half = BUNCH / 2u; half > 0u; half /= 2u) {
    workgroupBarrier();
    if lane < half {
      sums[local] += sums[local + half];
    }
  }
  if lane == 0u && row < arrayLength(&y) {
    y[row] = sums[local];
  }
}
