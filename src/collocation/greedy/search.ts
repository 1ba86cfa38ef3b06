// The methods 'greedy' and 'minimax': a choice from pools, and a search for the pools that the user left open.
import { largestMagnitude } from '../../core/arrays.js';
import { linearSpace, productGrid } from '../../core/grids.js';
import { checkChoice, checkInteger, invalid } from '../../core/validate.js';
import type { Region, Vector3 } from '../../geometry/domain.js';
import {
  allowedError,
  type CollocationStep,
  type Context,
  type Outcome,
  type StopReason,
} from '../context.js';
import { flattened, formOf } from '../expansionField.js';
import type { CollocationOptions } from '../options.js';
import { checkSites } from '../sites.js';
import { leastSquares } from '../systems.js';
import { requireLinear, rowsOf, type Target } from '../target.js';
import { MinimaxSpace } from './minimax.js';
import { type Choice, checkCentres, checkTrialKernel, halfWidth, largestMisfit, Pool } from './pool.js';
import { checkPoolSize, checkSelection, select } from './selection.js';

/** By dimension. */
const FIRST_SITES = [200, 1000, 2000];
const MOST_SITES = 16_000;
/** In units of 1/ε: how far outside the domain centres are offered. */
const REACH = 3;

interface Fitted extends Choice {
  stop: StopReason;
  condition: number;
  details?: Record<string, number>;
}

type Fitter = (pool: Pool, allowed: number) => Promise<Fitted>;

function greedyFitter(options: CollocationOptions, context: Context): Fitter {
  const settings = checkSelection(options, 'determinant');
  const refit = checkChoice('refit', options.refit ?? 'least-squares', [
    'least-squares',
    'minimax',
    'square',
  ]);
  const passes = checkInteger('passes', options.passes ?? (refit === 'least-squares' ? 2 : 1), 1, 10);
  if (refit !== 'least-squares' && passes > 1) throw invalid(`With refit: '${refit}', passes`, '1', passes);
  return async (pool, allowed) => {
    const goal = { residual: allowed, most: context.maxNodes };
    const { lu, stop } = await select(pool, pool.rhs, settings, goal, context, context.history);
    const square = { columns: lu.columns, coefficients: lu.solution, stop, condition: lu.condition };
    if (refit === 'square' || lu.rows.length === pool.rows) return square;
    if (refit === 'minimax') {
      const space = new MinimaxSpace(pool, context.task);
      await space.addAll(lu.columns);
      return { ...square, ...(await space.optimum()) };
    }
    const fitOn = (columns: number[]): Choice => {
      const all = leastSquares(
        columns.map((index) => pool.column(index)),
        pool.rhs,
      );
      return {
        columns: columns.filter((_, k) => all[k] !== 0),
        coefficients: all.filter((part) => part !== 0),
      };
    };
    let fitted: Fitted = { ...square, ...fitOn(lu.columns) };
    for (let pass = 1; pass < passes && fitted.stop === 'conditioning'; pass++) {
      const more = await select(
        pool,
        pool.residual(fitted),
        settings,
        { ...goal, most: goal.most - fitted.columns.length },
        context,
      );
      fitted = {
        ...fitOn([...new Set([...fitted.columns, ...more.lu.columns])]),
        stop: more.stop === 'maxNodes' ? 'maxNodes' : 'conditioning',
        condition: Math.max(fitted.condition, more.lu.condition),
      };
    }
    return fitted;
  };
}

/** The greedy loop is far cheaper, so it goes on until its residual is this many times what is allowed. */
const HANDOVER = 100;

function minimaxFitter(options: CollocationOptions, context: Context): Fitter {
  const settings = checkSelection(options, 'determinant');
  return async (pool, allowed) => {
    const { maxNodes, task, history } = context;
    const { lu } = await select(
      pool,
      pool.rhs,
      settings,
      { residual: HANDOVER * allowed, most: maxNodes },
      context,
      history,
    );
    const space = new MinimaxSpace(pool, task);
    await space.addAll(lu.columns);
    const stop = await space.grow(allowed, maxNodes);
    const fitted = await space.optimum();
    return {
      ...fitted,
      stop,
      condition: lu.condition,
      details: { ...fitted.details, added: fitted.columns.length - lu.columns.length },
    };
  };
}

