// Maps of [0, 1] onto itself that gather a piece's nodes.
import { checkChoice, checkKeys, checkPositive, invalid } from '../../core/validate.js';

/**
 * With x from 1 to −1: 'ends' is r(1 − x)/(2r + 1 − x²), which gathers nodes at both ends, the more for a smaller r.
 * 'lower' is (b − 1)(1 − x)/(2(b + x)), which gathers them at the lower end, the more for b near 1; 'upper' mirrors it.
 */
export type GridMap = 'linear' | { type: 'ends'; r: number } | { type: 'lower' | 'upper'; b: number };

/** The image of a share, and the slope there. */
export type Stretch = (t: number) => [number, number];

/** Its slope at 0 is 1/ratio. */
export const moebius =
  (ratio: number): Stretch =>
  (t) => {
    const divisor = t + ratio * (1 - t);
    return [t / divisor, ratio / divisor ** 2];
  };

export function checkMap(map: GridMap): Stretch {
  if (map === 'linear') return moebius(1);
  checkKeys("A map, unless it is 'linear',", map, ['type', map?.type === 'ends' ? 'r' : 'b']);
  checkChoice('map.type', map.type, ['ends', 'lower', 'upper']);
  if (map.type === 'ends') {
    const r = checkPositive('map.r', map.r);
    return (t) => {
      const divisor = r + 2 * t * (1 - t);
      return [(r * t) / divisor, (r * (r + 2 * t * t)) / divisor ** 2];
    };
  }
  if (!(checkPositive('map.b', map.b) > 1)) throw invalid('map.b', 'above 1', map.b);
  return moebius(((map.b + 1) / (map.b - 1)) ** (map.type === 'lower' ? 1 : -1));
}
