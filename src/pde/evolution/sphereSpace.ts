import type { CsrMatrix } from '../../backend/krylov.js';
import { multiply } from '../../linalg/sparseAlgebra.js';
import { spectralRadius } from '../../linalg/spectralRadius.js';
import type { Surface } from '../sphere/surface.js';
import { type Clock, dependsOnTime } from './clock.js';
import { changingMatrix, type Space } from './space.js';

export interface SphereSpace extends Space {
  /** At each node, the filter's strength for the hyperviscosity N⁻ᵏ·(−Δ)ᵏ on the unit sphere. */
  unitStrengths: Float64Array;
}

export async function sphereSpace(surface: Surface, power: number, clock: Clock): Promise<SphereSpace> {
  const { nodes, tree, spacings, hyperviscosity, epsilons, region } = surface;
  const radius = await spectralRadius(tree.count, (x) => multiply(hyperviscosity, x));
  const filter: CsrMatrix = {
    ...hyperviscosity,
    values: hyperviscosity.values.map((value) => value / radius),
  };
  const none = new Int32Array();
  return {
    nodes,
    tree,
    spacings,
    usualFiltering: 1,
    unitStrengths: epsilons.map(
      (epsilon) => radius * ((epsilon * region.ball.radius) ** 2 / tree.count) ** power,
    ),
    gradient: async () => surface.gradient,
    filter: async () => filter,
    openings: () => [],
    async diffusion({ diffusion, given }) {
      const { matrix, sizes } = surface.diffusion(diffusion);
      const matrixAt = async (time: number): Promise<CsrMatrix> => {
        clock.time = time;
        return surface.diffusion(diffusion).matrix;
      };
      const remainders = dependsOnTime([given.diffusion, given.waveSpeed], nodes, clock.time)
        ? [changingMatrix(matrix, matrixAt)]
        : [];
      return {
        matrix,
        sizes,
        remainders,
        ghostNodes: none,
        fixed: none,
        amplifies: false,
        load: () => new Float64Array(tree.count),
      };
    },
    field: async (values, report) => (await surface.fields([values], report))[0],
  };
}
