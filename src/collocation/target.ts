// What is to be matched: a function, or an equation with its conditions.
import { operatorTermCount } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import type { PointFunction } from '../core/sample.js';
import { diagonalOf, type Region, type Vector3 } from '../geometry/domain.js';
import { typicalDerivatives } from '../pde/jets.js';
import {
  checkAllApply,
  jacobianOf,
  type Law,
  type Laws,
  type lawsOf,
  linearLaw,
} from '../pde/pointwise/laws.js';
import type { TimedLaws } from '../pde/pointwise/timedLaws.js';
import { derivativesOf } from '../rbf/profiles.js';
import type { Row } from './space.js';

export interface Site {
  point: Vector3;
  isBoundary: boolean;
}

export interface Target {
  region: Region;
  /** Of its derivatives: 0 for a function. */
  order: number;
  isLinear: boolean;
  lawAt(site: Site): Law;
  /** For Newton's method. */
  guess?: PointFunction;
  /** The law with as much diffusion as nodes of some spacing need, for a front that is too thin for them. */
  smoothedAt?(site: Site, spacing: number): Law;
  /** Refuses a condition that applies to none of them, and a problem that they leave singular. */
  checkSites?(sites: readonly Site[]): void;
}

export function functionTarget(region: Region, f: PointFunction): Target {
  return {
    region,
    order: 0,
    isLinear: true,
    lawAt: ({ point }) => linearLaw(Float64Array.of(1), f(...point)),
  };
}

export function requireOneUnknown({ unknowns }: Laws): void {
  if (unknowns !== undefined)
    throw new MeshfreeError(
      'unsupported',
      'Collocation takes one unknown. For several, use solve or evolve.',
      { value: unknowns },
    );
}

export function equationTarget(
  laws: Laws | TimedLaws | ReturnType<typeof lawsOf>,
  guess?: PointFunction,
): Target {
  requireOneUnknown(laws);
  const lawAt = ({ point, isBoundary }: Site): Law => {
    if (!isBoundary) return laws.equationAt(point);
    const { law, wall } = laws.contactAt(point);
    return law(point, wall.normal);
  };
  return {
    region: laws.region,
    order: 2,
    isLinear: laws.isLinear,
    guess,
    lawAt,
    checkSites(sites) {
      if (!('conditions' in laws)) return;
      checkAllApply(
        laws.conditions.flat(),
        laws.region,
        sites.filter(({ isBoundary }) => isBoundary).map(({ point }) => point),
      );
      if (laws.isLinear && !('clock' in laws) && sites.every((site) => lawAt(site).coefficients?.[0] === 0))
        throw new MeshfreeError(
          'singular-system',
          'Any constant may be added to the solution. Give its value on some of the boundary, or use solve.',
          { value: 0 },
        );
    },
  };
}

/** The law's tangent at some derivatives, which a linear law does not need. */
export function rowOf(
  law: Law,
  point: Vector3,
  region: Region,
  jets: Float64Array = new Float64Array(operatorTermCount(region.dimension)),
  size = 1,
): Row {
  const slopes = jacobianOf(
    law,
    jets,
    law.coefficients ?? typicalDerivatives(region.dimension, diagonalOf(region)).map((part) => part * size),
  );
  const value =
    law.value ?? Array.from(slopes).reduce((sum, slope, k) => sum + slope * jets[k], -law(jets)[0]);
  return { point, derivatives: derivativesOf(slopes, region.dimension), value };
}

export const rowsOf = (target: Target, sites: readonly Site[]): Row[] =>
  sites.map((site) => rowOf(target.lawAt(site), site.point, target.region));

export function requireLinear({ isLinear }: Target, method: string): void {
  if (!isLinear)
    throw new MeshfreeError(
      'unsupported',
      `The method '${method}' is for linear problems. Use 'subsampling' or 'kansa'.`,
      { value: method },
    );
}
