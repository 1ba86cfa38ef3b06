// How large the patches of a coarse level are, and the degree of their polynomials.
import { monomialCount } from '../../backend/monomials.js';
import { dimensionOf, type LinearSystem } from '../linearSystem.js';
import { negativeModes } from '../typicalRow.js';

export interface Coarsening {
  /** Of the polynomials: on a surface, one less than that of the points. */
  variables: number;
  degree: number;
  /** A power of two. */
  patchCount: number;
}

/** By dimension: the degree, and the most nodes of a patch. Finer levels save iterations, but no time. */
const FOR_ONE_FIELD = [
  [3, 100],
  [3, 1400],
  [2, 1500],
];
/** Degrees above one let elastic bodies bend. */
const FOR_COUPLED_FIELDS = [
  [3, 100],
  [3, 900],
  [3, 1000],
];
/** In space, a level's factors cost the square of its size. From this size on, it grows only as the root of the nodes. */
const FAIR_SIZE_IN_SPACE = 2000;
/** A level must resolve a wave. By degree, these are the unknowns that it takes for each negative eigenvalue. */
const UNKNOWNS_A_MODE = [Infinity, Infinity, 100, 60, 36, 25, 18, 16];
/** With fewer, a level for waves costs about as much as exact factors. */
const LEAST_NODES_AN_UNKNOWN = 6;

/** Undefined where waves are too short for a coarse level. */
export function coarseningFor(system: LinearSystem): Coarsening | undefined {
  const { matrix, fieldCount = 1 } = system;
  const [dimension, nodes] = [dimensionOf(system), matrix.rows / fieldCount];
  const [usualDegree, nodesAPatch] = (fieldCount > 1 ? FOR_COUPLED_FIELDS : FOR_ONE_FIELD)[dimension - 1];
  const size = (monomialCount(dimension, usualDegree) * matrix.rows) / nodesAPatch;
  const growth = dimension === 3 ? Math.sqrt(Math.max(1, size / FAIR_SIZE_IN_SPACE)) : 1;
  // The shortest waves decide. Without any, the highest shares would be those of rows beside a boundary.
  const hasWaves = fieldCount === 1 && negativeModes(matrix, dimension) > 0.1;
  const modes = hasWaves ? negativeModes(matrix, dimension, 0.85) : 0;
  for (
    let patchCount = 2 ** Math.max(0, Math.ceil(Math.log2(nodes / nodesAPatch / growth)));
    ;
    patchCount *= 2
  ) {
    for (let degree = usualDegree; degree < UNKNOWNS_A_MODE.length; degree++) {
      const unknowns = patchCount * monomialCount(dimension, degree);
      if (degree > usualDegree && LEAST_NODES_AN_UNKNOWN * unknowns > nodes) return undefined;
      if (unknowns >= UNKNOWNS_A_MODE[degree] * modes) return { variables: dimension, degree, patchCount };
    }
  }
}
