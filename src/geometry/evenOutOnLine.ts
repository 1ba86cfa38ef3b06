// On a line, the fronts from two ends meet with a gap of up to two spacings, which would halve the resolution there.
import type { Region } from './domain.js';
import type { Spacing } from './facets.js';

/** The inner ones of some ascending points, moved so that all gaps are alike in units of the spacing. */
function evened(run: number[], spacingAt: Spacing): number[] {
  const spacings = run.map((x) => spacingAt([x, 0, 0]));
  const gaps = run.slice(1).map((x, k) => (2 * (x - run[k])) / (spacings[k] + spacings[k + 1]));
  const step = gaps.reduce((sum, gap) => sum + gap) / gaps.length;
  let [gap, passed] = [0, 0];
  return gaps.slice(1).map((_, k) => {
    while (passed + gaps[gap] < (k + 1) * step) passed += gaps[gap++];
    return run[gap] + (((k + 1) * step - passed) / gaps[gap]) * (run[gap + 1] - run[gap]);
  });
}

/** Shares that gap among all nodes between two ends. The first `endCount` points are the ends; each has three coordinates. */
export function evenOutOnLine(
  points: Float64Array,
  endCount: number,
  region: Region,
  spacingAt: Spacing,
): void {
  const order = Array.from({ length: points.length / 3 }, (_, node) => node).sort(
    (a, b) => points[3 * a] - points[3 * b],
  );
  const ends = [...order.keys()].filter((rank) => order[rank] < endCount);
  for (let k = 1; k < ends.length; k++) {
    const run = order.slice(ends[k - 1], ends[k] + 1);
    if (run.length < 3) continue;
    const moved = evened(
      run.map((node) => points[3 * node]),
      spacingAt,
    );
    // The caller's own ends may leave out those of a hole.
    if (moved.every((x) => region.contains(x)))
      for (const [i, x] of moved.entries()) points[3 * run[i + 1]] = x;
  }
}
