// Global collocation on centres that stay where they are.
import { largestMagnitude } from '../core/arrays.js';
import { haltonPoint } from '../geometry/pointSequences.js';
import type { Context, Outcome, Strategy } from './context.js';
import { checkBasis, checkDegree, requireSmoothness } from './kernels.js';
import type { CollocationOptions } from './options.js';
import { outcomeOf, stepOf } from './refine.js';
import { gainOf, jetsOf, sizeOf } from './residuals.js';
import { denseSites, meanSpacing, pushedOut } from './sites.js';
import { balanced, type Centre, type Expansion, TrialSpace } from './space.js';
import { solveTarget } from './systems.js';
import { requireLinear, rowsOf, type Site, type Target } from './target.js';

/** By dimension: the default count of nodes, and ε times their spacing. */
export const [FIXED_NODES, FIXED_SHAPE] = [
  [60, 600, 1200],
  [0.22, 0.15, 0.16],
];
const PROBES = 500;
/** Of the largest value. */
const NOTABLE_ERROR = 0.01;

/** The largest residual between the nodes, as an error in the values. */
async function indicatorOf(
  target: Target,
  expansion: Expansion,
  spacing: number,
  { task }: Context,
): Promise<number> {
  const { region } = target;
  const probes: Site[] = Array.from({ length: PROBES }, (_, k) => ({
    point: haltonPoint(region, k + 1),
    isBoundary: false,
  })).filter(({ point }) => region.contains(...point));
  const jets = await jetsOf(expansion, probes, target.order, task);
  const size = sizeOf(jets);
  const indicator = largestMagnitude(
    probes
      .map(target.lawAt)
      .map((law, k) => law(jets[k])[0] / gainOf(law, jets[k], spacing / 2, size, region)),
  );
  if (indicator > NOTABLE_ERROR * size)
    task.warnings.push(
      `Between the nodes the error is about ${(indicator / size).toExponential(0)} of the largest value. Use more nodes, or a method that refines.`,
    );
  return indicator;
}

async function run(
  method: 'kansa' | 'symmetric' | 'direct',
  target: Target,
  options: CollocationOptions,
  context: Context,
): Promise<Outcome> {
  const [{ region, order }, { task, history }] = [target, context];
  if (method === 'symmetric') requireLinear(target, method);
  const basis = requireSmoothness(
    checkBasis(options.kernel ?? { type: 'multiquadric' }),
    method === 'symmetric' ? 2 * order : order,
  );
  const nodes = await denseSites(region, options.nodes ?? FIXED_NODES[region.dimension - 1], task);
  target.checkSites?.(nodes);
  const spacing = meanSpacing(region, nodes.length);
  const epsilon = basis.epsilon ?? FIXED_SHAPE[region.dimension - 1] / spacing;
  // The direct method has the equation on the boundary too, and a centre outside for each such row.
  const doubled = method === 'direct' && order > 0 ? nodes.filter(({ isBoundary }) => isBoundary) : [];
  const sites = [...nodes, ...doubled.map(({ point }) => ({ point, isBoundary: false }))];
  const centres: Centre[] =
    method === 'symmetric'
      ? rowsOf(target, sites).map(({ point, derivatives }) => ({
          point,
          epsilon,
          derivatives: balanced(derivatives, spacing),
        }))
      : sites.map(({ point }, k) => ({
          point: k < nodes.length ? point : pushedOut(region, point, spacing),
          epsilon,
        }));
  const space = new TrialSpace(region, basis, centres, checkDegree(options.degree, basis));
  const expansion = await solveTarget(target, space, sites, target.guess ?? (() => 0), task);
  history.push(
    stepOf(
      { sites: nodes },
      {
        expansion,
        indicator: await indicatorOf(target, expansion, spacing, context),
        condition: await expansion.lu.condition(),
      },
    ),
  );
  return outcomeOf(expansion, 'fixed');
}

export const fixedCentres = (method: Parameters<typeof run>[0]): Strategy => ({
  keys: ['nodes', 'kernel', 'degree'],
  run: (...given) => run(method, ...given),
});
