// Four lanes as a square, which hand numbers across and down it without a barrier.
enable subgroups;
// The lanes of a square return together.
diagnostic(off, subgroup_uniformity);

fn from_across(own: Quad) -> Quad {
  return Quad(quadSwapX(own.a), quadSwapX(own.b), quadSwapX(own.c), quadSwapX(own.d));
}

fn from_below(own: Quad) -> Quad {
  return Quad(quadSwapY(own.a), quadSwapY(own.b), quadSwapY(own.c), quadSwapY(own.d));
}

// WGSL does not promise that neighbouring lanes make a square. Where they do not, sums start from NaN, which the host sees.
fn first_sum(lane: u32) -> Real {
  let partners = vec2u(quadSwapX(lane), quadSwapY(lane));
  return real(bitcast<f32>(select(0x7fc00000u, 0u, all(partners == (vec2u(lane) ^ vec2u(1u, 2u)))) ^ params.zero));
}
