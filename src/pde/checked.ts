// What the checks after a solve need of it, in a volume or on a sphere.
import { diagonalOf } from '../geometry/domain.js';
import type { LinearSolver } from '../linalg/linearSolver.js';
import type { DiscreteSystem } from './system.js';

export interface CheckedEquations {
  solver: Pick<LinearSolver, 'solve'>;
  /** For each equation, the size of its second-order coefficients. */
  rowSizes: Float64Array;
  diagonal: number;
  placeOf(row: number): number[];
}

export function equationsOf({ solver, rowSizes, scheme, fieldCount }: DiscreteSystem): CheckedEquations {
  const { region } = scheme.site;
  return {
    solver,
    rowSizes,
    diagonal: diagonalOf(region),
    placeOf: (row) =>
      scheme.cloud.pointAt(scheme.centres[Math.floor(row / fieldCount)]).slice(0, region.dimension),
  };
}
