// A tile's products, one entry at a time, for any precision and any W. See products-by-quad.wgsl.

@group(0) @binding(2) var<storage> colIdx: array<u32>;
@group(0) @binding(3) var<storage> values: array<Real>;

var<workgroup> products: array<Real, LANES * W + LANES * W / 32u * (1u - W % 2u)>;

// With an odd W the lanes' reads are in different banks as it is. An even one needs a gap after each 32.
fn placeOf(position: u32) -> u32 {
  return position + select(position / 32u, 0u, W % 2u == 1u);
}

fn formProducts(lane: u32, tileStart: u32) -> array<Real, W> {
  var columns: array<u32, W>;
  var terms: array<Real, W>;
  for (var i = 0u; i < W; i++) {
    let entry = min(tileStart + i * T + lane, span.endEntry - 1u);
    columns[i] = colIdx[entry];
    terms[i] = values[entry];
  }
  var factors: array<Real, W>;
  for (var i = 0u; i < W; i++) {
    factors[i] = x[columns[i]];
  }
  for (var i = 0u; i < W; i++) {
    let entry = tileStart + i * T + lane;
    let isInside = (entry >= span.firstEntry) & (entry < span.endEntry);
    terms[i] = select(Real(), multiply(terms[i], factors[i]), isInside);
  }
  return terms;
}

fn handOutProducts(local: u32, formed: array<Real, W>) {
  let lane = local % T;
  for (var i = 0u; i < W; i++) {
    products[placeOf((local - lane) * W + i * T + lane)] = formed[i];
  }
}

fn ownProducts(local: u32) -> array<Real, W> {
  var own: array<Real, W>;
  for (var i = 0u; i < W; i++) {
    own[i] = products[placeOf(local * W + i)];
  }
  return own;
}
