export interface Rule {
  points: Float64Array;
  weights: Float64Array;
}

const gaussRules = new Map<number, Rule>();

/** Gauss–Legendre on [0, 1], ascending, by Newton's method on the recurrence. Shared: do not change it. */
export function gaussRule(count: number): Rule {
  const known = gaussRules.get(count);
  if (known) return known;
  const rule = { points: new Float64Array(count), weights: new Float64Array(count) };
  for (let i = 0; i < count; i++) {
    let x = -Math.cos((Math.PI * (i + 0.75)) / (count + 0.5));
    let slope = 1;
    for (let round = 0; round < 6; round++) {
      let [previous, value] = [1, x];
      for (let k = 2; k <= count; k++)
        [previous, value] = [value, ((2 * k - 1) * x * value - (k - 1) * previous) / k];
      slope = (count * (previous - x * value)) / ((1 - x) * (1 + x));
      x -= value / slope;
    }
    rule.points[i] = (1 + x) / 2;
    rule.weights[i] = 1 / ((1 - x) * (1 + x) * slope * slope);
  }
  gaussRules.set(count, rule);
  return rule;
}
