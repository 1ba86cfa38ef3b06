import type { CsrMatrix } from '../../backend/krylov.js';

import type { Surface } from '../sphere/surface.js';
import { type Clock, dependsOnTime } from './clock.js';
import { changingMatrix, type Space } from './space.js';

export function sphereSpace(surface: Surface, clock: Clock): Space {
  const { nodes, tree, spacings, stencils } = surface;
  const none = new Int32Array();
  return {
    nodes,
    tree,
    spacings,
    usualFiltering: stencils.usualFiltering,
    gaussian: 'power' in stencils ? stencils : undefined,
    gradient: async () => stencils.gradient,
    filter: (kind, task) => (kind === 'viscosity' ? surface.viscosity() : stencils.filter(task)),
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
