// The last rounds of a team's sum, without barriers. WGSL does not promise that neighbouring lanes share a subgroup,
// so the host takes this form only after it has given the same bits as the other.
enable subgroups;

fn sum_in_subgroup(value: Real) -> Real {
  var sum = value;
  for (var half = SHUFFLED / 2u; half > 0u; half /= 2u) {
    sum = add(sum, subgroupShuffleXor(sum, half));
  }
  return sum;
}
