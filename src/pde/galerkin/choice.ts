// When a solid is solved by Galerkin's method, and when by stencils.
import type { Task } from '../../core/task.js';
import type { Model } from '../model.js';
import type { Scheme } from '../scheme.js';
import type { Setup } from '../system.js';
import { GalerkinSystem } from './galerkinSystem.js';
import { Obstacle } from './obstacle.js';

/** Each degree's error is estimated by the one below. */
const [LEAST_DEGREE, HIGHEST_DEGREE] = [3, 6];

const hasReentrantEdges = ({ reentrantEdges }: Scheme): boolean => reentrantEdges.length > 0;

/** Rethrows what is no obstacle, and an obstacle to a method that was asked for. */
export function fallBack(error: unknown, scheme: Scheme, { solids }: Setup, task: Task): void {
  if (!(error instanceof Obstacle) || solids.method === 'galerkin') throw error;
  if (hasReentrantEdges(scheme))
    task.warnings.push(
      `Force leaks through the re-entrant edges of a solid that stencils solve, so the solution may be off by tens of percent. The method 'galerkin' has no such leak, but was not used: ${error.reason}.`,
    );
}

/** Undefined where stencils are to be used. They follow a round surface exactly, and are the more accurate on a smooth body. */
export async function galerkinSystemFor(
  scheme: Scheme,
  model: Model,
  setup: Setup,
  task: Task,
): Promise<GalerkinSystem | undefined> {
  const [{ region }, { method, stencilOption }, { degree }] = [model, setup.solids, setup.method];
  const isSolid = model.isSolid && region.dimension === 3 && model.unknowns === 3;
  if (method !== 'galerkin') {
    if (!isSolid) return undefined;
    if (
      !hasReentrantEdges(scheme) &&
      !region.isFaceted &&
      region.boundary().sheets.some(({ project }) => project)
    )
      return undefined;
  }
  try {
    if (!isSolid) throw new Obstacle('it is for the three displacements of a solid in 3D');
    if (method === 'rbf-fd') throw new Obstacle("the method is 'rbf-fd'");
    if (stencilOption) throw new Obstacle(`the option ${stencilOption} is for stencils`);
    if (degree < LEAST_DEGREE || degree > HIGHEST_DEGREE)
      throw new Obstacle(`its degree is from ${LEAST_DEGREE} to ${HIGHEST_DEGREE}`);
    return await GalerkinSystem.of(scheme, model, setup, task);
  } catch (error) {
    fallBack(error, scheme, setup, task);
    return undefined;
  }
}
