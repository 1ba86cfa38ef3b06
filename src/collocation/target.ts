// What is to be matched: a function, or an equation with its conditions.
import { operatorTermCount } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import type { PointFunction } from '../core/sample.js';
import { diagonalOf, type Region, type Vector3 } from '../geometry/domain.js';
import type { Condition } from '../pde/boundary.js';
import { typicalDerivatives } from '../pde/jets.js';
import { checkAllApply, jacobianOf, type Law, type Laws, linearLaw } from '../pde/pointwise/laws.js';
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
  /** Refuses a condition that applies to none of them. */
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

export function equationTarget(laws: Laws & { conditions?: Condition[] }, guess?: PointFunction): Target {
  if (laws.unknowns !== undefined)
    throw new MeshfreeError(
      'unsupported',
      'Collocation takes one unknown. For several, use solve or evolve.',
      { value: laws.unknowns },
    );
  return {
    region: laws.region,
    order: 2,
    isLinear: laws.isLinear,
    guess,
    checkSites: (sites) =>
      checkAllApply(
        laws.conditions ?? [],
        laws.region,
        sites.filter(({ isBoundary }) => isBoundary).map(({ point }) => point),
      ),
    lawAt({ point, isBoundary }) {
      if (!isBoundary) return laws.equationAt(point);
      const { law, wall } = laws.contactAt(point);
      return law(point, wall.normal);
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
