import { chebyshevPoints, interpolated, mappedPoint } from '../../chebyshev/basis.js';
import { tensorPatch } from '../../chebyshev/tensorPatch.js';
import { blendOf, type Form } from '../../field/form.js';
import { balancedTree } from '../../field/mergeLeaves.js';
import { frameOf, localPoints } from '../../field/patch.js';
import { Patchwork } from '../../field/patchwork.js';
import { Cell, PatchTree } from '../../field/tree.js';
import { roundingSlack } from '../../geometry/domain.js';
import type { Intervals } from './intervals.js';

/** Of the narrower interval. A polynomial can be continued this far without loss; at the user's breaks it may have a kink. */
const [REACH, REACH_AT_KINK] = [1e-3, 1e-9];

/** One form for each field. Each interval is continued a little past its ends, so that the patches overlap. */
export function formsOnIntervals(scheme: Intervals, u: Float64Array, kinks: readonly number[]): Form[] {
  const { breaks, count } = scheme;
  const reaches = breaks.map((x, at) =>
    at === 0 || at === count
      ? 0
      : (kinks.includes(x) ? REACH_AT_KINK : REACH) * scheme.unit(at) +
        4 * roundingSlack(breaks[at - 1], breaks[at + 1]),
  );
  const cells = breaks
    .slice(1)
    .map(
      (end, i) =>
        new Cell(
          { lower: [breaks[i]], upper: [end] },
          { lower: [breaks[i] - reaches[i]], upper: [end + reaches[i + 1]] },
        ),
    );
  const tree = new PatchTree(balancedTree(cells));
  return scheme.shape.orders.map((_, field) => {
    const patches = cells.map(({ zone, support }, i) => {
      const values = scheme.values(u, field, i);
      const points = chebyshevPoints(values.length);
      const [start, end] = localPoints(frameOf(zone), [support.lower[0], support.upper[0]]);
      const continued = points.map((x) => interpolated(points, values, mappedPoint(x, start, end)));
      return { data: tensorPatch([values.length], continued), ...frameOf(support) };
    });
    return blendOf(Patchwork.ofTensors(tree, patches));
  });
}
