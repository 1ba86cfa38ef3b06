import { MeshfreeError } from '../core/errors.js';
import { checkedFunction, type PointFunction } from '../core/sample.js';
import { snapshotOf } from '../core/snapshot.js';
import { checkChoice, invalid } from '../core/validate.js';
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
): Promise<CollocationField> {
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
  return fieldOf(target.region, method, outcome, context);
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
  return run('fit', snapshotOf(given), [], async () =>
    functionTarget(region, checkedFunction('f', f, region.dimension)),
  );
}

/** Solves a problem as `solve` takes it, by radial kernels. It throws where Newton's method fails. */
export async function collocate(problem: Problem, given: CollocationOptions = {}): Promise<CollocationField> {
  const [laws, options] = [lawsOf(snapshotOf(problem)), snapshotOf(given)];
  return run('collocate', options, ['initial'], async ({ runtime }) => {
    const initial = options.initial === undefined ? undefined : checkInitial(options.initial, laws);
    await checkSmoothDiffusion(laws.conductivities, laws.region, runtime);
    return equationTarget(laws, initial && ((x, y, z) => initial(x, y, z)[0]));
  });
}
