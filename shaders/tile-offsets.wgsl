// Finds the first row of each tile. It depends on rowPtr alone, so it runs once for a matrix.
#include "row-search.wgsl"

@group(0) @binding(2) var<storage, read_write> tileOffsets: array<u32>;

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if id.x < arrayLength(&tileOffsets) {
    tileOffsets[id.x] = lastRowUpTo(id.x * span.tileEntries, 0u, span.endRow);
  }
}
