// From a checked problem to its nodes, and to its system on them.
import { MeshfreeError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { placeNodes } from '../geometry/generateNodes.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { checkNodeCount } from '../rbf/stencilOptions.js';
import { galerkinSystemFor } from './galerkin/choice.js';
import type { GalerkinSystem } from './galerkin/galerkinSystem.js';
import type { Model } from './model.js';
import { ResidualSystem } from './residualSystem.js';
import { scalarSystem } from './scalarSystem.js';
import { Scheme } from './scheme.js';
import { checkNodesFit, Site } from './site.js';
import type { SetupOptions } from './solveOptions.js';
import type { DiscreteSystem, Setup } from './system.js';

export const isLinear = ({ linear, conditions }: Model): boolean =>
  linear !== undefined && conditions.every(({ terms }) => terms);

/** The caller's own nodes are copied at once, so that a later change to them changes nothing. */
export function nodeSource(
  { region, conditions }: Pick<Model, 'region' | 'conditions'>,
  { nodes, seed }: Pick<SetupOptions, 'nodes' | 'seed'>,
  usualCount?: number,
): (task: Task) => Promise<Nodes> {
  // Given values pin an error down where it arises. Without them, one missed hole spoils the whole part.
  const spacing = conditions.every(({ isValue }) => isValue) ? undefined : 'features';
  if (typeof nodes !== 'object')
    return (task) => placeNodes(region, { count: nodes ?? usualCount, spacing, seed }, task);
  const copy = copyNodes(nodes);
  checkNodesFit(copy, region);
  return async () => copy;
}

export type System = DiscreteSystem | GalerkinSystem;

export function stencilSystem(
  scheme: Scheme,
  model: Model,
  setup: Setup,
  task: Task,
): Promise<DiscreteSystem> {
  return isLinear(model)
    ? scalarSystem(scheme, model, setup, task)
    : ResidualSystem.of(scheme, model, setup, task);
}

export async function systemOn(model: Model, nodes: Nodes, setup: Setup, task: Task): Promise<System> {
  if ((setup.weakForm || setup.bounder) && !isLinear(model))
    throw new MeshfreeError(
      'unsupported',
      `The option ${setup.bounder ? 'bound' : 'method'} is for a single, linear equation with linear conditions, and not for a residual.`,
    );
  setup.runtime.prepareFor((nodes.points.length / nodes.dimension) * setup.method.size ** 3);
  const site = await Site.survey(model.region, nodes, setup.method.size, setup.runtime, task);
  const fields = model.isSolid ? 'solid' : (model.unknowns ?? 1) > 1 ? 'coupled' : 'single';
  const scheme = await Scheme.of(site, model.conditions, task, fields);
  checkNodeCount(setup.method, site.count);
  return (await galerkinSystemFor(scheme, model, setup, task)) ?? stencilSystem(scheme, model, setup, task);
}
