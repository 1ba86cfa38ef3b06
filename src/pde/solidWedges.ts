// The singular functions of an isotropic solid at a re-entrant edge between free faces, from Williams, "Stress singularities
// resulting from various boundary conditions in angular corners of plates in extension". They hold for any Poisson's ratio.
import { findRoot } from '../core/scalarSearch.js';
import type { Vector3 } from '../geometry/domain.js';
import { dotProduct } from '../linalg/dense/triangle.js';
import type { Scheme } from './scheme.js';
import { type BentWedge, type Mode, polarPlace, type Wedge } from './wedges.js';

/** In 3D such stencils are often unstable. */
export const solidWedgesOf = ({ isSolid, wedges, site }: Scheme): Wedge[] =>
  isSolid && site.nodes.dimension === 2 ? wedges.filter(({ isSine }) => !isSine) : [];

/** What the displacements are made of where the wedge opens. Those of sliding are nearly linear, and do more harm than good. */
export function solidModes({ angle }: Wedge): Mode[] {
  const power = findRoot((p) => Math.sin(p * angle) + p * Math.sin(angle), 0.49, Math.PI / angle + 1e-9);
  return [power, power - 2].flatMap((frequency) =>
    [0, Math.PI / 2].map((phase) => ({ power, frequency, phase })),
  );
}

/** The first and second derivatives, in monomial order. At the corner they count as zero, as the equations' sums of them are. */
export function modeDerivatives(
  wedge: BentWedge,
  { power, frequency, phase }: Mode,
  point: Vector3,
  slack: number,
): number[] {
  const { r, theta } = polarPlace(wedge, point);
  if (r <= slack) return [0, 0, 0, 0, 0];
  const [cosine, sine] = [Math.cos(frequency * theta + phase), Math.sin(frequency * theta + phase)];
  // In the frame along r and θ, over r to the power less the order.
  const slopes = [power * cosine, -frequency * sine];
  const mixed = (power - 1) * slopes[1];
  const bends = [
    [(power - 1) * slopes[0], mixed],
    [mixed, (power - frequency ** 2) * cosine],
  ];
  const [x, y] = [0, 1].map((axis) => {
    const [along, across] = [wedge.along[axis], wedge.across[axis]];
    return [
      along * Math.cos(theta) + across * Math.sin(theta),
      across * Math.cos(theta) - along * Math.sin(theta),
    ];
  });
  const slopeAlong = (a: number[]): number => r ** (power - 1) * dotProduct(slopes, a);
  const bendAlong = (a: number[], b: number[]): number =>
    r ** (power - 2) * (a[0] * dotProduct(bends[0], b) + a[1] * dotProduct(bends[1], b));
  return [slopeAlong(x), slopeAlong(y), bendAlong(x, x), bendAlong(x, y), bendAlong(y, y)];
}
