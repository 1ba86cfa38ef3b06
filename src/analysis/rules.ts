// Integrals and fluxes as sums over few points. The spaces hold functions on all of space, so a domain of any
// shape can use the Gauss grid of its bounding box, with the weights that integrate the interpolant over it.
import { product } from '../core/arrays.js';
import { gaussRule } from '../core/gaussRule.js';
import { boundaryRule } from '../geometry/boundaryRule.js';
import { Box } from '../geometry/box.js';
import { type Bounds, diagonalOf, type Region } from '../geometry/domain.js';
import { surfaceRule } from '../geometry/surfaceRule.js';
import { padded } from '../geometry/vector.js';
import type { Selection } from '../pde/where.js';
import type { Atom } from './functional.js';

/** Gauss's rule with `count` points on each axis that has a length, first axis fastest. */
export function boxRule({ lower, upper }: Bounds, count: number): { point: number[]; weight: number }[] {
  const { points, weights } = gaussRule(count);
  const counts = lower.map((low, axis) => (upper[axis] === low ? 1 : count));
  const rule = [];
  for (let index = 0, total = product(counts); index < total; index++) {
    const point = lower.slice();
    let weight = 1;
    for (let axis = 0, rest = index; axis < point.length; rest = Math.floor(rest / counts[axis++])) {
      const width = upper[axis] - lower[axis];
      point[axis] += width * points[rest % counts[axis]];
      if (width > 0) weight *= width * weights[rest % count];
    }
    rule.push({ point, weight });
  }
  return rule;
}

/** Gauss's rule on each side of a box, with the sign of its outward normal in the weights. */
export function sidesRule(
  { lower, upper }: Bounds,
  count: number,
): { point: number[]; weight: number; axis: number }[] {
  return lower.flatMap((low, axis) =>
    [low, upper[axis]].flatMap((level, side) => {
      const [from, to] = [lower, upper].map((corner) => corner.map((x, own) => (own === axis ? level : x)));
      return boxRule({ lower: from, upper: to }, count).map(({ point, weight }) => ({
        point,
        weight: (2 * side - 1) * weight,
        axis,
      }));
    }),
  );
}

/** The Legendre polynomials of [0, 1] at a point, with their slopes and their integrals from 0. */
function legendre(share: number, count: number): Record<'values' | 'slopes' | 'integrals', number[]> {
  const x = 2 * share - 1;
  const [values, slopes, integrals] = [[1, x], [0, 2], [share]];
  for (let k = 1; k < count; k++) {
    values.push(((2 * k + 1) * x * values[k] - k * values[k - 1]) / (k + 1));
    slopes.push(slopes[k - 1] + (4 * k + 2) * values[k]);
    integrals.push((values[k + 1] - values[k - 1]) / (4 * k + 2));
  }
  return { values, slopes, integrals };
}

/** Gathers a functional's values on products of Legendre polynomials, and turns them into weights on the grid. */
class GridWeights {
  private readonly moments: Float64Array;

  constructor(
    private readonly region: Region,
    private readonly count: number,
  ) {
    this.moments = new Float64Array(count ** region.dimension);
  }

  /** weight times the slope or the integral along one axis, at a point. */
  add(point: readonly number[], weight: number, along: number, kind: 'slopes' | 'integrals'): void {
    const { count, moments, region } = this;
    const { lower, upper } = region;
    const [xs, ys = [1], zs = [1]] = lower.map((low, axis) =>
      legendre((point[axis] - low) / (upper[axis] - low), count)[axis === along ? kind : 'values'].slice(
        0,
        count,
      ),
    );
    const factor = weight * (upper[along] - lower[along]) ** (kind === 'slopes' ? -1 : 1);
    let at = 0;
    for (const z of zs) for (const y of ys) for (const x of xs) moments[at++] += factor * z * y * x;
  }

  get atoms(): Atom[] {
    const { count, region } = this;
    const { points, weights } = gaussRule(count);
    const toGrid = Array.from(points, (share, i) =>
      legendre(share, count).values.map((value, k) => (2 * k + 1) * weights[i] * value),
    );
    let values = this.moments;
    for (let stride = 1; stride < values.length; stride *= count)
      values = values.map((_, at, all) => {
        const i = Math.floor(at / stride) % count;
        let sum = 0;
        for (let k = 0; k < count; k++) sum += toGrid[i][k] * all[at + (k - i) * stride];
        return sum;
      });
    return boxRule(region, count).map(({ point }, k) => ({ point, terms: [[0, values[k]]] }));
  }
}

export function integralRule(region: Region, count: number): Atom[] {
  if (region instanceof Box)
    return boxRule(region, count).map(({ point, weight }) => ({ point, terms: [[0, weight]] }));
  const { dimension } = region;
  const grid = new GridWeights(region, count);
  const { points, weights } = boundaryRule(region, region, Array(dimension).fill(count + 1), true);
  for (const [k, weight] of weights.entries())
    grid.add(points.slice(k * dimension, (k + 1) * dimension), weight, dimension - 1, 'integrals');
  return grid.atoms;
}

export function fluxRule(region: Region, count: number, where: Selection): Atom[] {
  const diagonal = diagonalOf(region);
  const isChosen = ({ point }: { point: readonly number[] }): boolean =>
    where(padded(point), () => {
      const walls = region.walls(padded(point), 1e-3 * diagonal).sort((a, b) => a.distance - b.distance);
      return walls.slice(0, 1).map(({ face }) => face);
    });
  if (region instanceof Box)
    return sidesRule(region, count)
      .filter(isChosen)
      .map(({ point, weight, axis }) => ({ point, terms: [[1 << (8 * axis), weight]] }));
  const grid = new GridWeights(region, count);
  const spacing = diagonal / (region.dimension === 3 ? count : 20 * count);
  for (const { point, weight } of [...surfaceRule(region, () => spacing)].filter(isChosen))
    for (const [axis, part] of region.normalAt(...point).entries())
      grid.add(point, weight * part, axis, 'slopes');
  return grid.atoms;
}
