// A tile's products in f32, where W is a multiple of 4: each load and each access to workgroup memory takes four entries.
// products-singly.wgsl has the same functions for all other cases.

@group(0) @binding(2) var<storage> colIdx: array<vec4u>;
@group(0) @binding(3) var<storage> values: array<vec4f>;

const QUADS = W / 4u;

var<workgroup> products: array<vec4f, LANES * QUADS + LANES * QUADS / 8u>;

// Eight quads span all banks. With a gap after each eight, neither the stores nor the lanes' own reads meet in a bank.
fn placeOf(quad: u32) -> u32 {
  return quad + quad / 8u;
}

// Neighbouring lanes load neighbouring entries. No load stands in a branch, so all are under way at once.
fn formProducts(lane: u32, tileStart: u32) -> array<Real, W> {
  var columns: array<vec4u, QUADS>;
  var terms: array<vec4f, QUADS>;
  for (var i = 0u; i < QUADS; i++) {
    let quad = min(tileStart / 4u + i * T + lane, (span.endEntry - 1u) / 4u);
    columns[i] = colIdx[quad];
    terms[i] = values[quad];
  }
  var formed: array<Real, W>;
  for (var i = 0u; i < W; i++) {
    let entry = tileStart + 4u * (i / 4u * T + lane) + i % 4u;
    let isInside = (entry >= span.firstEntry) & (entry < span.endEntry);
    formed[i] = select(0.0, terms[i / 4u][i % 4u] * x[columns[i / 4u][i % 4u]], isInside);
  }
  return formed;
}

// Leaves each product for the lane that will add it.
fn handOutProducts(local: u32, formed: array<Real, W>) {
  let lane = local % T;
  for (var i = 0u; i < QUADS; i++) {
    let quad = vec4f(formed[4u * i], formed[4u * i + 1u], formed[4u * i + 2u], formed[4u * i + 3u]);
    products[placeOf((local - lane) * QUADS + i * T + lane)] = quad;
  }
}

fn ownProducts(local: u32) -> array<Real, W> {
  var own: array<Real, W>;
  for (var i = 0u; i < QUADS; i++) {
    let quad = products[placeOf(local * QUADS + i)];
    own[4u * i] = quad.x;
    own[4u * i + 1u] = quad.y;
    own[4u * i + 2u] = quad.z;
    own[4u * i + 3u] = quad.w;
  }
  return own;
}
