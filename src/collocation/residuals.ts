// How far an expansion misses its laws between the nodes.
import { monomialDegrees, operatorTermCount } from '../backend/monomials.js';
import { largestMagnitude } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { diagonalOf, type Region } from '../geometry/domain.js';
import { typicalDerivatives } from '../pde/jets.js';
import { jacobianOf, type Law } from '../pde/pointwise/laws.js';
import type { Expansion } from './space.js';
import type { Site } from './target.js';

/** A point at which the error is measured, for a cube of some width. */
export interface Probe extends Site {
  width: number;
}

/** For each site, the derivatives in monomial order. Those above `order`, which is 0 or 2, are left at zero. */
export async function jetsOf(
  { space, coefficients }: Expansion,
  sites: readonly Site[],
  order: number,
  task: Task,
): Promise<Float64Array[]> {
  const jets: Float64Array[] = [];
  for (const { point } of sites) {
    if (jets.push(space.jet(coefficients, point, order)) % 32 === 0) await task.checkpoint();
  }
  return jets;
}

export const sizeOf = (jets: Float64Array[]): number => largestMagnitude(jets.map(([value]) => value));

/** What the law makes of a unit error that varies over some width. A residual over this is an error in the values. */
export function gainOf(law: Law, jet: Float64Array, width: number, size: number, region: Region): number {
  const { dimension } = region;
  const slopes = jacobianOf(
    law,
    jet,
    law.coefficients ?? typicalDerivatives(dimension, diagonalOf(region)).map((part) => part * (size || 1)),
  );
  const orders = monomialDegrees(dimension, 2);
  let gain = 0;
  for (let k = 0; k < Math.min(slopes.length, operatorTermCount(dimension)); k++)
    gain += Math.abs(slopes[k]) / width ** orders[k];
  return gain || 1;
}
