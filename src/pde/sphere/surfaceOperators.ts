import type { CsrMatrix } from '../../backend/krylov.js';
import { indexRange } from '../../core/arrays.js';
import { invalid } from '../../core/validate.js';
import type { Nodes } from '../../geometry/nodes.js';
import { Sphere, sphere } from '../../geometry/sphere.js';
import { sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import { type Discretization, type DiscretizeOptions, discretize } from '../discretize.js';

export interface SurfaceOperators {
  /** Its three Cartesian components. */
  gradient: Discretization[];
  /** For a vector with three interleaved components at each node. */
  divergence: CsrMatrix;
  /** Laplace–Beltrami. */
  laplacian: Discretization;
}

/** The matrices of a sphere's surface derivatives. The default domain is the unit sphere. */
export async function surfaceOperators(
  nodes: Nodes,
  options: DiscretizeOptions = {},
): Promise<SurfaceOperators> {
  const domain = options?.domain ?? sphere();
  if (!(domain instanceof Sphere)) throw invalid('domain', 'a sphere()', domain);
  const [laplacian, ...gradient] = await discretize(
    [{ diffusion: -1 }, ...[...'xyz'].map((axis) => ({ derivatives: { [axis]: 1 } }))],
    nodes,
    { ...options, domain },
  );
  const { rows } = laplacian;
  const divergence = sumOfMatrices(
    rows,
    3 * rows,
    gradient.map((matrix, axis) => ({ matrix, columnAt: indexRange(rows).map((node) => 3 * node + axis) })),
  );
  return { gradient, divergence, laplacian };
}
