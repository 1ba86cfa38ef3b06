// The direct meshless local Petrov–Galerkin method with a constant test function, of Mirzaei and Schaback, as in
// Schaback, "Direct discretizations with applications to meshless methods for PDEs". Each interior node has a small
// cube, over which the equation is averaged. Only polynomials are ever integrated.
import { checkInteger, checkKeys, checkPositive } from '../core/validate.js';
import type { Bounds, Region } from '../geometry/domain.js';
import { padded } from '../geometry/vector.js';
import { entryOf } from '../pde/conductivity.js';
import type { OperatorSampler } from '../pde/operator.js';
import type { WeakForm } from '../pde/system.js';
import type { WeightFamily } from '../rbf/stencilOptions.js';
import { weigh } from './families.js';
import { type Atom, type Derivative, pointFunctional, valuesAt } from './functional.js';
import { boxRule, sidesRule } from './rules.js';

export interface Dmlpg5Options {
  /** In local spacings: the side of a node's cube, and the width of the Gaussian weight. The defaults are 1 and 0.8. */
  side?: number;
  width?: number;
  /** Gauss points an axis for the source. The default is 4. */
  quadrature?: number;
}

const MOST_HALVINGS = 5;

/** It shrinks until it lies in the region, since the data need not exist outside. */
function cubeAround(region: Region, centre: readonly number[], side: number): Bounds | undefined {
  for (let half = side / 2, k = 0; k <= MOST_HALVINGS; half /= 2, k++) {
    const cube = { lower: centre.map((x) => x - half), upper: centre.map((x) => x + half) };
    if (region.place(cube) === 'inside') return cube;
  }
  return undefined;
}

const volumeOf = ({ lower, upper }: Bounds): number =>
  lower.reduce((volume, low, axis) => volume * (upper[axis] - low), 1);

/** The mean of the operator over a cube, with its diffusion as the flux through the sides. */
function meanOver(
  cube: Bounds,
  { conductivity, velocity, reaction }: OperatorSampler,
  degree: number,
): Atom[] {
  const [volume, count] = [volumeOf(cube), (degree >> 1) + 1];
  const gradient = (partOf: (axis: number) => number): Derivative[] =>
    cube.lower.map((_, axis) => [1 << (8 * axis), partOf(axis) / volume]);
  const fluxes = sidesRule(cube, count).map(({ point, weight, axis }) => {
    const tensor = conductivity.at(padded(point));
    return { point, terms: gradient((other) => -weight * entryOf(tensor, axis, other)) };
  });
  const lower = boxRule(cube, count).map(({ point, weight }): Atom => {
    const flow = velocity?.(...padded(point));
    return {
      point,
      terms: [
        [0, (weight * reaction(...padded(point))) / volume],
        ...gradient((axis) => weight * (flow?.[axis] ?? 0)),
      ],
    };
  });
  return [...fluxes, ...lower]
    .map(({ point, terms }) => ({ point, terms: terms.filter(([, part]) => part !== 0) }))
    .filter(({ terms }) => terms.length > 0);
}

/** For the option `method` of `solve` and `prepare`. */
export function dmlpg5(options: Dmlpg5Options = {}): WeakForm {
  checkKeys('the options of dmlpg5', options, ['side', 'width', 'quadrature']);
  const side = checkPositive('side', options.side ?? 1);
  const width = checkPositive('width', options.width ?? 0.8);
  const quadrature = checkInteger('quadrature', options.quadrature ?? 4, 1, 30);
  return {
    name: 'dmlpg5',
    async on({ site, cloud, centres }, { operator }, task) {
      const spacings = await site.spacings(task);
      const centreAt = (position: number): number[] =>
        cloud.pointAt(position).slice(0, site.region.dimension);
      // Nodes on the boundary keep their equation and their conditions as they are at the point.
      const cubeAt = (position: number): Bounds | undefined =>
        cloud.isInterior(position)
          ? cubeAround(site.region, centreAt(position), side * spacings[cloud.nodeAt(position)])
          : undefined;
      const family: WeightFamily = {
        name: 'dmlpg5',
        check() {},
        weigh({ position, centre, points, operator: atCentre, degree }) {
          const cube = cubeAt(position);
          return weigh(
            { name: 'gmls', width: width * spacings[cloud.nodeAt(position)] },
            cube ? { centre, atoms: meanOver(cube, operator, degree) } : pointFunctional(centre, atCentre),
            valuesAt(points, centre.length),
            degree,
          );
        },
      };
      return {
        family,
        averaged: (load, source) =>
          load.map((atPoint, row) => {
            const cube = cubeAt(centres[row]);
            if (!cube) return atPoint;
            let sum = 0;
            for (const { point, weight } of boxRule(cube, quadrature))
              sum += weight * source(point[0], point[1] ?? 0, point[2] ?? 0);
            return sum / volumeOf(cube);
          }),
      };
    },
  };
}
