// The last rounds of a team's sum, without barriers. WGSL does not promise that neighbouring lanes share a subgroup,
// so the host takes this form only after it has given the same bits as the other. Should they part later, the sum is NaN.
enable subgroups;

fn sum_in_subgroup(value: Real, lane: u32) -> Real {
  var sum = value;
  for (var half = SHUFFLED / 2u; half > 0u; half /= 2u) {
    let is_neighbour = subgroupShuffleXor(lane, half) == (lane ^ half);
    sum = select(real(bitcast<f32>(0x7fc00000u ^ params.zero)), add(sum, subgroupShuffleXor(sum, half)), is_neighbour);
  }
  return sum;
}
