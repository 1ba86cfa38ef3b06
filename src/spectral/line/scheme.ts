// What a discretisation of an interval offers. Its unknowns go field by field.
import { slabFloats } from '../../core/slab.js';
import type { Curves, LineShape } from './problem.js';

export interface LineFactors {
  /** The right-hand side is that of the equations, site by site, then of the gaps, then of the conditions. */
  solve(rhs: Float64Array): Float64Array;
  /** What the last solve left of surplus equations, in units of the unknowns. */
  misfit(): number;
  isSingular: boolean;
}

export interface LineScheme {
  readonly shape: LineShape;
  /** Where the equations hold. */
  readonly sites: Float64Array;
  readonly length: number;
  readonly gapCount: number;
  /** For each site, each field's derivatives up to its order. */
  jets(u: Float64Array): Float64Array;
  /** For each anchor, each field's derivatives below its order. */
  states(u: Float64Array): Float64Array;
  /** The jumps between pieces. */
  gaps(u: Float64Array): Float64Array;
  /** For each site and equation, the slopes in the jets; for each condition, those in the states. */
  factor(ofJets: ArrayLike<number>[], ofStates: ArrayLike<number>): LineFactors;
  sample(curves: Curves): Float64Array;
  curves(u: Float64Array): Curves;
  /** The same pieces with more nodes. */
  finer(): LineScheme;
  withShape(shape: LineShape): LineScheme;
}

/** Of a matrix that goes column by column. Returns the factors. */
export function equilibrateRows(matrix: Float64Array, rows: number): Float64Array {
  const factors = slabFloats(rows);
  const { length } = matrix;
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let at = row; at < length; at += rows) sum += Math.abs(matrix[at]);
    const factor = 1 / (sum || 1);
    for (let at = row; at < length; at += rows) matrix[at] *= factor;
    factors[row] = factor;
  }
  return factors;
}
