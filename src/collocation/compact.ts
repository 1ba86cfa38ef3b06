// Sparse interpolation by Wendland's kernels. One radius is either dense or inaccurate, so by default each of several
// levels fits what the coarser ones left, as in Floater and Iske's multistep scheme.
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { checkLimit, LIMITS } from '../core/limits.js';
import { invalid } from '../core/validate.js';
import { type Form, sumOf } from '../field/form.js';
import { RowWriter } from '../linalg/sparse.js';
import type { Context, Outcome, Strategy } from './context.js';
import { compactFormOf, flattened, valuesAt } from './expansionField.js';
import { checkBasis } from './kernels.js';
import type { CollocationOptions } from './options.js';
import { checkSites, claim, meanSpacing, pointTreeOf } from './sites.js';
import { TrialSpace, VALUE } from './space.js';
import { solveSparse } from './systems.js';
import { rowsOf, type Site, type Target } from './target.js';

/** By dimension, in spacings. */
const RADIUS = [10, 6, 3.5];
const COARSEST = 30;

async function run(target: Target, options: CollocationOptions, context: Context): Promise<Outcome> {
  const [{ region }, { task, runtime, history }] = [target, context];
  const { dimension } = region;
  if (target.order > 0)
    throw new MeshfreeError(
      'unsupported',
      "The method 'compact' is for functions. For a sparse solve, use 'hermite'.",
      { value: 'compact' },
    );
  const basis = checkBasis(options.kernel ?? { type: 'wendland' });
  if (basis.type !== 'wendland')
    throw invalid("With the method 'compact', kernel.type", "'wendland'", basis.type);
  const all = await checkSites(region, options.nodes ?? [400, 4000, 4000][dimension - 1], task);
  const levels: Site[][] = [all];
  for (
    let gap = 1.5 * meanSpacing(region, all.length);
    basis.epsilon === undefined && levels[0].length > COARSEST;
    gap *= 2
  ) {
    const taken = pointTreeOf(region, []);
    // The boundary comes first, so that no level extrapolates.
    levels.unshift(
      [...levels[0]]
        .sort((a, b) => Number(b.isBoundary) - Number(a.isBoundary))
        .filter(({ point }) => claim(taken, point, gap)),
    );
  }
  const forms: Form[] = [];
  for (const sites of levels) {
    const [points, tree] = [sites.map(({ point }) => point), pointTreeOf(region, sites)];
    const epsilon = basis.epsilon ?? 1 / (RADIUS[dimension - 1] * meanSpacing(region, sites.length));
    const space = new TrialSpace(
      region,
      basis,
      points.map((point) => ({ point, epsilon })),
    );
    checkLimit(
      'matrix entries',
      sites.length ** 2 * Math.min(1, (1.6 / epsilon) ** dimension / region.volume),
      LIMITS.matrixEntries,
    );
    const writer = new RowWriter(sites.length, 100 * sites.length);
    for (const point of points) {
      const [near, at] = [[] as number[], space.functional({ point, derivatives: VALUE })];
      tree.find(...point, 1 / epsilon, near);
      for (const other of near) writer.push(other, at(other));
      writer.endRow();
      await task.checkpoint();
    }
    const before = await valuesAt(sumOf(forms), region, points, runtime, task);
    const rhs = Float64Array.from(rowsOf(target, sites), ({ value }, k) => value - before[k]);
    const nodes = { dimension, points: flattened(points, dimension) };
    forms.push(
      compactFormOf({
        space,
        coefficients: await solveSparse(writer.finish(sites.length), rhs, nodes, context),
      }),
    );
    history.push({ centres: nodes.points, indicator: largestMagnitude(rhs), condition: NaN });
  }
  return {
    expansions: [],
    form: sumOf(forms),
    centres: all.map(({ point }) => point),
    sites: all.length,
    stop: 'fixed',
  };
}

export const compact: Strategy = { keys: ['nodes', 'kernel'], run };
