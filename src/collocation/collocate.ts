import { MeshfreeError } from '../core/errors.js';
import { checkedFunction, type PointFunction } from '../core/sample.js';
import { snapshotOf } from '../core/snapshot.js';
import { checkBoolean, checkChoice, invalid } from '../core/validate.js';
import { asRegion, type Domain } from '../geometry/domain.js';
import { Sphere } from '../geometry/sphere.js';
import type { Problem } from '../pde/model.js';
import { lawsOf } from '../pde/pointwise/laws.js';
import { checkSmoothDiffusion } from '../pde/pointwise/smoothDiffusion.js';
import { checkInitial } from '../pde/solveOptions.js';
import { compact } from './compact.js';
import type { Context, Strategy } from './context.js';
import { fixedCentres } from './fixed.js';
import { GREEDY_STRATEGIES } from './greedy/strategies.js';
import { hermite } from './hermite.js';
import { type CollocationOptions, contextOf } from './options.js';
import { type CollocationField, fieldOf } from './result.js';
import { secondOpinion } from './secondOpinion.js';
import { subsampling } from './subsampling/subsampler.js';
import { equationTarget, functionTarget, type Target } from './target.js';
import { twoStage } from './twoStage.js';

const STRATEGIES: Record<string, Strategy> = {
  subsampling,
  'two-stage': twoStage,
  kansa: fixedCentres('kansa'),
  symmetric: fixedCentres('symmetric'),
  direct: fixedCentres('direct'),
  hermite,
  compact,
  ...GREEDY_STRATEGIES,
};

async function run(
  name: string,
  options: CollocationOptions,
  keys: string[],
  targetOf: (context: Context) => Promise<Target>,
): Promise<{ field: CollocationField; context: Context }> {
  if (typeof options !== 'object' || options === null)
    throw invalid(`the options of ${name}`, 'an object', options);
  const method = checkChoice('method', options.method ?? 'subsampling', Object.keys(STRATEGIES));
  const context = await contextOf(
    `the options of ${name} with the method '${method}'`,
    options,
    STRATEGIES[method],
    keys,
  );
  const target = await targetOf(context);
  const outcome = await context.task.stage('collocation', 'cpu', () =>
    STRATEGIES[method].run(target, options, context),
  );
  return { field: fieldOf(target.region, method, outcome, context), context };
}

/** Approximates a function by radial kernels. If a budget ends first, `report.converged` is false. */
export async function fit(
  f: PointFunction,
  domain: Domain,
  given: CollocationOptions = {},
): Promise<CollocationField> {
  if (typeof f !== 'function') throw invalid('The first argument of fit', 'a function', f);
  const region = asRegion(domain);
  if (region instanceof Sphere)
    throw new MeshfreeError('unsupported', 'fit is not offered on a sphere. Use interpolate.', {
      value: region,
    });
  const { field } = await run('fit', snapshotOf(given), [], async () =>
    functionTarget(region, checkedFunction('f', f, region.dimension)),
  );
  return field;
}

/** The other methods measure only residuals. */
const estimatesError = (method: string, { indicator = 'error' }: CollocationOptions): boolean =>
  method === 'two-stage' || (method === 'subsampling' && indicator === 'error');

/** Solves a problem as `solve` takes it, by radial kernels. It throws where Newton's method fails. */
export async function collocate(problem: Problem, given: CollocationOptions = {}): Promise<CollocationField> {
  const [copy, options] = [snapshotOf(problem), snapshotOf(given)];
  const [laws, checks] = [lawsOf(copy), checkBoolean('checks', options?.checks ?? true)];
  const { field, context } = await run('collocate', options, ['initial', 'checks'], async ({ runtime }) => {
    const initial = options.initial === undefined ? undefined : checkInitial(options.initial, laws);
    await checkSmoothDiffusion(laws.conductivities, laws.region, runtime);
    return equationTarget(laws, initial && ((x, y, z) => initial(x, y, z)[0]));
  });
  const { report } = field;
  if (checks && report.warnings.length === 0 && !estimatesError(report.method, options)) {
    report.warnings.push(
      ...(await secondOpinion(copy, field, context, { isLinear: laws.isLinear, signal: options.signal })),
    );
    report.seconds = context.task.seconds;
  }
  return field;
}
