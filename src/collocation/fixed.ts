// Global collocation on centres that stay where they are.
import type { Context, Outcome, Strategy } from './context.js';
import { flattened } from './expansionField.js';
import { checkBasis, checkDegree } from './kernels.js';
import type { CollocationOptions } from './options.js';
import { denseSites, meanSpacing } from './sites.js';
import { TrialSpace } from './space.js';
import { solveTarget } from './systems.js';
import type { Target } from './target.js';

async function kansa(
  target: Target,
  options: CollocationOptions,
  { task, history }: Context,
): Promise<Outcome> {
  const { region } = target;
  const basis = checkBasis(options.kernel ?? { type: 'multiquadric' });
  const sites = await denseSites(region, options.nodes ?? 400, task);
  target.checkSites?.(sites);
  const epsilon = basis.epsilon ?? 0.2 / meanSpacing(region, sites.length);
  const space = new TrialSpace(
    region,
    basis,
    sites.map(({ point }) => ({ point, epsilon })),
    checkDegree(options.degree, basis),
  );
  const solved = await solveTarget(
    target,
    space,
    sites,
    async () => Float64Array.from(sites, ({ point }) => target.guess?.(...point) ?? 0),
    task,
  );
  const centres = sites.map(({ point }) => point);
  history.push({
    centres: flattened(centres, region.dimension),
    indicator: NaN,
    condition: await solved.lu.condition(),
  });
  return { expansions: [solved], centres, sites: sites.length, stop: 'fixed' };
}

export const FIXED_STRATEGIES: Record<string, Strategy> = {
  kansa: { keys: ['nodes', 'kernel', 'degree'], run: kansa },
};