/** About so many points of a lattice around the domain. */
function latticeAround(region: Region, margin: number, count: number): Vector3[] {
  const side = Math.ceil(count ** (1 / region.dimension));
  return checkCentres(
    productGrid(
      region.lower.map((low, axis) => linearSpace(low - margin, region.upper[axis] + margin, side)),
    ),
    region,
  );
}

/** Between the sites the residual is a little larger than on them. */
const MARGIN = 0.5;

async function search(
  target: Target,
  options: CollocationOptions,
  context: Context,
  fitter: Fitter,
): Promise<Outcome> {
  const [{ region }, { task, history, maxNodes, maxIterations }] = [target, context];
  const basis = checkTrialKernel(options.kernel, target.order);
  const given = options.centres === undefined ? undefined : checkCentres(options.centres, region);
  const hasShape = basis.epsilon !== undefined || basis.type === 'polyharmonic';
  let [epsilon, nodes] = [
    basis.epsilon ?? 1 / halfWidth(region),
    options.nodes ?? FIRST_SITES[region.dimension - 1],
  ];
  let best: { outcome: Outcome; step: CollocationStep } | undefined;
  for (let attempt = 1, idle = 0; ; attempt++) {
    const count =
      typeof nodes === 'number'
        ? checkInteger('nodes', nodes, 3)
        : nodes?.points?.length / region.dimension || 0;
    checkPoolSize(count, given?.length ?? 3 * count, maxNodes);
    const sites = await checkSites(region, nodes, task);
    target.checkSites?.(sites);
    const centres = given ?? [
      ...sites.map(({ point }) => point),
      ...latticeAround(region, REACH / epsilon, 2 * count),
    ];
    const pool = new Pool(region, basis, epsilon, centres, rowsOf(target, sites));
    const allowed = allowedError(context, pool.size);
    const fitted = await fitter(pool, MARGIN * allowed);
    const [expansion, residual] = [pool.expansion(fitted), largestMagnitude(pool.residual(fitted))];
    const probes = rowsOf(
      target,
      await checkSites(
        region,
        Math.max(FIRST_SITES[region.dimension - 1], Math.round(1.3 * count)) + 1,
        task,
      ),
    );
    const indicator = Math.max(residual, await largestMisfit(formOf([expansion]), region, probes, context));
    const chosen = pool.points(fitted.columns);
    const step = { centres: flattened(chosen, region.dimension), indicator, condition: fitted.condition };
    const details = { ...fitted.details, residual, epsilon, offered: centres.length };
    history.push(step);
    idle = best && !(indicator < 0.7 * best.step.indicator) ? idle + 1 : 0;
    if (!best || indicator < best.step.indicator)
      best = {
        step,
        outcome: {
          expansions: [expansion],
          centres: chosen,
          sites: sites.length,
          stop: fitted.stop,
          details,
        },
      };
    await task.checkpoint(attempt / (attempt + 1));

    const lacksSites = fitted.stop === 'tolerance' || indicator > 10 * residual || 3 * chosen.length > count;
    const canAddSites = options.nodes === undefined && 2 * count <= MOST_SITES;
    let stop: StopReason | undefined;
    if (indicator <= allowed) stop = 'tolerance';
    else if (lacksSites && canAddSites && idle < 3) nodes = 2 * count;
    else if (fitted.stop === 'conditioning' && !hasShape && idle < 2) epsilon *= 2;
    else stop = fitted.stop === 'tolerance' ? (residual > allowed ? 'conditioning' : 'stalled') : fitted.stop;
    if (!stop && attempt < maxIterations) continue;
    if (best.step !== step) history.push(best.step);
    if (stop === 'stalled' && lacksSites)
      task.warnings.push('The residual is larger between the nodes than on them. Give more nodes.');
    return { ...best.outcome, stop: stop ?? 'maxIterations' };
  }
}

export function greedy(target: Target, options: CollocationOptions, context: Context): Promise<Outcome> {
  requireLinear(target, 'greedy');
  return search(target, options, context, greedyFitter(options, context));
}

export function minimax(target: Target, options: CollocationOptions, context: Context): Promise<Outcome> {
  requireLinear(target, 'minimax');
  return search(target, options, context, minimaxFitter(options, context));
}
