// Roots and maxima of a function of one variable.

/** A root between two places where `f` has opposite signs: false position, with bisection where that is slow. */
export function findRoot(
  f: (x: number) => number,
  from: number,
  to: number,
  atFrom = f(from),
  atTo = f(to),
): number {
  let [a, b, fa, fb] = [from, to, atFrom, atTo];
  // The value at `a` for the secant, which Illinois' rule halves while `a` stays.
  let weight = fa;
  for (let round = 1; round < 200 && fa !== 0 && fb !== 0; round++) {
    let x = b - (fb * (b - a)) / (fb - weight);
    if (round % 6 === 0 || !((x - a) * (x - b) < 0)) x = (a + b) / 2;
    if (x === a || x === b || Math.abs(b - a) < 1e-17 * Math.abs(to - from)) break;
    const fx = f(x);
    if (fx < 0 === fb < 0) weight /= 2;
    else [a, fa, weight] = [b, fb, fb];
    [b, fb] = [x, fx];
  }
  return Math.abs(fa) < Math.abs(fb) ? a : b;
}

export interface Peak {
  at: number;
  value: number;
}

const GOLDEN = (3 - Math.sqrt(5)) / 2;

/** Of a value: what rounding may do to it. */
const NOISE = 8 * Number.EPSILON;

/** Whether a parabola through the three rises no further than rounding. Searching on would only follow the noise. */
function isFlat(low: Peak, best: Peak, high: Peak): boolean {
  const [before, after] = [best.at - low.at, high.at - best.at];
  return (
    5 * Math.min(before, after) > Math.max(before, after) &&
    best.value - Math.min(low.value, high.value) <= NOISE * Math.abs(best.value)
  );
}

/**
 * A local maximum of `f` on an interval, ends included, by parabolas and golden sections (Brent's method).
 * `f` may be −∞ where it is not defined, if it is defined at `start`.
 */
export function findPeak(
  f: (x: number) => number,
  from: number,
  to: number,
  start: number,
  tolerance: number,
): Peak {
  const probe = (at: number): Peak => ({ at, value: f(at) });
  const ends = [probe(from), probe(to)];
  let [low, high] = ends;
  let [best, second, third] = [...ends, probe(start > from && start < to ? start : (from + to) / 2)].sort(
    (a, b) => b.value - a.value || 0,
  );
  let [step, earlierStep] = [to - from, to - from];
  const least = tolerance * (to - from) + Number.EPSILON * Math.max(Math.abs(from), Math.abs(to));
  if (ends.includes(best)) {
    const inward = probe(best.at + (best.at === from ? 1 : -1) * Math.min(1e3 * least, (to - from) / 2));
    if (!(inward.value > best.value)) return best;
    [best, second, third] = [inward, best, second];
  }
  for (let round = 0; round < 100 && Math.max(best.at - low.at, high.at - best.at) > 2 * least; round++) {
    if (isFlat(low, best, high)) break;
    const r = (best.at - second.at) * (best.value - third.value);
    const q = (best.at - third.at) * (best.value - second.value);
    const parabolic = ((best.at - second.at) * r - (best.at - third.at) * q) / (2 * (q - r));
    const wider = (high.at - best.at > best.at - low.at ? high.at : low.at) - best.at;
    const isSafe =
      Math.abs(parabolic) < Math.abs(earlierStep) / 2 &&
      best.at + parabolic > low.at &&
      best.at + parabolic < high.at;
    [earlierStep, step] = isSafe ? [step, parabolic] : [wider, GOLDEN * wider];
    const next = probe(best.at + (Math.abs(step) < least ? Math.sign(wider) * least : step));
    const [winner, loser] = next.value > best.value ? [next, best] : [best, next];
    if (loser.at < winner.at) low = loser;
    else high = loser;
    if (loser.value >= second.value) [second, third] = [loser, second];
    else if (loser.value >= third.value) third = loser;
    best = winner;
  }
  return best;
}
